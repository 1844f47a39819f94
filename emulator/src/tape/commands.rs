//! The commands that a drive offers, with the CDB bits that each one has.

use super::command::FIXED;
use super::settings::Settings;
use crate::spc::opcodes::{self, Usage};

/// A command, whatever the size of its CDB.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Op {
    TestUnitReady,
    RequestSense,
    Inquiry,
    ReportLuns,
    ReportOpcodes,
    ModeSense,
    ModeSelect,
    PreventRemoval,
    BlockLimits,
    LoadUnload,
    Rewind,
    ReadPosition,
    Locate,
    Space,
    Read,
    ReadReverse,
    Recover,
    Verify,
    Write,
    WriteFilemarks,
    Erase,
}

impl Op {
    pub(super) fn writes(self) -> bool {
        matches!(self, Self::Write | Self::WriteFilemarks | Self::Erase)
    }

    /// Whether the command moves along the tape and records nothing.
    pub(super) fn moves_without_writing(self) -> bool {
        matches!(self, Self::Locate | Self::Space | Self::Read | Self::ReadReverse | Self::Verify)
    }

    pub(super) fn rewinds(self) -> bool {
        matches!(self, Self::Rewind | Self::LoadUnload)
    }

    pub(super) fn needs_medium(self) -> bool {
        self.writes()
            || self.moves_without_writing()
            || matches!(self, Self::TestUnitReady | Self::Rewind | Self::ReadPosition | Self::Recover)
    }
}

/// One CDB of a command.
#[derive(Clone, Copy, Debug)]
pub(super) struct Spec {
    pub(super) op: Op,
    pub(super) usage: Usage,
}

pub(super) const fn spec(op: Op, map: &'static [u8]) -> Spec {
    Spec { op, usage: Usage::plain(map) }
}

const X: u8 = 0xFF;
const CONTROL: u8 = 0x07;

const fn six(opcode: u8, flags: u8) -> [u8; 6] {
    [opcode, flags, X, X, X, CONTROL]
}

const fn sixteen(opcode: u8, flags: u8) -> [u8; 16] {
    [opcode, flags, 0, X, X, X, X, X, X, X, X, X, X, X, X, CONTROL]
}

const fn read_position(action: u8) -> [u8; 10] {
    [0x34, action, 0, 0, 0, 0, 0, X, X, CONTROL]
}

/// A VERIFY map for each set of flags, because a profile chooses the flags and a [`Usage`] needs a `'static` map.
pub(super) const fn with_each_flag_set<const N: usize>(map: [u8; N]) -> [[u8; N]; 64] {
    let mut maps = [map; 64];
    let mut flags = 0;
    while flags < maps.len() {
        maps[flags][1] = flags as u8;
        flags += 1;
    }
    maps
}

static VERIFY_6: [[u8; 6]; 64] = with_each_flag_set(six(0x13, 0));
static VERIFY_16: [[u8; 16]; 64] = with_each_flag_set(sixteen(0x8F, 0));

