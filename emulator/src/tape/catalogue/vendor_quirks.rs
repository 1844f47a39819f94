//! Behaviour that one vendor's manual describes and another's forbids. Each gets a warning, and must never fail a
//! drive.

use super::page::edit_mode_sense_data;
use super::{Entry, edit_residue};
use crate::tape::claims::EXTENDED_INQUIRY;
use crate::tape::codes;
use crate::tape::command::{FIXED, LONG, SILI};
use crate::tape::commands::Op;
use crate::tape::protection::{CRC_LEN, ProtectionFields};

/// Where 07-374r2 had WDPR, in byte 7 of the Control Data Protection page.
const IGNORED_FIELD: u8 = 0xC0;

pub(super) const ENTRIES: &[Entry] = &[
    Entry::unconfirmed("short-erase-idle", "ERASE (6) without LONG does nothing, as on a T10000", |rules| {
        rules.command(|command| command.policy.erases &= command.size != 6 || command.has(LONG));
    })
    .breaks("ssc/short-erase"),
    Entry::unconfirmed(
        "sili-hides-any-length",
        "SILI hides a long block under any block length, as HP's does",
        |rules| {
            rules.command(|command| {
                if command.op == Op::Read && command.has(SILI) && !command.has(FIXED) {
                    command.block_length = 0;
                }
            });
        },
    )
    .breaks("ssc/sili-long-block"),
    Entry::unconfirmed(
        "space-eod-residue-zero",
        "SPACE has no true residue at the end of data, as HP allows",
        |rules| {
            rules.end(|command, ending| {
                if command.op == Op::Space {
                    edit_residue(ending, codes::END_OF_DATA, |_| 0);
                }
            });
        },
    )
    .breaks("ssc/space-end-residue"),
    Entry::unconfirmed(
        "refused-page-partly-applied",
        "Without a method, a length of 4 takes effect even if the flags behind it are refused, as HP allows",
        |rules| {
            rules.select(|verdict| {
                if verdict.new.method == 0 && usize::from(verdict.new.length) == CRC_LEN {
                    verdict.fallback = ProtectionFields { method: 0, length: verdict.new.length, ..verdict.old };
                    if !verdict.new.has(ProtectionFields::DIRECTIONS) {
                        verdict.outcome = Ok(());
                    }
                }
            });
        },
    )
    .breaks("ssc/lbp-refused-whole"),
    Entry::unconfirmed(
        "no-extended-inquiry",
        "The drive has protection but no VPD page 86h, as a T10000 may",
        |rules| {
            rules.inquiry(|inquiry| drop(inquiry.vpd.remove(&EXTENDED_INQUIRY)));
        },
    )
    .breaks("ssc/lbp-extended-inquiry"),
    Entry::unconfirmed(
        "page-byte-7-ignored",
        "Two bits of the protection page are not changeable, but any value is taken and ignored, as on a T10000",
        |rules| {
            rules.page(|page| page.changeable[7] |= IGNORED_FIELD);
            rules.select(|verdict| verdict.new.reporting = 0);
            rules.end(|command, ending| {
                if command.op == Op::ModeSense {
                    edit_mode_sense_data(ending, 7, |byte| byte & !IGNORED_FIELD);
                }
            });
        },
    )
    .breaks("ssc/lbp-fixed-byte-7"),
];
