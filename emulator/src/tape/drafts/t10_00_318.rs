//! 00-318r0: 10-byte commands that carry their address. It gives no layout, so this one is ours.
//!
//! | Byte | Field |
//! |---|---|
//! | 0 | C0h to C7h, in the order of the proposal's sections |
//! | 1 | the flags of the 6-byte command, and PFT in bit 4 of SPACE |
//! | 2-5 | the address |
//! | 6-8 | the length or count |

use crate::spc::task::{Outcome, Task, require};
use crate::tape::codes;
use crate::tape::command::{Address, Command, SPACE_CODE};
use crate::tape::commands::{Op, Spec, spec, with_each_flag_set};
use crate::tape::edition::Edition;
use crate::tape::rules::{Mismatch, Rules};

const FIRST_OPCODE: u8 = 0xC0;
pub(in crate::tape) const PFT: u8 = 0x10;

const fn ten(opcode: u8, flags: u8) -> [u8; 10] {
    [opcode, flags, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0x07]
}

static VERIFY: [[u8; 10]; 64] = with_each_flag_set(ten(0xC5, 0));

const OTHERS: [Spec; 7] = [
    spec(Op::Erase, &[0xC0, 0x03, 0xFF, 0xFF, 0xFF, 0xFF, 0, 0, 0, 0x07]),
    spec(Op::Read, &ten(0xC1, 0x03)),
    spec(Op::ReadReverse, &ten(0xC2, 0x07)),
    spec(Op::Recover, &ten(0xC3, 0x03)),
    spec(Op::Space, &ten(0xC4, PFT | 0x07)),
    spec(Op::Write, &ten(0xC6, 0x01)),
    spec(Op::WriteFilemarks, &ten(0xC7, 0x01)),
];

pub(in crate::tape) const EDITION: Edition = Edition {
    version: 5,
    version_descriptors: &[0x0060, 0x0300, 0x0360],
    methods: &[],
    reports_protection: false,
    has_explicit_mode: false,
    extra_verify_flags: 0,
    long_commands: |_, verify_flags| OTHERS.into_iter().chain([spec(Op::Verify, &VERIFY[verify_flags])]).collect(),
    install,
};

fn install(rules: &mut Rules) {
    rules.decode(|task, _, command| if task.opcode() >= FIRST_OPCODE { decode(task, command) } else { Ok(()) });
}

fn decode(task: &Task<'_>, command: &mut Command) -> Outcome {
    command.set_count(task.field(6..9));
    command.start = Some(Address { partition: None, object: task.field(2..6) });
    // The proposal has no modes, so these commands mix freely with the 6-byte ones.
    command.addressing = None;
    command.policy.crosses_filemark = command.op != Op::Read && !command.has(PFT);
    command.policy.mismatch = match command.op.writes() {
        true => Mismatch::Refuse(codes::SEQUENTIAL_POSITIONING_ERROR),
        false => Mismatch::Locate(codes::END_OF_DATA),
    };
    require(!command.has(PFT) || command.flags & SPACE_CODE == 0, 1)
}