const IMPLICIT: &[Spec] = &[
    Spec { op: Op::TestUnitReady, usage: opcodes::TEST_UNIT_READY },
    Spec { op: Op::RequestSense, usage: opcodes::REQUEST_SENSE },
    Spec { op: Op::Inquiry, usage: opcodes::INQUIRY },
    Spec { op: Op::ReportLuns, usage: opcodes::REPORT_LUNS },
    Spec { op: Op::ReportOpcodes, usage: opcodes::REPORT_SUPPORTED_OPCODES },
    Spec { op: Op::ModeSense, usage: opcodes::MODE_SENSE_6 },
    Spec { op: Op::ModeSense, usage: opcodes::MODE_SENSE_10 },
    Spec { op: Op::ModeSelect, usage: opcodes::MODE_SELECT_6 },
    Spec { op: Op::ModeSelect, usage: opcodes::MODE_SELECT_10 },
    spec(Op::Rewind, &[0x01, 0x01, 0, 0, 0, CONTROL]),
    spec(Op::BlockLimits, &[0x05, 0, 0, 0, 0, CONTROL]),
    spec(Op::Read, &six(0x08, 0x03)),
    spec(Op::Write, &six(0x0A, 0x01)),
    spec(Op::ReadReverse, &six(0x0F, 0x07)),
    spec(Op::WriteFilemarks, &six(0x10, 0x01)),
    spec(Op::Space, &six(0x11, 0x0F)),
    spec(Op::Recover, &six(0x14, 0x03)),
    spec(Op::Erase, &[0x19, 0x03, 0, 0, 0, CONTROL]),
    spec(Op::LoadUnload, &[0x1B, 0x01, 0, 0, 0x03, CONTROL]),
    spec(Op::PreventRemoval, &[0x1E, 0, 0, 0, 0x01, CONTROL]),
    spec(Op::Locate, &[0x2B, 0x07, 0, X, X, X, X, 0, X, CONTROL]),
    Spec { op: Op::ReadPosition, usage: Usage::with_action(&read_position(0x00)) },
    Spec { op: Op::ReadPosition, usage: Usage::with_action(&read_position(0x01)) },
    Spec { op: Op::ReadPosition, usage: Usage::with_action(&read_position(0x06)) },
    Spec { op: Op::ReadPosition, usage: Usage::with_action(&read_position(0x08)) },
];

const IMPLICIT_16: &[Spec] = &[
    spec(Op::Space, &[0x91, 0x0F, 0, 0, X, X, X, X, X, X, X, X, 0, 0, 0, CONTROL]),
    spec(Op::Locate, &[0x92, 0x3B, 0, X, X, X, X, X, X, X, X, X, 0, 0, 0, CONTROL]),
];

const EXPLICIT_16: &[Spec] = &[
    spec(Op::WriteFilemarks, &sixteen(0x80, 0x0D)),
    spec(Op::ReadReverse, &sixteen(0x81, 0x07)),
    spec(Op::Read, &sixteen(0x88, 0x03)),
    spec(Op::Write, &sixteen(0x8A, 0x0D)),
    spec(Op::Space, &[0x91, 0x0F, 0, 0, X, X, X, X, X, X, X, X, X, X, 0, CONTROL]),
    spec(Op::Locate, &[0x92, 0x3B, 0x01, X, X, X, X, X, X, X, X, X, 0, 0, 0, CONTROL]),
    spec(Op::Erase, &[0x93, 0x0F, 0, X, X, X, X, X, X, X, X, X, 0, 0, 0, CONTROL]),
];

/// The 16-byte commands. Without the explicit address mode, only SPACE and LOCATE have such a CDB.
pub(super) fn sixteen_byte_commands(settings: &Settings, verify_flags: usize) -> Vec<Spec> {
    if settings.explicit {
        [EXPLICIT_16, &[spec(Op::Verify, &VERIFY_16[verify_flags])]].concat()
    } else {
        IMPLICIT_16.to_vec()
    }
}

/// The commands of a drive, in the order of their operation codes.
pub(super) fn offered(settings: &Settings) -> Vec<Spec> {
    let edition = settings.edition();
    let optional_flags = u8::from(settings.verify_immed) << 2 | u8::from(settings.bytcmp) << 1;
    let verify_flags = usize::from(edition.extra_verify_flags | optional_flags | FIXED);
    let mut specs = IMPLICIT.to_vec();
    specs.push(spec(Op::Verify, &VERIFY_6[verify_flags]));
    specs.extend((edition.long_commands)(settings, verify_flags));
    specs.retain(|spec| match spec.op {
        Op::Verify => settings.verify,
        Op::ReadReverse => settings.reverse,
        Op::Recover => settings.recover,
        Op::ReportOpcodes => settings.report_opcodes,
        _ => true,
    });
    specs.sort_by_key(|spec| spec.usage.opcode());
    specs
}
