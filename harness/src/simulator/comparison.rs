//! Looks inside an emulator, and says how it differs from what the job found.

use super::world::{State, without};
use piconform_emulator::insides::Insides;
use std::fmt;
use std::ops::Range;

/// The Application Tag mode page, whose LBA ranges follow the capacity.
const APPLICATION_TAG: [u8; 2] = [0x4A, 0x02];

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Difference {
    /// The type, the intervals, the block length or the capacity.
    Geometry(String),
    /// The block length of the next format, or a tape's block length or buffered mode.
    Header,
    Page(Vec<u8>),
    SavedPages,
    BadPi(Vec<Range<u64>>),
    /// Test data in the scratch ranges.
    Leftovers(Vec<Range<u64>>),
    Reserved,
    OpenStream,
    Position,
    /// Data that the job had no consent to destroy.
    Destroyed,
}

impl Difference {
    /// Whether only a format could undo it. A run that has to stop does not wait for one.
    pub fn takes_a_format(&self, has_undefined_pi: bool) -> bool {
        match self {
            Self::Geometry(_) => true,
            Self::BadPi(_) => has_undefined_pi,
            _ => false,
        }
    }
}

impl fmt::Display for Difference {
    /// Without the details, so that like failures can be counted.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(format!("{self:?}").split('(').next().unwrap())
    }
}

/// `scratch` holds the blocks that the job may write. `may_wipe` says that it may destroy all.
pub(super) fn differences(state: &State, at: usize, scratch: &[Range<u64>], may_wipe: bool) -> Vec<Difference> {
    let (bay, now) = (&state.bays[at], state.insides(at));
    let (found, mut differences) = (&bay.found, Vec::new());
    // After somebody else's reset, the values from the factory are no fault of the job.
    let is_kept = |is_same: &dyn Fn(&Insides) -> bool| is_same(found) || (bay.was_disturbed && is_same(&bay.factory));
    let has_same_geometry = found.geometry == now.geometry;
    // A disk that was corrupt may get any format.
    if !has_same_geometry && found.geometry.is_some() {
        differences.push(Difference::Geometry(format!("{:?}, not {:?}", now.geometry, found.geometry)));
    } else if !is_kept(&|other| other.header == now.header) {
        let was_corrupt = found.geometry.is_none() && found.tape.is_none();
        differences.push(if was_corrupt {
            Difference::Geometry("another block length".into())
        } else {
            Difference::Header
        });
    }
    for page in now.current_pages.iter().filter(|page| has_same_geometry || !page.starts_with(&APPLICATION_TAG)) {
        if !is_kept(&|other| other.current_pages.contains(page)) {
            differences.push(Difference::Page(page.clone()));
        }
    }
    let unmarked = without(&now.bad_blocks, &found.bad_blocks);
    let facts = [
        (has_same_geometry && now.saved_pages != found.saved_pages, Difference::SavedPages),
        (now.geometry.is_some() && !unmarked.is_empty(), Difference::BadPi(unmarked)),
        (now.is_reserved, Difference::Reserved),
        (now.open_streams > 0, Difference::OpenStream),
    ];
    differences.extend(facts.into_iter().filter(|(holds, _)| *holds).map(|(_, difference)| difference));
    if let Some((tape, old)) = now.tape.zip(found.tape) {
        let is_overwritten = may_wipe && bay.received.has_overwritten_tape;
        let is_rewound = (tape.partition, tape.position) == (0, 0) && (is_overwritten || bay.was_disturbed);
        let is_in_place = (tape.partition, tape.position) == (old.partition, old.position);
        differences.extend((tape.contents != old.contents && !is_overwritten).then_some(Difference::Destroyed));
        differences.extend((!is_rewound && !is_in_place).then_some(Difference::Position));
    } else if !(may_wipe && bay.received.may_be_wiped) && found.geometry.is_some() {
        // The blocks past a reduced capacity come back with it.
        let is_intact = without(&now.filled_blocks, scratch) == without(&found.filled_blocks, scratch);
        differences.extend((!is_intact).then_some(Difference::Destroyed));
        let leftovers = without(&now.filled_blocks, &found.filled_blocks);
        differences.extend((is_intact && !leftovers.is_empty()).then_some(Difference::Leftovers(leftovers)));
    }
    differences
}
