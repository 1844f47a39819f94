//! Protection information: which commands suit a type, what each protect code checks, and what the disk generates.

use super::command::Command;
use super::commands::Op;
use super::layout::Blocks;
use super::{Disk, codes};
use crate::spc::task::{Failure, Outcome, require};
use piconform_scsi::pi::ProtectionType::{Type1, Type2, Type3};
use piconform_scsi::pi::Tuple;

/// A choice among the three fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Fields {
    pub(super) guard: bool,
    pub(super) app_tag: bool,
    pub(super) ref_tag: bool,
}

impl Fields {
    pub(super) const ALL: Self = Self { guard: true, app_tag: true, ref_tag: true };
    pub(super) const NONE: Self = Self { guard: false, app_tag: false, ref_tag: false };
    pub(super) const GUARD: Self = Self { guard: true, ..Self::NONE };
    pub(super) const TAGS: Self = Self { guard: false, ..Self::ALL };

    fn and(self, other: Self) -> Self {
        Self {
            guard: self.guard && other.guard,
            app_tag: self.app_tag && other.app_tag,
            ref_tag: self.ref_tag && other.ref_tag,
        }
    }
}

/// Where the protection information under test is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    Medium,
    DataOut,
    /// On the medium, and VERIFY compares it with the protection information in the data-out buffer.
    Compare,
}

/// One interval of a buffer.
pub(crate) struct Spot<'a> {
    pub(super) side: Side,
    pub(super) blocks: &'a Blocks,
    pub(super) index: usize,
}

impl Spot<'_> {
    /// The position of its block in the buffer.
    pub(super) fn block(&self) -> u64 {
        (self.index >> self.blocks.layout.exponent) as u64
    }

    pub(super) fn lba(&self) -> u64 {
        self.blocks.lba + self.block()
    }
}

/// The test of one interval: a field that is `on` fails if it differs from the expected one under the mask.
pub(crate) struct Check {
    pub(super) found: Tuple,
    pub(super) expected: Tuple,
    /// The bits of `expected` that the disk knows.
    pub(super) mask: Tuple,
    pub(super) on: Fields,
    pub(super) escaped: bool,
}

impl Check {
    /// Which of the guard, the application tag and the reference tag fail.
    fn failures(&self) -> [bool; 3] {
        let Self { found, expected, mask, .. } = self;
        let on = if self.escaped { Fields::NONE } else { self.on };
        [
            on.guard && (found.guard ^ expected.guard) & mask.guard != 0,
            on.app_tag && (found.app_tag ^ expected.app_tag) & mask.app_tag != 0,
            on.ref_tag && (found.ref_tag ^ expected.ref_tag) & mask.ref_tag != 0,
        ]
    }
}

/// A failed check.
pub(super) struct BadBlock {
    /// The position of the block in its buffer.
    pub(super) position: u64,
    failure: Failure,
}

impl From<BadBlock> for Failure {
    fn from(bad: BadBlock) -> Self {
        bad.failure
    }
}

/// Whether the command's size, protect code and XORPINFO bit suit the protection type (SBC-4 4.21.2).
pub(super) fn admit(command: &Command) -> Outcome {
    let Command { protect, layout, .. } = *command;
    let suits_type = match command.expected {
        Some(_) => layout.protection == Type2,
        None => layout.protection != Type2 || protect == 0,
    };
    if !suits_type {
        return Err(codes::INVALID_OPCODE.into());
    }
    let valid = if layout.has_pi() {
        let write_without_pi = protect == 0 && command.op.is_protected_write() && command.control.rwwp;
        let xpwrite_without_pi = command.op == Op::XpWrite && command.policy.xpwrite_needs_pi && !command.xorpinfo;
        protect <= 0b101 && !write_without_pi && !xpwrite_without_pi
    } else {
        protect == 0 && !command.xorpinfo
    };
    require(valid, command.flags_at())
}

pub(super) fn is_escape(command: &Command, tuple: Tuple) -> bool {
    tuple.app_tag == u16::MAX && (command.layout.protection != Type3 || tuple.ref_tag == u32::MAX)
}

/// The fields that a protect code checks on one side (SBC-4 tables 67, 68, 79, 125 to 127 and 133).
pub(super) fn checked(command: &Command, side: Side) -> Fields {
    let compares = command.op == Op::Verify && command.bytchk() != 0;
    let by_code = match (command.protect, side) {
        (0, Side::Medium) if !command.control.dpicz => Fields::ALL,
        (_, Side::Medium) if compares => Fields::NONE,
        (0b001 | 0b101, _) => Fields::ALL,
        (0b010, _) => Fields::TAGS,
        (0b100, _) => Fields::GUARD,
        _ => Fields::NONE,
    };
    by_code.and(command.policy.checks)
}

