//! Seeded defects and legal variants of the tape drive, and the small tools that they share.

mod addressing;
mod history;
mod motion;
mod page;
mod reading;
mod t10_00_318;
mod t10_07_374;
mod variants;
mod vendor_quirks;
mod writing;

use super::command::{Command, FIXED};
use super::protection::{Check, Spot};
use super::rules::{Ending, Rules};
use crate::spc::task::Failure;
use piconform_scsi::sense::{Sense, SenseCode};

type Entry = crate::spc::model::Entry<Rules>;

pub(super) fn entries() -> impl Iterator<Item = &'static Entry> {
    let groups = [
        page::ENTRIES,
        writing::ENTRIES,
        reading::ENTRIES,
        motion::ENTRIES,
        addressing::ENTRIES,
        t10_07_374::ENTRIES,
        t10_00_318::ENTRIES,
        vendor_quirks::ENTRIES,
        history::ENTRIES,
        variants::ENTRIES,
    ];
    groups.into_iter().flatten()
}

/// Lets a block through its check.
fn pass_if(condition: bool, check: &mut Check) {
    if condition {
        check.received = check.computed;
    }
}

fn is_last_of_several(command: &Command, spot: &Spot<'_>) -> bool {
    command.has(FIXED) && spot.index > 0 && spot.index + 1 == command.shape().blocks
}

/// The sense data that a command ends with, if it has this code.
fn sense_with<'a>(ending: &'a mut Ending<'_>, code: SenseCode) -> Option<&'a mut Sense> {
    match &mut ending.outcome {
        Err(Failure::Check(sense)) if sense.code == code => Some(sense),
        _ => None,
    }
}

/// Changes the sense data that a command ends with, if it has this code.
fn edit_sense(ending: &mut Ending<'_>, code: SenseCode, change: impl FnOnce(&mut Sense)) {
    if let Some(sense) = sense_with(ending, code) {
        change(sense);
    }
}

/// Changes the residue that comes with this code.
fn edit_residue(ending: &mut Ending<'_>, code: SenseCode, change: impl FnOnce(i64) -> i64) {
    edit_sense(ending, code, |sense| {
        sense.information = sense.information.map(|residue| change(residue as i64) as u64)
    });
}

/// Turns this code into GOOD.
fn replace_with_good(ending: &mut Ending<'_>, code: SenseCode) {
    if sense_with(ending, code).is_some() {
        ending.outcome = Ok(());
    }
}
