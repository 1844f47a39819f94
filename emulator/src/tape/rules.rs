//! The seams of the drive: rule values, and the hooks with which an edition or a catalogue entry can change behaviour.

use super::codes;
use super::command::Command;
use super::medium::{Block, Tape};
use super::protection::{Check, Crc, ProtectionFields, Spot};
use super::settings::Timing;
use crate::spc::inquiry::Inquiry;
use crate::spc::mode::ModePage;
use crate::spc::task::{Outcome, Task};
use piconform_scsi::sense::SenseCode;

/// What a command does when its address is not the position.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mismatch {
    /// It goes there first, and fails with this code if the data ends before.
    Locate(SenseCode),
    Refuse(SenseCode),
}

/// What a write does about a block with a bad CRC, besides failing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BadBlock {
    /// The blocks before it are recorded.
    Stop,
    /// No block of the command is recorded.
    RefuseAll,
    /// All the other blocks are recorded.
    Skip,
    /// It is recorded, and is the last.
    Record,
}

/// Rule values. Each command runs under its own copy.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Policy {
    /// When a bad CRC in data-out is reported, and with which code.
    pub(super) timing: Timing,
    pub(super) bad_crc: SenseCode,
    pub(super) bad_block: BadBlock,
    /// A protected block with no room for data is refused for its length, before any check.
    pub(super) refuses_crc_without_data: bool,
    /// If a filemark ends the command, the position is past that filemark.
    pub(super) crosses_filemark: bool,
    /// ERASE ends the data at the position.
    pub(super) erases: bool,
    /// Without BYTCMP, the verification length counts the CRC that a read would bring.
    pub(super) verify_counts_crc: bool,
    pub(super) mismatch: Mismatch,
    /// A command of the other address mode is refused.
    pub(super) obeys_address_mode: bool,
    /// The command must suit the state of the write sequence.
    pub(super) obeys_sequence: bool,
}

impl Default for Policy {
    fn default() -> Self {
        Self {
            timing: Timing::Current,
            bad_crc: codes::GUARD_CHECK_FAILED,
            bad_block: BadBlock::Stop,
            refuses_crc_without_data: true,
            crosses_filemark: true,
            erases: true,
            verify_counts_crc: true,
            mismatch: Mismatch::Locate(codes::LOCATE_FAILURE),
            obeys_address_mode: true,
            obeys_sequence: true,
        }
    }
}

/// Whether the drive accepts a Control Data Protection page from MODE SELECT.
pub(crate) struct Verdict {
    pub(super) old: ProtectionFields,
    pub(super) new: ProtectionFields,
    pub(super) outcome: Outcome,
    /// What the nexus is left with if the page is refused.
    pub(super) fallback: ProtectionFields,
}

/// The Control Data Protection page of a nexus that did not send the MODE SELECT.
pub(crate) struct OtherNexus<'a> {
    pub(super) fields: &'a mut ProtectionFields,
    /// The nexus exists. If not, this is the page that a new one starts with.
    pub(super) open: bool,
}

/// A command that has run, before its reply leaves.
pub(crate) struct Ending<'a> {
    pub(super) outcome: Outcome,
    pub(super) data_in: &'a mut Vec<u8>,
    pub(super) tape: &'a mut Tape,
}

macro_rules! seams {
    ($($(#[$doc:meta])* $name:ident: $hook:ty;)*) => {
        /// The rule values, and the hooks at each seam in the order that they run.
        #[derive(Debug, Default)]
        pub(crate) struct Rules {
            pub(super) policy: Policy,
            /// Each nexus keeps its protection over a logical unit reset.
            pub(super) protection_survives_reset: bool,
            $(pub(super) $name: Vec<$hook>,)*
        }

        impl Rules {
            $($(#[$doc])* pub(super) fn $name(&mut self, hook: $hook) {
                self.$name.push(hook);
            })*
        }
    };
}

seams! {
    /// The INQUIRY data has been put together.
    inquiry: fn(&mut Inquiry);
    /// The Control Data Protection page has been put together.
    page: fn(&mut ModePage);
    /// All mode pages have been put together.
    pages: fn(&mut Vec<ModePage>);
    /// MODE SELECT has brought these pages, which are about to be parsed.
    received_pages: fn(&mut [u8]) -> Outcome;
    /// The ratified fields of a CDB have been decoded, for a nexus with this page.
    decode: fn(&Task<'_>, ProtectionFields, &mut Command) -> Outcome;
    /// A command has been decoded, and is about to be checked and run.
    command: fn(&mut Command);
    /// A new Control Data Protection page has been accepted or refused.
    select: fn(&mut Verdict);
    /// A nexus has set these fields with MODE SELECT. The hook runs once for each other nexus.
    selected: fn(ProtectionFields, OtherNexus<'_>);
    /// The CRC of a block from the host is about to be compared.
    check: fn(&Command, &Spot<'_>, &mut Check);
    /// A block is about to enter the buffer.
    stored: fn(&Command, &mut Block);
    /// The CRC of a block is about to be sent.
    sent: fn(&Command, &Spot<'_>, &Block, &mut Crc);
    /// A command has run, or has been refused.
    end: fn(&Command, &mut Ending<'_>);
}
