//! Defects of formats with several protection intervals in a block.

use super::helpers::*;

const TYPE_2: &str = "type=2&block=4096&exponent=3";
const TYPE_3: &str = "type=3&exponent=2";

pub(super) const ENTRIES: &[Entry] = &[
    Entry::defect("interval-read-checks-first-only", "READ checks only the first interval of each block", |rules| {
        rules.check(|cmd, spot, check| check.skip_if(cmd.op == Read && spot.interval() > 0))
    })
    .breaks("sbc/read-guard")
    .on(TYPE_2),
    Entry::defect("interval-write-checks-first-only", "WRITE checks only the first interval of each block", |rules| {
        rules.check(|cmd, spot, check| check.skip_if(cmd.op == Write && spot.interval() > 0))
    })
    .breaks("sbc/write-guard")
    .on(TYPE_2),
    Entry::defect(
        "interval-verify-checks-first-only",
        "VERIFY checks only the first interval of each block on the medium",
        |rules| {
            rules.check(|cmd, spot, check| {
                check.skip_if(cmd.op == Verify && spot.side == Side::Medium && spot.interval() > 0)
            })
        },
    )
    .breaks("sbc/read-guard")
    .on(TYPE_2),
    Entry::defect(
        "interval-compares-first-only",
        "VERIFY compares the PI of only the first interval of each block",
        |rules| rules.check(|_, spot, check| check.skip_if(spot.side == Compare && spot.interval() > 0)),
    )
    .breaks("sbc/compare-pi")
    .on(TYPE_2),
    Entry::defect(
        "interval-type3-last-guard-unchecked",
        "On type 3, the guard of a block's last interval is not checked",
        |rules| {
            rules.check(|cmd, spot, check| {
                check.on.guard &=
                    cmd.protection() != 3 || spot.interval() == 0 || spot.interval() + 1 < cmd.layout.tuples()
            })
        },
    )
    .breaks("sbc/write-guard")
    .on(TYPE_3),
    Entry::defect(
        "interval-later-app-tag-unchecked",
        "Only the first application tag of each block is checked",
        |rules| rules.check(|_, spot, check| check.on.app_tag &= spot.interval() == 0),
    )
    .breaks("sbc/read-app-tag")
    .on(TYPE_2),
    Entry::defect("interval-ref-tag-counts-blocks", "The expected reference tag rises once for each block", |rules| {
        rules.check(|cmd, spot, check| {
            if let Some(expected) = cmd.expected.filter(|_| spot.side != Compare) {
                check.expected.ref_tag = expected.ref_tag.wrapping_add(spot.block() as u32);
            }
        })
    })
    .breaks("sbc/read-good-pi")
    .on(TYPE_2),
    Entry::defect(
        "interval-escape-covers-block",
        "An escape in a block's first interval turns off the checks of the others",
        |rules| {
            rules.check(|_, spot, check| {
                let first = spot.blocks.tuple(spot.index - spot.interval());
                check.escaped |= spot.side == Side::Medium && spot.interval() > 0 && first.app_tag == u16::MAX;
            })
        },
    )
    .breaks("sbc/escape-interval")
    .on(TYPE_2),
    Entry::defect("interval-later-escape-ignored", "An escape counts only in a block's first interval", |rules| {
        rules.check(|_, spot, check| check.escaped &= spot.interval() == 0 || check.found.ref_tag == u32::MAX)
    })
    .breaks("sbc/escape")
    .on(TYPE_2),
    Entry::defect(
        "interval-generates-first-only",
        "WRPROTECT=000b gives a guard to only the first interval of each block",
        |rules| {
            rules.stored(|cmd, spot, tuple| {
                set_if(tuple, Tuple::ALL_ONES, cmd.has_code(Write, 0) && spot.interval() > 0)
            })
        },
    )
    .breaks("sbc/pi-generated")
    .on(TYPE_2),
    Entry::defect(
        "interval-write-same-counts-blocks",
        "WRITE SAME raises each reference tag by one for each block",
        |rules| {
            rules.stored(|cmd, spot, tuple| {
                if cmd.is(WriteSame, 32) && cmd.protect != 0 && *tuple != Tuple::ALL_ONES {
                    tuple.ref_tag = spot.blocks.tuple(spot.interval()).ref_tag.wrapping_add(spot.block() as u32);
                }
            })
        },
    )
    .breaks("sbc/write-same")
    .on(TYPE_2),
    Entry::defect(
        "interval-format-initializes-first-only",
        "A format leaves PI of zeros in all intervals of a block but the first",
        |rules| {
            rules.format_verdict(|_, verdict| {
                verdict
                    .iter_mut()
                    .for_each(|plan| plan.first.edit_tuples(|index, tuple| set_if(tuple, ZEROS, index > 0)))
            })
        },
    )
    .breaks("sbc/format-pi")
    .on(TYPE_2),
    Entry::defect("exponent-ignored", "A format accepts any exponent and makes one interval", |rules| {
        rules.format_request(|request| request.exponent = 0)
    })
    .breaks("sbc/format-accepted"),
    Entry::defect("exponent-accepted-for-type0", "A type 0 format accepts an exponent", |rules| {
        rules.format_request(|request| set_if(&mut request.exponent, 0, request.fmtpinfo == 0))
    })
    .breaks("sbc/format-header"),
    Entry::defect("exponent-accepted-for-type1", "A type 1 format accepts an exponent", |rules| {
        rules.format_request(|request| set_if(&mut request.exponent, 0, request.fmtpinfo == 0b10))
    })
    .breaks("sbc/format-header"),
    Entry::defect(
        "exponent-odd-interval-accepted",
        "A format accepts the exponent that leaves intervals of odd length",
        |rules| {
            rules.format_request(|request| {
                if u32::from(request.exponent) == request.block.trailing_zeros() && request.fmtpinfo == 0b11 {
                    request.exponent -= 1;
                }
            })
        },
    )
    .breaks("sbc/format-header")
    .on("block=520"),
    Entry::defect(
        "exponent-fractional-interval-accepted",
        "A format accepts exponents that do not divide the block",
        |rules| {
            rules.format_request(|request| {
                if u32::from(request.exponent) > request.block.trailing_zeros() {
                    request.exponent = 0;
                }
            })
        },
    )
    .breaks("sbc/format-header"),
    Entry::defect("exponent-accepted-unsupported", "A format accepts an exponent although P_I_I_SUP=0", |rules| {
        rules.format_request(|request| set_if(&mut request.exponent, 0, request.fmtpinfo == 0b11))
    })
    .breaks("sbc/format-no-intervals")
    .on("intervals=0"),
    Entry::defect("exponent-unreported", "P_I_EXPONENT is always zero", |rules| {
        rules.end(|_, ending| ending.edit_capacity_16(13..14, |_| 0))
    })
    .breaks("sbc/format-accepted"),
    Entry::defect("intervals-unclaimed", "P_I_I_SUP is zero on a format with intervals", |rules| {
        rules.end(|_, ending| {
            ending.edit_vpd(0x86, 7..8, |flags| flags & !0x10);
            ending.edit_block_lengths(4..5, |flags| flags & !0x40);
        })
    })
    .breaks("sbc/format-no-intervals")
    .on(TYPE_2),
];
