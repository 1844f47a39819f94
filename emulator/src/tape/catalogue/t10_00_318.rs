//! Defects against 00-318r0. Its policy for an address that is not the position is only its author's preference.

use super::Entry;
use super::addressing::ignore_address;
use crate::spc::task::require;
use crate::tape::codes;
use crate::tape::command::{BYTORD, Command, FIXED, SILI, SPACE_CODE, VERIFY_IMMED};
use crate::tape::commands::Op;
use crate::tape::drafts::t10_00_318::PFT;
use crate::tape::rules::Mismatch;

const DRAFT: &str = "standard=00-318r0";
const ERASE_IMMED: u8 = 0x02;

/// Runs the 10-byte form of `op` as if a flag were zero.
fn ignore_flag(command: &mut Command, op: Op, flag: u8) {
    if command.op == op && command.size == 10 {
        command.flags &= !flag;
    }
}

pub(super) const ENTRIES: &[Entry] = &[
    Entry::defect("read10-crosses-filemark", "READ (10) ends behind a filemark, as READ (6) does", |rules| {
        rules.command(|command| command.policy.crosses_filemark |= command.op == Op::Read);
    })
    .breaks("00-318r0/read-stops")
    .on(DRAFT),
    Entry::defect("pft-ignored", "SPACE (10) crosses a filemark although PFT is set", |rules| {
        rules.command(|command| command.policy.crosses_filemark |= command.op == Op::Space);
    })
    .breaks("00-318r0/pft")
    .on(DRAFT),
    Entry::defect("pft-ignored-backwards", "SPACE (10) obeys PFT only when it goes forward", |rules| {
        rules.command(|command| command.policy.crosses_filemark |= command.count < 0);
    })
    .breaks("00-318r0/pft")
    .on(DRAFT),
    Entry::defect("pft-with-any-code", "SPACE (10) accepts PFT with codes other than blocks", |rules| {
        // This must act before the draft's own decoder refuses the CDB.
        rules.decode.insert(0, |_, _, command| {
            if command.op == Op::Space && command.has(SPACE_CODE) {
                command.flags &= !PFT;
            }
            Ok(())
        });
    })
    .breaks("00-318r0/pft-code")
    .on(DRAFT),
    Entry::defect("read10-ignores-address", "READ (10) reads wherever the tape is", |rules| {
        rules.command(|command| ignore_address(command, Op::Read));
    })
    .breaks("00-318r0/address")
    .on(DRAFT),
    Entry::defect("reverse10-ignores-address", "READ REVERSE (10) reads wherever the tape is", |rules| {
        rules.command(|command| ignore_address(command, Op::ReadReverse));
    })
    .breaks("00-318r0/address")
    .on(DRAFT),
    Entry::defect("recover10-ignores-address", "RECOVER BUFFERED DATA (10) takes the next block in turn", |rules| {
        rules.command(|command| ignore_address(command, Op::Recover));
    })
    .breaks("00-318r0/address")
    .on(DRAFT),
    Entry::defect("space10-ignores-address", "SPACE (10) starts wherever the tape is", |rules| {
        rules.command(|command| ignore_address(command, Op::Space));
    })
    .breaks("00-318r0/address")
    .on(DRAFT),
    Entry::defect("verify10-ignores-address", "VERIFY (10) starts wherever the tape is", |rules| {
        rules.command(|command| ignore_address(command, Op::Verify));
    })
    .breaks("00-318r0/address")
    .on(DRAFT),
    Entry::defect("write10-ignores-address", "A WRITE (10) that is sent again records its block twice", |rules| {
        rules.command(|command| ignore_address(command, Op::Write));
    })
    .breaks("00-318r0/address")
    .on(DRAFT),
    Entry::defect("filemarks10-ignores-address", "WRITE FILEMARKS (10) writes wherever the tape is", |rules| {
        rules.command(|command| ignore_address(command, Op::WriteFilemarks));
    })
    .breaks("00-318r0/address")
    .on(DRAFT),
    Entry::defect("erase10-ignores-address", "ERASE (10) erases from wherever the tape is", |rules| {
        rules.command(|command| ignore_address(command, Op::Erase));
    })
    .breaks("00-318r0/address")
    .on(DRAFT),
    Entry::unconfirmed("write10-locates", "The writing commands go to their address in place of failing", |rules| {
        rules.command(|command| command.policy.mismatch = Mismatch::Locate(codes::END_OF_DATA));
    })
    .breaks("00-318r0/mismatch-write")
    .on(DRAFT),
    Entry::unconfirmed("read10-refuses-to-locate", "READ (10) fails unless its address is the position", |rules| {
        rules.command(|command| {
            if command.op == Op::Read {
                command.policy.mismatch = Mismatch::Refuse(codes::SEQUENTIAL_POSITIONING_ERROR);
            }
        });
    })
    .breaks("00-318r0/mismatch-read")
    .on(DRAFT),
    Entry::defect("reverse10-ignores-bytord", "READ REVERSE (10) ignores BYTORD", |rules| {
        rules.command(|command| ignore_flag(command, Op::ReadReverse, BYTORD));
    })
    .breaks("00-318r0/fields")
    .on(DRAFT),
    Entry::defect("reverse10-ignores-sili", "READ REVERSE (10) ignores SILI", |rules| {
        rules.command(|command| ignore_flag(command, Op::ReadReverse, SILI));
    })
    .breaks("00-318r0/fields")
    .on(DRAFT),
    Entry::defect("reverse10-ignores-fixed", "READ REVERSE (10) ignores FIXED", |rules| {
        rules.command(|command| ignore_flag(command, Op::ReadReverse, FIXED));
    })
    .breaks("00-318r0/fields")
    .on(DRAFT),
    Entry::defect("recover10-ignores-sili", "RECOVER BUFFERED DATA (10) ignores SILI", |rules| {
        rules.command(|command| ignore_flag(command, Op::Recover, SILI));
    })
    .breaks("00-318r0/fields")
    .on(DRAFT),
    Entry::defect("verify10-ignores-fixed", "VERIFY (10) ignores FIXED", |rules| {
        rules.command(|command| ignore_flag(command, Op::Verify, FIXED));
    })
    .breaks("00-318r0/fields")
    .on(DRAFT),
    Entry::defect("verify10-ignores-immed", "VERIFY (10) ignores IMMED", |rules| {
        rules.command(|command| ignore_flag(command, Op::Verify, VERIFY_IMMED));
    })
    .breaks("00-318r0/fields")
    .on(DRAFT),
    Entry::defect("erase10-refuses-immed", "ERASE (10) refuses IMMED", |rules| {
        rules.decode(|_, _, command| {
            require(command.op != Op::Erase || command.size != 10 || !command.has(ERASE_IMMED), 1)
        });
    })
    .breaks("00-318r0/fields")
    .on(DRAFT),
    Entry::unconfirmed(
        "recover10-refuses-to-locate",
        "RECOVER BUFFERED DATA (10) fails away from the position",
        |rules| {
            rules.end(|command, ending| {
                if command.op == Op::Recover && command.size == 10 && command.count > 0 {
                    ending.data_in.clear();
                    ending.outcome = Err(codes::SEQUENTIAL_POSITIONING_ERROR.into());
                }
            });
        },
    )
    .breaks("00-318r0/mismatch-read")
    .on(DRAFT),
];
