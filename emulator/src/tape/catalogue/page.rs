//! Defects of discovery, and of the Control Data Protection page.

use super::Entry;
use crate::spc::mode::{ModePage, PageId};
use crate::spc::task::Failure;
use crate::tape::claims::{EXTENDED_INQUIRY, PROTECTION_METHODS, method_descriptor};
use crate::tape::codes;
use crate::tape::command::Command;
use crate::tape::commands::Op;
use crate::tape::protection::ProtectionFields;
use crate::tape::rules::Ending;
use piconform_scsi::bytes;

const CONTROL_EXTENSION: PageId = (0x0A, 0x01);
/// In byte 0 of a page: it has the subpage format.
const SPF: u8 = 0x40;

/// Changes one byte of the Control Data Protection page in the data of MODE SENSE.
pub(super) fn edit_mode_sense_data(ending: &mut Ending<'_>, at: usize, change: fn(u8) -> u8) {
    let start = ending.data_in.windows(3).position(|header| header == [0x4A, 0xF0, 0x00]);
    if let Some(byte) = start.and_then(|start| ending.data_in.get_mut(start + at)) {
        *byte = change(*byte);
    }
}

fn clear_spf(command: &Command, ending: &mut Ending<'_>) {
    if command.op == Op::ModeSense {
        edit_mode_sense_data(ending, 0, |byte| byte & !SPF);
    }
}

