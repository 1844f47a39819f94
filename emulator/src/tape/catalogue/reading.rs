//! Defects in the protection of READ, READ REVERSE, RECOVER BUFFERED DATA and VERIFY.

use super::{Entry, edit_residue, edit_sense, is_last_of_several, pass_if, replace_with_good, sense_with};
use crate::tape::codes;
use crate::tape::command::{BYTCMP, Command, FIXED, SILI, VBF, VLBPM, VTE};
use crate::tape::commands::Op;
use crate::tape::protection::{CRC_LEN, Method};
use piconform_scsi::sense::SenseCode;

/// A READ of one block of variable length, with its CRC.
fn is_protected_read(command: &Command) -> bool {
    command.op == Op::Read && !command.has(FIXED) && command.protection.read.is_some()
}

pub(super) const ENTRIES: &[Entry] = &[
    Entry::defect("read-omits-crc", "READ sends no CRC although LBP_R is set", |rules| {
        rules.command(|command| command.protection.read = command.protection.read.filter(|_| command.op != Op::Read));
    })
    .breaks("ssc/lbp-read"),
    Entry::defect("sili-omits-crc", "A read with SILI sends no CRC", |rules| {
        rules.command(|command| {
            if command.op == Op::Read && command.has(SILI) {
                command.protection.read = None;
            }
        });
    })
    .breaks("ssc/lbp-read"),
    Entry::defect("lbp-w-implies-lbp-r", "With LBP_W alone, reads carry a CRC too", |rules| {
        rules.command(|command| command.protection.read = command.protection.read.or(command.protection.write));
    })
    .breaks("ssc/lbp-write-good"),
    Entry::defect("crc32c-sent-big-endian", "CRC32C is sent most significant byte first", |rules| {
        rules.sent(|_, spot, _, crc| {
            if spot.method == Method::Crc32c {
                crc.reverse();
            }
        });
    })
    .breaks("ssc/lbp-read"),
    Entry::defect("rs-sent-little-endian", "The Reed-Solomon CRC is sent least significant byte first", |rules| {
        rules.sent(|_, spot, _, crc| {
            if spot.method == Method::ReedSolomon {
                crc.reverse();
            }
        });
    })
    .breaks("ssc/lbp-read"),
    Entry::defect("crc-not-converted", "A block written with one method keeps that CRC under the other", |rules| {
        rules.sent(|_, _, block, crc| *crc = block.method.map_or(*crc, |_| block.crc));
    })
    .breaks("ssc/lbp-independent"),
    Entry::defect(
        "unprotected-block-zero-crc",
        "A block written without protection is read with a zero CRC",
        |rules| {
            rules.sent(|_, _, block, crc| *crc = block.method.map_or([0; CRC_LEN], |_| *crc));
        },
    )
    .breaks("ssc/lbp-independent"),
    Entry::defect("fixed-last-crc-wrong", "The last block of a fixed-length read has a wrong CRC", |rules| {
        rules.sent(|command, spot, _, crc| crc[3] ^= u8::from(is_last_of_several(command, spot)));
    })
    .breaks("ssc/lbp-read"),
    Entry::defect("long-block-crc-wrong", "The CRC that is sent covers only the first 65535 bytes", |rules| {
        rules.sent(|_, spot, _, crc| *crc = spot.method.crc(spot.data.get(..0xFFFF).unwrap_or(spot.data)));
    })
    .breaks("ssc/lbp-read"),
    Entry::defect("crc-covers-padding", "The CRC that is sent covers the block padded to four bytes", |rules| {
        rules.sent(|_, spot, _, crc| {
            let mut padded = spot.data.to_vec();
            padded.resize(padded.len().next_multiple_of(4), 0);
            *crc = spot.method.crc(&padded);
        });
    })
    .breaks("ssc/lbp-read"),
    Entry::defect(
        "short-block-four-too-many",
        "With LBP_R, a block that is shorter than asked for comes with 4 more bytes, as in mhvtl once",
        |rules| {
            rules.end(|command, ending| {
                let is_short = (1..command.shape().length).contains(&ending.data_in.len());
                if is_protected_read(command) && is_short {
                    ending.data_in.extend([0; CRC_LEN]);
                }
            });
        },
    )
    .breaks("ssc/lbp-read"),
    Entry::defect("ili-residue-omits-crc", "With LBP_R, the residue of a wrong length leaves the CRC out", |rules| {
        rules.end(|command, ending| {
            if is_protected_read(command) {
                edit_residue(ending, codes::NO_SENSE, |residue| residue + CRC_LEN as i64);
            }
        });
    })
    .breaks("ssc/lbp-wrong-length"),
    Entry::defect(
        "cut-block-gets-crc",
        "With LBP_R, a block that is cut off ends with a CRC of what is left",
        |rules| {
            rules.end(|command, ending| {
                let is_cut = sense_with(ending, codes::NO_SENSE).is_some_and(|sense| sense.residue() < Some(0));
                if let Some(method) = command.protection.read.filter(|_| is_protected_read(command) && is_cut)
                    && let Some((data, crc)) = ending.data_in.split_last_chunk_mut()
                {
                    *crc = method.crc(data);
                }
            });
        },
    )
    .breaks("ssc/lbp-truncation"),
    Entry::defect("reverse-omits-crc", "READ REVERSE sends no CRC", |rules| {
        rules.command(|command| {
            command.protection.read = command.protection.read.filter(|_| command.op != Op::ReadReverse);
        });
    })
    .breaks("ssc/lbp-read"),
    Entry::defect("reverse-crc-wrong", "READ REVERSE sends the CRC of the reversed data", |rules| {
        rules.sent(|command, spot, _, crc| {
            if command.op == Op::ReadReverse {
                *crc = spot.method.crc(&spot.data.iter().rev().copied().collect::<Vec<u8>>());
            }
        });
    })
    .breaks("ssc/lbp-read"),
    Entry::defect("recover-omits-crc", "RECOVER BUFFERED DATA sends no CRC although RBDP is set", |rules| {
        rules.command(|command| command.protection.recover = None);
    })
    .breaks("ssc/lbp-recover"),
    Entry::defect("recover-follows-lbp-r", "RECOVER BUFFERED DATA obeys LBP_R in place of RBDP", |rules| {
        rules.command(|command| command.protection.recover = command.protection.read);
    })
    .breaks("ssc/lbp-recover"),
    Entry::defect("recover-generates-no-crc", "An unprotected block is recovered with a zero CRC", |rules| {
        rules.sent(|command, _, block, crc| {
            if command.op == Op::Recover && block.method.is_none() {
                *crc = [0; CRC_LEN];
            }
        });
    })
    .breaks("ssc/lbp-recover"),
    Entry::defect("verify-unchecked", "VERIFY with BYTCMP ignores the CRC in data-out", |rules| {
        rules.check(|command, _, check| pass_if(command.op == Op::Verify, check));
    })
    .breaks("ssc/lbp-verify"),
    Entry::defect("verify-never-miscompares", "VERIFY with BYTCMP is GOOD for other data with a sound CRC", |rules| {
        rules.end(|_, ending| replace_with_good(ending, codes::MISCOMPARE));
    })
    .breaks("ssc/verify-compare"),
    Entry::defect("bytcmp-ignored", "VERIFY takes no notice of BYTCMP, as in mhvtl", |rules| {
        rules.command(|command| {
            if command.op == Op::Verify {
                command.flags &= !BYTCMP;
            }
        });
    })
    .breaks("ssc/verify-compare"),
    Entry::defect("vte-fails-at-eod", "VERIFY with VTE reports the end of data as an error", |rules| {
        rules.end(|command, ending| {
            if command.op == Op::Verify && command.has(VTE) && ending.outcome.is_ok() {
                ending.outcome = Err(codes::END_OF_DATA.into());
            }
        });
    })
    .breaks("ssc/verify-to-end"),
    Entry::defect("vbf-misses-eod", "VERIFY with VBF is GOOD when the data ends too early", |rules| {
        rules.end(|command, ending| {
            if command.op == Op::Verify && command.has(VBF) {
                replace_with_good(ending, codes::END_OF_DATA);
            }
        });
    })
    .breaks("ssc/verify-files"),
    Entry::unconfirmed("miscompare-medium-error", "A miscompare gives MEDIUM ERROR", |rules| {
        rules.end(|_, ending| {
            edit_sense(ending, codes::MISCOMPARE, |sense| sense.code = SenseCode::new(0x3, 0x11, 0x00))
        });
    })
    .breaks("ssc/miscompare-sense"),
    Entry::unconfirmed("vlbpm-always-fails", "VERIFY with VLBPM fails on blocks of the right method too", |rules| {
        rules.end(|command, ending| {
            if command.op == Op::Verify && command.has(VLBPM) && ending.outcome.is_ok() {
                ending.outcome = Err(codes::METHOD_ERROR.into());
            }
        });
    })
    .breaks("ssc/lbp-verify-method"),
    Entry::unconfirmed(
        "residue-short-by-crc",
        "With LBP_R, filemark and EOD residues are 4 short, as in mhvtl",
        |rules| {
            rules.end(|command, ending| {
                if is_protected_read(command) {
                    edit_residue(ending, codes::FILEMARK_DETECTED, |residue| residue - 4);
                    edit_residue(ending, codes::END_OF_DATA, |residue| residue - 4);
                }
            });
        },
    )
    .breaks("ssc/lbp-residue"),
];