/// The fields that VERIFY compares (SBC-4 table 128).
fn compared(command: &Command) -> Fields {
    let ato = command.control.ato;
    Fields {
        guard: command.protect != 0b010,
        app_tag: ato,
        ref_tag: command.protect != 0b101 && (ato || command.layout.protection != Type3),
    }
}

/// Gives blocks that came without protection information their own (SBC-4 table 133, code 000b).
pub(super) fn generate(command: &Command, blocks: &mut Blocks) {
    let (first, follows_lba) = (blocks.lba as u32, blocks.layout.protection == Type1);
    blocks.edit_tuples(|index, tuple| {
        tuple.app_tag = command.policy.generated_app_tag;
        tuple.ref_tag = if follows_lba { first.wrapping_add(index as u32) } else { u32::MAX };
    });
    blocks.recompute_guards();
}

impl Disk {
    /// Checks blocks that were read from the medium or received from the initiator.
    pub(super) fn check(&self, command: &Command, side: Side, blocks: &Blocks) -> Result<(), BadBlock> {
        let on = checked(command, side);
        let has_hooks = !self.rules.check.is_empty();
        if on == Fields::NONE && !has_hooks {
            return Ok(());
        }
        let first_ref_tag = command.expected.map_or(blocks.lba as u32, |expected| expected.ref_tag);
        let knows_ref_tag = command.expected.is_some() || blocks.layout.protection == Type1;
        self.check_intervals(command, side, blocks, |spot| {
            let found = blocks.tuple(spot.index);
            let escaped = is_escape(command, found) && (side == Side::Medium || command.policy.escapes_data_out);
            let guard =
                if (on.guard && !escaped) || has_hooks { blocks.correct_guard(spot.index) } else { found.guard };
            let (app_tag, app_mask) = self.expected_app_tag(command, spot.lba()).unwrap_or((0, 0));
            let expected = Tuple { guard, app_tag, ref_tag: first_ref_tag.wrapping_add(spot.index as u32) };
            let mask = Tuple { guard: u16::MAX, app_tag: app_mask, ref_tag: if knows_ref_tag { u32::MAX } else { 0 } };
            Check { found, expected, mask, on, escaped }
        })
    }

    /// Compares the protection information of the medium with the initiator's.
    pub(super) fn compare_pi(&self, command: &Command, stored: &Blocks, sent: &Blocks) -> Result<(), BadBlock> {
        self.check_intervals(command, Side::Compare, stored, |spot| {
            let (found, expected) = (stored.tuple(spot.index), sent.tuple(spot.index));
            let escaped = is_escape(command, found) || is_escape(command, expected);
            Check { found, expected, mask: Tuple::ALL_ONES, on: compared(command), escaped }
        })
    }

    /// The application tag that a block should have, and the mask of its known bits.
    fn expected_app_tag(&self, command: &Command, lba: u64) -> Option<(u16, u16)> {
        match command.expected {
            _ if !command.control.ato => None,
            Some(expected) => Some((expected.app_tag, expected.mask)),
            None if command.control.atmpe => self.pages.app_tag(lba).map(|(tag, _)| (tag, u16::MAX)),
            None => None,
        }
    }

    fn check_intervals(
        &self,
        command: &Command,
        side: Side,
        blocks: &Blocks,
        prepare: impl Fn(&Spot<'_>) -> Check,
    ) -> Result<(), BadBlock> {
        let policy = &command.policy;
        let sense = match side {
            Side::Medium => policy.medium_failure,
            Side::DataOut => policy.data_out_failure,
            Side::Compare => policy.compare_failure,
        };
        let mut errors = blocks.tuples().flat_map(|index| {
            let spot = Spot { side, blocks, index };
            let mut check = prepare(&spot);
            self.rules.check.iter().for_each(|hook| hook(command, &spot, &mut check));
            let (failures, position) = (check.failures(), spot.block());
            (0..3).filter(move |&field| failures[field]).map(move |field| (position, sense[field]))
        });
        let Some((position, code)) = errors.next() else {
            return Ok(());
        };
        let last = if policy.reports_last_error { errors.last() } else { None };
        let (reported, code) = last.unwrap_or((position, code));
        Err(BadBlock { position, failure: Failure::with_information(code, blocks.lba + reported) })
    }
}
