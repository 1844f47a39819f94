//! Defects in checking the CRC of data-out, and in what follows a failed check.

use super::{Entry, edit_sense, is_last_of_several, pass_if, replace_with_good, sense_with};
use crate::tape::codes::{self, GUARD_CHECK_FAILED};
use crate::tape::command::FIXED;
use crate::tape::commands::Op;
use crate::tape::medium::{Block, Direction};
use crate::tape::protection::{Crc, Method};
use crate::tape::rules::BadBlock;
use piconform_scsi::sense::{SenseCode, SenseKey};

/// Starting from all ones comes to the same as inverting the first four bytes.
fn reed_solomon_from_ones(data: &[u8]) -> Crc {
    let mut data = data.to_vec();
    data.iter_mut().take(4).for_each(|byte| *byte = !*byte);
    Method::ReedSolomon.crc(&data)
}

pub(super) const ENTRIES: &[Entry] = &[
    Entry::defect("crc32c-compared-reversed", "CRC32C is compared byte-reversed, as mhvtl once did", |rules| {
        rules.check(|_, spot, check| {
            if spot.method == Method::Crc32c {
                check.computed.reverse();
            }
        });
    })
    .breaks("ssc/lbp-write-good"),
    Entry::defect("rs-wrong-seed", "The Reed-Solomon CRC starts from a wrong value, as mhvtl's once did", |rules| {
        rules.check(|_, spot, check| {
            if spot.method == Method::ReedSolomon {
                check.computed = reed_solomon_from_ones(spot.data);
            }
        });
        rules.sent(|_, spot, _, crc| {
            if spot.method == Method::ReedSolomon {
                *crc = reed_solomon_from_ones(spot.data);
            }
        });
    })
    .breaks("ssc/lbp-write-good"),
    Entry::defect("write-unchecked", "WRITE checks no CRC", |rules| {
        rules.check(|command, _, check| pass_if(command.op == Op::Write, check));
    })
    .breaks("ssc/lbp-write-check"),
    Entry::defect("rs-unchecked", "The Reed-Solomon CRC is not checked", |rules| {
        rules.check(|_, spot, check| pass_if(spot.method == Method::ReedSolomon, check));
    })
    .breaks("ssc/lbp-write-check"),
    Entry::defect("crc32c-unchecked", "CRC32C is not checked", |rules| {
        rules.check(|_, spot, check| pass_if(spot.method == Method::Crc32c, check));
    })
    .breaks("ssc/lbp-write-check"),
    Entry::defect("fixed-unchecked", "Fixed-length transfers are not checked", |rules| {
        rules.check(|command, _, check| pass_if(command.has(FIXED), check));
    })
    .breaks("ssc/lbp-write-check"),
    Entry::defect("fixed-first-unchecked", "The first block of a fixed-length transfer is not checked", |rules| {
        rules.check(|command, spot, check| pass_if(command.shape().blocks > 1 && spot.index == 0, check));
    })
    .breaks("ssc/lbp-write-check"),
    Entry::defect("fixed-middle-unchecked", "Only the first and last blocks of a transfer are checked", |rules| {
        rules.check(|command, spot, check| pass_if(spot.index > 0 && !is_last_of_several(command, spot), check));
    })
    .breaks("ssc/lbp-write-check"),
    Entry::defect("fixed-last-unchecked", "The last block of a fixed-length transfer is not checked", |rules| {
        rules.check(|command, spot, check| pass_if(is_last_of_several(command, spot), check));
    })
    .breaks("ssc/lbp-write-check"),
    Entry::defect("long-block-unchecked", "Blocks of 64 KiB and more are not checked", |rules| {
        rules.check(|_, spot, check| pass_if(spot.data.len() >= 1 << 16, check));
    })
    .breaks("ssc/lbp-write-check"),
    Entry::defect("short-block-unchecked", "Blocks of less than 16 bytes are not checked", |rules| {
        rules.check(|_, spot, check| pass_if(spot.data.len() < 16, check));
    })
    .breaks("ssc/lbp-write-check"),
    Entry::defect("unaligned-block-unchecked", "Only blocks of a multiple of four bytes are checked", |rules| {
        rules.check(|_, spot, check| pass_if(!spot.data.len().is_multiple_of(4), check));
    })
    .breaks("ssc/lbp-write-check"),
    Entry::defect("crc-first-byte-ignored", "The first byte of the CRC is not compared", |rules| {
        rules.check(|_, _, check| check.received[0] = check.computed[0]);
    })
    .breaks("ssc/lbp-write-check"),
    Entry::defect("crc-last-byte-ignored", "The last byte of the CRC is not compared", |rules| {
        rules.check(|_, _, check| check.received[3] = check.computed[3]);
    })
    .breaks("ssc/lbp-write-check"),
    Entry::defect("zero-crc-accepted", "A CRC of zero passes for any data", |rules| {
        rules.check(|_, _, check| pass_if(check.received == [0; 4], check));
    })
    .breaks("ssc/lbp-write-check"),
    Entry::defect("either-byte-order-accepted", "A CRC passes in either byte order", |rules| {
        rules.check(|_, _, check| pass_if(check.received.iter().eq(check.computed.iter().rev()), check));
    })
    .breaks("ssc/lbp-write-check"),
    Entry::defect("either-method-accepted", "A CRC of either method passes", |rules| {
        rules.check(|_, spot, check| {
            let methods = [Method::ReedSolomon, Method::Crc32c];
            pass_if(methods.iter().any(|method| method.crc(spot.data) == check.received), check);
        });
    })
    .breaks("ssc/lbp-write-check"),
    Entry::defect("check-needs-lbp-r", "Data-out is checked only if LBP_R is set too", |rules| {
        rules.check(|command, _, check| pass_if(command.protection.read.is_none(), check));
    })
    .breaks("ssc/lbp-write-check"),
    Entry::defect("unbuffered-unchecked", "Nothing is checked in unbuffered mode", |rules| {
        rules.check(|command, _, check| pass_if(!command.buffered, check));
    })
    .breaks("ssc/lbp-write-check"),
    Entry::defect("lbp-r-implies-lbp-w", "With LBP_R alone, data-out must carry a CRC too", |rules| {
        rules.command(|command| command.protection.write = command.protection.write.or(command.protection.read));
    })
    .breaks("ssc/lbp-independent"),
    Entry::defect("crc-recorded-as-data", "The CRC stays in the block when LBP_R is clear at the write", |rules| {
        rules.stored(|command, block| {
            if block.method.is_some() && command.protection.read.is_none() {
                *block = Block::new([&block.data[..], &block.crc].concat(), None);
            }
        });
    })
    .breaks("ssc/lbp-write-good"),
    Entry::defect("bad-block-recorded", "A refused block is on the tape all the same, as in mhvtl", |rules| {
        rules.policy.bad_block = BadBlock::Record;
    })
    .breaks("ssc/lbp-not-recorded"),
    Entry::defect("bad-fixed-block-recorded", "A refused block of a fixed-length transfer is on the tape", |rules| {
        rules.command(|command| {
            if command.has(FIXED) {
                command.policy.bad_block = BadBlock::Record;
            }
        });
    })
    .breaks("ssc/lbp-not-recorded"),
    Entry::defect("deferred-bad-block-recorded", "A block whose error is deferred is on the tape", |rules| {
        rules.policy.bad_block = BadBlock::Record;
    })
    .breaks("ssc/lbp-not-recorded")
    .on("write_errors=deferred"),
    Entry::defect("bad-block-leaves-gap", "The blocks after a refused one are recorded in its place", |rules| {
        rules.policy.bad_block = BadBlock::Skip;
    })
    .breaks("ssc/lbp-not-recorded"),
    Entry::defect("bad-block-empties-buffer", "A refused block takes the buffered blocks before it along", |rules| {
        rules.end(|command, ending| {
            let refused = command.op == Op::Write && sense_with(ending, GUARD_CHECK_FAILED).is_some();
            while refused && ending.tape.unbuffer(Direction::Forward).is_some() {}
        });
    })
    .breaks("ssc/lbp-not-recorded"),
    Entry::defect("bad-block-dropped-silently", "A block with a bad CRC is dropped, and no error follows", |rules| {
        rules.end(|command, ending| {
            if command.op == Op::Write {
                replace_with_good(ending, GUARD_CHECK_FAILED);
            }
        });
    })
    .breaks("ssc/lbp-write-check"),
    Entry::defect("bad-crc-aborted-command", "A bad CRC gives the disk's key, ABORTED COMMAND", |rules| {
        rules.policy.bad_crc.key = SenseKey::ABORTED_COMMAND;
    })
    .breaks("ssc/lbp-write-sense"),
    Entry::defect("bad-crc32c-wrong-qualifier", "A bad CRC32C gives LOGICAL BLOCK PROTECTION METHOD ERROR", |rules| {
        rules.command(|command| {
            if command.protection.write == Some(Method::Crc32c) {
                command.policy.bad_crc = SenseCode::new(0x4, 0x10, 0x05);
            }
        });
    })
    .breaks("ssc/lbp-write-sense"),
    Entry::defect("empty-write-refused", "With LBP_W, a WRITE of no bytes is refused", |rules| {
        rules.end(|command, ending| {
            if command.op == Op::Write && command.count == 0 && command.protection.write.is_some() {
                ending.outcome = Err(codes::INVALID_FIELD_IN_CDB.into());
            }
        });
    })
    .breaks("ssc/zero-length"),
    Entry::unconfirmed("deferred-marked-current", "A deferred error comes with the response code 70h", |rules| {
        rules.end(|_, ending| edit_sense(ending, GUARD_CHECK_FAILED, |sense| sense.deferred = false));
    })
    .breaks("ssc/lbp-write-timing")
    .on("write_errors=deferred"),
];
