//! Defects and variants of fast formats, and of a change of the block length.

use super::helpers::*;

/// A thin disk would unmap every block, and so show nothing of what a fast format leaves.
const FAST: &str = "fast_format=1&thin=0";
const THIN_RULES: &str = "sbc/unmapped-pi sbc/verify-unmapped sbc/write-same-unmap";

pub(super) const ENTRIES: &[Entry] = &[
    Entry::defect("fast-format-keeps-type", "A fast format ignores FMTPINFO", |rules| {
        rules.format_verdict(|request, verdict| {
            if verdict.is_ok() && request.ffmt != 0 {
                *verdict = Ok(request.plan(request.current.protection, 0));
            }
        })
    })
    .breaks("sbc/format-accepted")
    .on(FAST),
    Entry::defect("fast-format-keeps-length", "A fast format ignores the block descriptor's length", |rules| {
        rules.format_request(|request| set_if(&mut request.block, request.current.block, request.ffmt != 0))
    })
    .breaks("sbc/format-pi")
    .on(FAST),
    Entry::defect(
        "fast-format-fails-unchecked-read",
        "After a fast format, an unwritten block fails its guard check under every protect code",
        |rules| {
            rules.format_verdict(|request, verdict| {
                for plan in verdict.iter_mut().filter(|_| request.ffmt != 0) {
                    plan.unreadable = Some(codes::check_failed(0xB)[0]);
                }
            })
        },
    )
    .breaks("sbc/fast-format")
    .on(FAST),
    Entry::defect(
        "fast-format-turns-checks-off",
        "After a fast format, READ checks no block, not even one that has been written since",
        |rules| rules.check(|cmd, _, check| check.skip_if(cmd.op == Read && cmd.context.history.was_format_fast)),
    )
    .breaks("sbc/read-guard")
    .on(FAST),
    Entry::variant("fast-format-leaves-old-pi", "After a fast format, unwritten blocks fail their checks", |_| {})
        .lacks(THIN_RULES)
        .on(FAST),
    Entry::variant("fast-format-leaves-escapes", "After a fast format, unwritten blocks have PI of FFh", |rules| {
        rules.format_verdict(|_, verdict| {
            verdict.iter_mut().for_each(|plan| plan.first.edit_tuples(|_, tuple| *tuple = Tuple::ALL_ONES))
        })
    })
    .lacks(THIN_RULES)
    .on(FAST),
    Entry::variant("fast-format-refuses-other-type", "A fast format cannot change the protection type", |rules| {
        rules.format_verdict(|request, verdict| {
            let changes = verdict.as_ref().is_ok_and(|plan| plan.first.layout.protection != request.current.protection);
            refuse_if(verdict, codes::INVALID_FAST_FORMAT, request.ffmt != 0 && changes)
        })
    })
    .on("fast_format=1"),
    Entry::variant(
        "block-length-change-corrupts",
        "MODE SELECT with another block length leaves the format corrupt until FORMAT UNIT",
        |rules| rules.policy.new_length_corrupts = true,
    ),
];
