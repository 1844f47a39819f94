//! Which run of the old result is compared with which of the new.

use crate::Run;
use crate::merge::same_unit;

/// The index of an old run and of a new one. A device that only one result has lacks the other.
pub(super) type Pair = (Option<usize>, Option<usize>);

/// The pairs in the order of the new runs, and then the old runs that are left.
pub(super) fn pairs(old: &[&Run], new: &[&Run]) -> Vec<Pair> {
    let rules: [fn(&Run, &Run) -> bool; 4] = [
        |before, after| before.label.is_some() && before.label == after.label,
        |before, after| before.target == after.target && same_unit(before, after) == Some(true),
        |before, after| same_unit(before, after) == Some(true),
        |before, after| before.target == after.target,
    ];
    let mut left: Vec<usize> = (0..old.len()).collect();
    let mut partners: Vec<Option<usize>> = vec![None; new.len()];
    for rule in rules {
        for (partner, run) in partners.iter_mut().zip(new).filter(|(partner, _)| partner.is_none()) {
            *partner = left.iter().position(|&index| rule(old[index], run)).map(|at| left.remove(at));
        }
    }
    let mut single: Vec<_> = partners.iter_mut().filter(|partner| partner.is_none()).collect();
    if let ([partner], 1) = (single.as_mut_slice(), left.len()) {
        **partner = left.pop();
    }
    let paired = partners.into_iter().enumerate().map(|(index, partner)| (partner, Some(index)));
    paired.chain(left.into_iter().map(|index| (Some(index), None))).collect()
}