pub(super) const ENTRIES: &[Entry] = &[
    Entry::defect("protect-bit-clear", "INQUIRY has PROTECT=0 although protection works", |rules| {
        rules.inquiry(|inquiry| inquiry.standard[5] &= !1);
    })
    .breaks("ssc/lbp-claims"),
    Entry::defect("spt-zero", "VPD page 86h has SPT=000b although protection works", |rules| {
        rules.inquiry(|inquiry| inquiry.vpd.get_mut(&EXTENDED_INQUIRY).into_iter().for_each(|page| page[4] = 0));
    })
    .breaks("ssc/lbp-claims"),
    Entry::defect("b5-lists-refused-method", "VPD page B5h lists CRC32C, which MODE SELECT refuses", |rules| {
        rules.inquiry(|inquiry| {
            if let Some(page) = inquiry.vpd.get_mut(&PROTECTION_METHODS) {
                page.extend(method_descriptor(2, ProtectionFields::DIRECTIONS));
                page[3] += 8;
            }
        });
    })
    .breaks("ssc/lbp-methods-page")
    .on("methods=rs"),
    Entry::defect("b5-wrong-length", "VPD page B5h gives its last method 8 bytes of protection information", |rules| {
        rules.inquiry(|inquiry| {
            let page = inquiry.vpd.get_mut(&PROTECTION_METHODS);
            page.and_then(|page| page.last_chunk_mut::<8>()).into_iter().for_each(|descriptor| descriptor[2] = 8);
        });
    })
    .breaks("ssc/lbp-methods-page"),
    Entry::defect("page-without-spf", "MODE SENSE returns the protection page with SPF=0", |rules| {
        rules.end(clear_spf);
    })
    .breaks("ssc/lbp-page-format"),
    Entry::defect(
        "page-header-garbled",
        "The protection page has SPF=0, and its changeable view begins with F0h and zeros",
        |rules| {
            rules.page(|page| page.changeable[..4].copy_from_slice(&[0xF0, 0, 0, 0]));
            rules.end(clear_spf);
        },
    )
    .breaks("ssc/lbp-page-format"),
    Entry::defect(
        "subpages-never-have-spf",
        "MODE SENSE returns each subpage with SPF=0 and garbles its changeable view, and MODE SELECT refuses SPF=1, as in mhvtl",
        |rules| {
            rules.pages(|pages| {
                pages.push(ModePage::new(CONTROL_EXTENSION, 0x1C));
                for page in pages.iter_mut().filter(|page| page.id.1 != 0) {
                    (page.current[0], page.default[0]) = (page.id.0, page.id.0);
                    page.changeable[..4].copy_from_slice(&[page.id.1, 0, 0, 0]);
                }
            });
            rules.received_pages(|pages| {
                match pages {
                    [first, ..] if *first & SPF != 0 => return Err(codes::INVALID_FIELD_IN_CDB.into()),
                    [first @ 0x0A, 0xF0, ..] => *first |= SPF,
                    _ => {}
                }
                Ok(())
            });
        },
    )
    .breaks("ssc/lbp-page-format"),
    Entry::defect("page-hides-lbp-r", "MODE SENSE always shows LBP_R=0, although the bit takes effect", |rules| {
        rules.end(|command, ending| {
            if command.op == Op::ModeSense && command.protection.read.is_some() {
                edit_mode_sense_data(ending, 6, |byte| byte & !ProtectionFields::LBP_R);
            }
        });
    })
    .breaks("ssc/lbp-page"),
    Entry::defect("unknown-method-accepted", "MODE SELECT accepts methods that the drive lacks", |rules| {
        rules.select(|verdict| {
            if verdict.new.method > 2 {
                verdict.outcome = Ok(());
            }
        });
    })
    .breaks("ssc/lbp-unknown-method"),
    Entry::defect("wrong-length-accepted", "MODE SELECT accepts a method with any information length", |rules| {
        rules.select(|verdict| {
            if matches!(verdict.new.method, 1 | 2) {
                verdict.outcome = Ok(());
            }
        });
    })
    .breaks("ssc/lbp-length"),
    Entry::defect("reserved-bits-accepted", "MODE SELECT lets unchangeable bits of the page change", |rules| {
        rules.page(|page| page.variable = true);
    })
    .breaks("ssc/lbp-fixed-bits"),
    Entry::defect("refused-page-applied", "A page that MODE SELECT refuses takes effect all the same", |rules| {
        rules.select(|verdict| verdict.fallback = verdict.new);
    })
    .breaks("ssc/lbp-refused-unchanged"),
    Entry::defect("refused-page-disables", "A page that MODE SELECT refuses turns protection off", |rules| {
        rules.select(|verdict| verdict.fallback = ProtectionFields::default());
    })
    .breaks("ssc/lbp-refused-unchanged"),
    Entry::defect("method-sticks", "Going straight from one method to the other keeps the first", |rules| {
        rules.select(|verdict| {
            if verdict.old.method != 0 && verdict.new.method != 0 {
                verdict.new.method = verdict.old.method;
            }
        });
    })
    .breaks("ssc/lbp-page"),
    Entry::defect("lbp-r-needs-lbp-w", "MODE SELECT refuses LBP_R without LBP_W", |rules| {
        rules.select(|verdict| {
            if verdict.new.has(ProtectionFields::LBP_R) && !verdict.new.has(ProtectionFields::LBP_W) {
                verdict.outcome = Err(codes::INVALID_FIELD_IN_PARAMETER_LIST.into());
            }
        });
    })
    .breaks("ssc/lbp-flags"),
    Entry::defect("page-shared", "All nexuses share one protection page, as in mhvtl", |rules| {
        rules.selected(|fields, other| *other.fields = fields);
    })
    .breaks("ssc/lbp-per-nexus"),
    Entry::defect("lbp-r-leaks", "Setting LBP_R also sets it for the other open nexuses", |rules| {
        rules.selected(|fields, other| {
            if other.open && fields.has(ProtectionFields::LBP_R) {
                *other.fields = ProtectionFields { flags: other.fields.flags | ProtectionFields::LBP_R, ..fields };
            }
        });
    })
    .breaks("ssc/lbp-per-nexus"),
    Entry::defect("select-disables-others", "Choosing protection on one nexus turns it off on the others", |rules| {
        rules.selected(|_, other| *other.fields = ProtectionFields::default());
    })
    .breaks("ssc/lbp-per-nexus"),
    Entry::defect("new-nexus-inherits", "A new nexus starts with the page that another one chose", |rules| {
        rules.selected(|fields, other| {
            if !other.open {
                *other.fields = fields;
            }
        });
    })
    .breaks("ssc/lbp-per-nexus"),
    Entry::defect("limit-leaves-no-room", "READ BLOCK LIMITS still gives FFFFFFh while protection is on", |rules| {
        rules.end(|command, ending| {
            if command.op == Op::BlockLimits {
                bytes::put(ending.data_in, 1..4, 0xFF_FFFF);
            }
        });
    })
    .breaks("ssc/lbp-limits"),
    Entry::unconfirmed("bad-method-blames-cdb", "An unknown method gives INVALID FIELD IN CDB", |rules| {
        rules.select(|verdict| {
            if verdict.new.method > 2 {
                verdict.outcome = Err(Failure::in_cdb(1));
            }
        });
    })
    .breaks("ssc/lbp-page-sense"),
];
