//! Shrinks the moves that led to a failure to a few that still reproduce it.

use super::Move;

/// Blocks within this distance of the failure may share a physical block or a cache line with it.
const NEAR: u64 = 16;

/// Sends moves to a device that has been cleaned up. Returns how many were sent when the failure showed, if it did.
type Replay<'a, E> = &'a mut dyn FnMut(&[Move]) -> Result<Option<usize>, E>;

struct Shrinker<'a, E> {
    replay: Replay<'a, E>,
    /// How many more moves may be sent.
    budget: usize,
}

impl<E> Shrinker<'_, E> {
    /// The moves up to the failure, if it shows.
    fn fails(&mut self, mut moves: Vec<Move>) -> Result<Option<Vec<Move>>, E> {
        // The clean-up and the start of each replay take a few commands too.
        let Some(left) = self.budget.checked_sub(moves.len() + 6).filter(|_| !moves.is_empty()) else {
            return Ok(None);
        };
        self.budget = left;
        Ok((self.replay)(&moves)?.map(|sent| {
            moves.truncate(sent);
            moves
        }))
    }

    /// Removes ever shorter runs of moves, and keeps each removal after which the failure still occurs.
    fn reduce(&mut self, mut moves: Vec<Move>) -> Result<Vec<Move>, E> {
        let mut stretch = moves.len().div_ceil(2);
        loop {
            let (mut start, before) = (0, moves.len());
            while start < moves.len() {
                let rest = [&moves[..start], moves.get(start + stretch..).unwrap_or_default()].concat();
                match self.fails(rest)? {
                    Some(fewer) => moves = fewer,
                    None => start += stretch,
                }
            }
            if stretch == 1 && moves.len() == before {
                return Ok(moves);
            }
            stretch = stretch.div_ceil(2);
        }
    }
}

/// The subsets of the history to try, shortest first. Each has the latest moves, and earlier ones near the failing LBA.
fn candidates(history: &[Move], lba: Option<u64>) -> Vec<Vec<Move>> {
    let mut all = Vec::new();
    for (latest, near, of_those) in [(8, 0, 8), (40, NEAR, 24), (160, NEAR, 100), (700, NEAR, 200), (3000, NEAR, 400)] {
        let is_near = |each: &Move| {
            let range = each.transfer().map(super::Transfer::range);
            range.zip(lba).is_some_and(|(range, lba)| range.start <= lba + near && lba < range.end + near)
        };
        let start = history.len().saturating_sub(latest);
        // Events set modes, which last. So the latest of each kind is kept too.
        let (mut events, mut near_ones) = (Vec::new(), 0);
        let mut earlier: Vec<Move> = Vec::new();
        for each in history[..start].iter().rev() {
            let is_kept = match each {
                Move::Event { index, .. } if !events.contains(index) || near_ones < of_those && events.len() < 12 => {
                    events.push(*index);
                    true
                }
                _ if near_ones < of_those && is_near(each) => {
                    near_ones += 1;
                    true
                }
                _ => false,
            };
            earlier.extend(is_kept.then(|| each.clone()));
        }
        all.push(earlier.into_iter().rev().chain(history[start..].iter().cloned()).collect());
        if start == 0 {
            break;
        }
    }
    all
}

/// `None` if no part of the history shows the failure again. At most `budget` moves are sent.
pub(crate) fn shrink<E>(
    history: &[Move],
    lba: Option<u64>,
    budget: usize,
    replay: Replay<'_, E>,
) -> Result<Option<Vec<Move>>, E> {
    let mut shrinker = Shrinker { replay, budget };
    for candidate in candidates(history, lba) {
        let Some(failing) = shrinker.fails(candidate)? else { continue };
        let fewest = shrinker.reduce(failing.clone())?;
        // Commands that need not be in flight together are easier to read one by one.
        let mut serial = fewest.clone();
        for (burst, each) in (0..).zip(&mut serial) {
            if let Move::Transfer(transfer) = each {
                transfer.burst = burst;
            }
        }
        return Ok(Some(shrinker.fails(serial)?.unwrap_or(fewest)));
    }
    Ok(None)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rolls(moves: &[Move]) -> Vec<u32> {
        moves.iter().filter_map(|each| if let Move::Event { roll, .. } = each { Some(*roll) } else { None }).collect()
    }

    fn shrunk(budget: usize, needed: &[u32]) -> (Option<Vec<u32>>, usize) {
        let (history, mut sent) = ((0..500).map(|roll| Move::Event { index: 0, roll }).collect::<Vec<_>>(), 0);
        let result = shrink::<()>(&history, None, budget, &mut |moves| {
            sent += moves.len();
            Ok(needed.iter().all(|roll| rolls(moves).contains(roll)).then_some(moves.len()))
        });
        (result.unwrap().map(|moves| rolls(&moves)), sent)
    }

    #[test]
    fn only_the_moves_that_the_failure_needs_are_left() {
        assert_eq!(shrunk(10_000, &[3, 250, 499]).0, Some(vec![3, 250, 499]));
    }

    #[test]
    fn the_budget_holds_and_a_failure_that_does_not_repeat_is_told() {
        let (moves, sent) = shrunk(1200, &[3, 250, 499]);
        assert!(sent <= 1200 && moves.unwrap().len() > 3);
        assert_eq!(shrunk(10_000, &[500]).0, None);
    }
}
