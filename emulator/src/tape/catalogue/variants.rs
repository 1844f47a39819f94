//! Other legal ways to be a tape drive.

use super::motion::SHORT_TAPE;
use super::{Entry, edit_residue, edit_sense};
use crate::tape::codes;
use crate::tape::command::VLBPM;
use crate::tape::commands::Op;
use crate::tape::protection::ProtectionFields;
use crate::tape::rules::{BadBlock, Mismatch};
use piconform_scsi::sense::SenseKey;

/// A variant that profile keys alone describe.
const fn keyed(name: &'static str, summary: &'static str, keys: &'static str) -> Entry {
    Entry::variant(name, summary, |_| ()).on(keys)
}

pub(super) const ENTRIES: &[Entry] = &[
    keyed("no-lbp", "The drive has no logical block protection", "lbp=false").lacks("ssc/lbp-*"),
    keyed("rs-only", "Reed-Solomon is the only method, and VPD page B5h is absent", "methods=rs&vpd_b5=false")
        .lacks("ssc/lbp-methods-page"),
    keyed("vendor-method", "CRC32C has the vendor's code F1h, and 02h is refused", "crc32c_code=0xF1"),
    keyed("short-page", "The protection page has a PAGE LENGTH of 4", "page_length=4"),
    keyed(
        "limit-rises",
        "The longest block is 2 MiB, and is reported 4 bytes longer while protection is on",
        "max_block=0x200000&limit_counts_crc=true",
    ),
    keyed(
        "mandatory-only",
        "No READ REVERSE, recovery, BYTCMP, explicit mode, partitions or list of commands",
        "reverse=false&recover=false&bytcmp=false&verify_immed=false&explicit=false&partitions=1&report_opcodes=false",
    )
    .lacks(
        "ssc/address-mode ssc/explicit-accepted ssc/explicit-address ssc/explicit-locate-failure \
         ssc/explicit-position ssc/lbp-recover ssc/lbp-verify ssc/lbp-verify-sense ssc/miscompare-sense \
         ssc/partitions ssc/read-reverse ssc/recover ssc/recover-details ssc/verify-compare \
         ssc/write-sequence",
    ),
    keyed("deferred-errors", "A buffered write's bad CRC is reported on the next command", "write_errors=deferred"),
    keyed("errors-at-flush", "A buffered write's bad CRC is reported when the buffer empties", "write_errors=at-flush"),
    keyed("write-through", "Blocks reach the medium at once, so there is never one to recover", "buffer=0")
        .lacks("ssc/lbp-recover ssc/recover ssc/recover-details"),
    keyed("short-tape", "The tape ends after 6 MiB, so that a run meets early warning", SHORT_TAPE),
    keyed("starts-fixed", "The block descriptor starts with a length of 1024", "block=1024"),
    Entry::variant("bad-block-refuses-transfer", "One bad CRC keeps all of a command's blocks off the tape", |rules| {
        rules.policy.bad_block = BadBlock::RefuseAll;
    }),
    Entry::variant("bare-crc-fails-check", "A protected block with no room for data is a bad CRC", |rules| {
        rules.policy.refuses_crc_without_data = false;
    }),
    Entry::variant(
        "method-zero-clears",
        "Method 00h clears the length and the flags in place of refusing them",
        |rules| {
            rules.select(|verdict| {
                if verdict.new.method == 0 {
                    (verdict.new, verdict.outcome) = (ProtectionFields::default(), Ok(()));
                }
            });
        },
    )
    .lacks("ssc/lbp-refused-whole"),
    Entry::variant("idle-method-refused", "A method is refused unless LBP_W, LBP_R or RBDP is set", |rules| {
        rules.select(|verdict| {
            if verdict.new.method != 0 && !verdict.new.has(ProtectionFields::DIRECTIONS) {
                verdict.outcome = Err(codes::INVALID_FIELD_IN_PARAMETER_LIST.into());
            }
        });
    }),
    Entry::variant("page-survives-reset", "A logical unit reset leaves protection as it is", |rules| {
        rules.protection_survives_reset = true;
    }),
    Entry::variant(
        "verify-length-without-crc",
        "Without BYTCMP, the verification length never counts a CRC",
        |rules| {
            rules.policy.verify_counts_crc = false;
        },
    ),
    Entry::variant("vlbpm-no-effect", "VLBPM is accepted, and checks nothing", |rules| {
        rules.command(|command| {
            if command.op == Op::Verify {
                command.flags &= !VLBPM;
            }
        });
    }),
    Entry::variant("eom-at-eod", "SPACE sets EOM when it meets the end of data", |rules| {
        rules.end(|command, ending| {
            edit_sense(ending, codes::END_OF_DATA, |sense| sense.eom |= command.op == Op::Space)
        });
    }),
    Entry::variant("negative-space-residue", "The residue of a reverse SPACE is negative", |rules| {
        rules.end(|command, ending| {
            for code in [codes::FILEMARK_DETECTED, codes::BEGINNING_OF_PARTITION] {
                edit_residue(ending, code, |residue| residue * command.count.signum());
            }
        });
    }),
    Entry::variant(
        "locate-failure-blank-check",
        "An address beyond the data fails with the key BLANK CHECK",
        |rules| {
            let mut code = codes::LOCATE_FAILURE;
            code.key = SenseKey::BLANK_CHECK;
            rules.policy.mismatch = Mismatch::Locate(code);
        },
    ),
];
