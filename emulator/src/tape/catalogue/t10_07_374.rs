//! Defects against 07-374r2.

use super::{Entry, edit_sense, pass_if, replace_with_good};
use crate::tape::codes::{self, GUARD_CHECK_FAILED};
use crate::tape::commands::Op;
use crate::tape::drafts::t10_07_374::{bpp, pie_suits_method, wdpr};
use crate::tape::protection::{Method, ProtectionFields};
use crate::tape::settings::Timing;

const DRAFT: &str = "standard=07-374r2";

pub(super) const ENTRIES: &[Entry] = &[
    Entry::defect("fc-is-crc32c", "Method 02h is CRC32C, as it was later ratified", |rules| {
        rules.command(|command| {
            let protection = &mut command.protection;
            for method in [&mut protection.write, &mut protection.read, &mut protection.recover] {
                *method = method.map(|method| if method == Method::FibreChannel { Method::Crc32c } else { method });
            }
        });
    })
    .breaks("ssc/lbp-write-good")
    .on(DRAFT),
    Entry::defect("fc-sent-big-endian", "The Fibre Channel CRC is sent most significant byte first", |rules| {
        rules.sent(|_, spot, _, crc| {
            if spot.method == Method::FibreChannel {
                crc.reverse();
            }
        });
    })
    .breaks("ssc/lbp-read")
    .on(DRAFT),
    Entry::defect("prepended-unchecked", "A prepended CRC is not checked", |rules| {
        rules.check(|command, _, check| pass_if(command.protection.prepended, check));
    })
    .breaks("ssc/lbp-write-check")
    .on(DRAFT),
    Entry::defect("bpp-ignored-on-write", "WRITE looks for the CRC after the data, whatever BPP says", |rules| {
        rules.command(|command| command.protection.prepended &= command.op != Op::Write);
    })
    .breaks("ssc/lbp-write-good")
    .on(DRAFT),
    Entry::defect("bpp-ignored-on-read", "READ appends the CRC, whatever BPP says", |rules| {
        rules.command(|command| command.protection.prepended &= command.op != Op::Read);
    })
    .breaks("07-374r2/placement")
    .on(DRAFT),
    Entry::defect("bpp-ignored-on-recover", "RECOVER BUFFERED DATA appends the CRC, whatever BPP says", |rules| {
        rules.command(|command| command.protection.prepended &= command.op != Op::Recover);
    })
    .breaks("ssc/lbp-recover")
    .on(DRAFT),
    Entry::defect("pie-unchecked", "MODE SELECT accepts a PIE bit that does not suit the method", |rules| {
        rules.select(|verdict| {
            if matches!(verdict.new.method, 1 | 2) && !pie_suits_method(verdict.new) {
                verdict.outcome = Ok(());
            }
        });
    })
    .breaks("07-374r2/pie")
    .on(DRAFT),
    Entry::defect("reserved-codes-accepted", "MODE SELECT accepts the reserved values of BPP and WDPR", |rules| {
        rules.select(|verdict| {
            if bpp(verdict.new) > 1 || wdpr(verdict.new) > 1 {
                verdict.outcome = Ok(());
            }
        });
    })
    .breaks("07-374r2/reserved-codes")
    .on(DRAFT),
    Entry::defect("rbdp-refused", "RBDP cannot be set, although RECOVER BUFFERED DATA exists", |rules| {
        rules.page(|page| page.changeable[6] &= !ProtectionFields::RBDP);
    })
    .breaks("ssc/lbp-flags")
    .on(DRAFT),
    Entry::defect("wdpr-always-current", "A bad CRC is reported at once although WDPR is 01b", |rules| {
        rules.command(|command| command.policy.timing = Timing::Current);
    })
    .breaks("07-374r2/report-later")
    .on(DRAFT),
    Entry::defect("wdpr-always-deferred", "A bad CRC is deferred although WDPR is 00b", |rules| {
        rules.command(|command| command.policy.timing = Timing::Deferred);
    })
    .breaks("07-374r2/report-at-once")
    .on(DRAFT),
    Entry::defect("wdpr-ignored-on-verify", "VERIFY reports a bad CRC at once although WDPR is 01b", |rules| {
        rules.command(|command| {
            if command.op == Op::Verify {
                command.policy.timing = Timing::Current;
            }
        });
    })
    .breaks("07-374r2/report-later")
    .on(DRAFT),
    Entry::defect("wdpr-deferred-marked-current", "The error that WDPR defers comes as current sense", |rules| {
        rules.end(|_, ending| edit_sense(ending, GUARD_CHECK_FAILED, |sense| sense.deferred = false));
    })
    .breaks("07-374r2/report-later")
    .on(DRAFT),
    Entry::defect("verify-compares-first", "VERIFY reports a bad CRC in data-out as a miscompare", |rules| {
        rules.command(|command| {
            if command.op == Op::Verify {
                command.policy.bad_crc = codes::MISCOMPARE;
            }
        });
    })
    .breaks("ssc/lbp-verify")
    .on(DRAFT),
    Entry::defect("smallest-block-empty", "READ BLOCK LIMITS gives a minimum of zero", |rules| {
        rules.end(|command, ending| {
            if let (Op::BlockLimits, Some(minimum)) = (command.op, ending.data_in.get_mut(4..6)) {
                minimum.fill(0);
            }
        });
    })
    .breaks("ssc/block-limits")
    .on(DRAFT),
    Entry::defect("verify16-never-miscompares", "VERIFY (16) passes other data", |rules| {
        rules.end(|command, ending| {
            if command.size == 16 {
                replace_with_good(ending, codes::MISCOMPARE);
            }
        });
    })
    .breaks("ssc/verify-compare")
    .on(DRAFT),
    Entry::defect(
        "recovery-hides-filemark",
        "RECOVER BUFFERED DATA returns GOOD although it has met a filemark",
        |rules| {
            rules.end(|command, ending| {
                if command.op == Op::Recover {
                    replace_with_good(ending, codes::FILEMARK_DETECTED);
                }
            });
        },
    )
    .breaks("07-374r2/recover-stops")
    .on(DRAFT),
];
