//! Defects of the third-party XOR commands of SBC-2 r11.

use super::kit::*;
use piconform_scsi::sense::SenseKey;

const DRAFT: &str = "standard=sbc2r11";

pub(super) const ENTRIES: &[Entry] = &[
    Entry::defect("port-control-ignored", "A disk with one port accepts PORT CONTROL=01b", |r| {
        r.command(|c| c.overlook_flag(0, c.op.is_third_party_xor()))
    })
    .breaks("sbc2r11/port-control")
    .on(DRAFT),
    Entry::defect(
        "xdwrite-extended-ignores-disable-write",
        "XDWRITE EXTENDED writes although DISABLE WRITE is set",
        |r| r.command(|c| c.overlook_flag(2, c.op == XdWriteExtended)),
    )
    .breaks("sbc2r11/update-write")
    .on(DRAFT),
    Entry::defect(
        "xdwrite-extended-sends-new-data",
        "XDWRITE EXTENDED (16) sends its data-out on in place of the XOR",
        |r| r.combined(|c, _, new, result| set(result, new.clone(), c.is(XdWriteExtended, 16))),
    )
    .breaks("sbc2r11/update-write")
    .on(DRAFT),
    Entry::defect("xdwrite-extended32-uses-own-lba", "XDWRITE EXTENDED (32) ignores the secondary LBA", |r| {
        r.secondary(|c, order| set(&mut order.lba, c.lba, c.is(XdWriteExtended, 32)))
    })
    .breaks("sbc2r11/update-write")
    .on(DRAFT),
    Entry::defect(
        "xdwrite-extended64-wrong-lba",
        "XDWRITE EXTENDED (64) updates the block after the secondary LBA",
        |r| r.secondary(|c, order| order.lba = order.lba.saturating_add(c.is(XdWriteExtended, 64).into())),
    )
    .breaks("sbc2r11/update-write")
    .on(DRAFT),
    Entry::defect("xdwrite-extended-hides-failure", "XDWRITE EXTENDED returns GOOD although its XPWRITE failed", |r| {
        r.secondary(|c, order| order.matters &= c.op != XdWriteExtended)
    })
    .breaks("sbc2r11/secondary-error")
    .on(DRAFT),
    Entry::defect("rebuild-ignores-intermediate-data", "REBUILD leaves the intermediate data out of the XOR", |r| {
        r.command(|c| c.overlook_flag(2, c.op == Rebuild))
    })
    .breaks("sbc2r11/rebuild")
    .on(DRAFT),
    Entry::defect("rebuild-later-source-uses-own-lba", "REBUILD reads all sources but the first at its own LBA", |r| {
        r.secondary(|c, order| set(&mut order.lba, c.lba, c.op == Rebuild && order.index > 0))
    })
    .breaks("sbc2r11/rebuild")
    .on(DRAFT),
    Entry::defect("rebuild-hides-failure", "REBUILD takes a source that failed for zeros", |r| {
        r.secondary(|c, order| order.matters &= c.op != Rebuild)
    })
    .breaks("sbc2r11/secondary-error")
    .on(DRAFT),
    Entry::unconfirmed("rebuild-error-lacks-lba", "A failed REBUILD does not report the LBA", |r| {
        r.end(|c, e| {
            e.edit_sense(SenseKey::ABORTED_COMMAND, |sense| set(&mut sense.information, None, c.op == Rebuild))
        })
    })
    .breaks("sbc2r11/rebuild-progress")
    .on(DRAFT),
    Entry::defect("regenerate-omits-own-blocks", "REGENERATE leaves its own medium out of the XOR", |r| {
        r.combined(|c, _, others, result| set(result, others.clone(), c.op == Regenerate))
    })
    .breaks("sbc2r11/regenerate")
    .on(DRAFT),
    Entry::defect(
        "regenerate32-ignores-intermediate-data",
        "REGENERATE (32) leaves the intermediate data out of the XOR",
        |r| r.command(|c| c.overlook_flag(2, c.is(Regenerate, 32))),
    )
    .breaks("sbc2r11/regenerate")
    .on(DRAFT),
    Entry::defect("regenerate-result-needs-exact-range", "XDREAD cannot fetch a part of REGENERATE's result", |r| {
        r.policy.xdread_subsets = false
    })
    .breaks("sbc2r11/regenerate")
    .on(DRAFT),
    Entry::unconfirmed("regenerate-size-ignored", "REGENERATE may exceed MAXIMUM REGENERATE SIZE", |r| {
        r.policy.regenerate_limit = u64::MAX
    })
    .breaks("sbc2r11/size-refused")
    .on(DRAFT),
    Entry::defect("regenerate-ignores-reservation", "REGENERATE runs under another nexus's reservation", |r| {
        r.command(|c| c.policy.heeds_reservations &= c.op != Regenerate)
    })
    .breaks("sbc2r11/reservation")
    .on(DRAFT),
    Entry::defect(
        "xdwrite-extended-ignores-reservation",
        "XDWRITE EXTENDED runs under another nexus's reservation",
        |r| r.command(|c| c.policy.heeds_reservations &= c.op != XdWriteExtended),
    )
    .breaks("sbc2r11/reservation")
    .on(DRAFT),
    Entry::defect("secondary-error-wrong-key", "A secondary error has the key COPY ABORTED", |r| {
        r.end(|_, e| {
            e.edit_sense(SenseKey::ABORTED_COMMAND, |sense| {
                set(&mut sense.code.key, SenseKey::COPY_ABORTED, sense.command_specific != 0)
            })
        })
    })
    .breaks("sbc2r11/secondary-error")
    .on(DRAFT),
    Entry::defect("secondary-error-not-nested", "The sense data of a secondary error is not passed on", |r| {
        r.end(|_, e| {
            e.edit_sense(SenseKey::ABORTED_COMMAND, |sense| {
                sense.command_specific &= 0xFFFF;
                sense.additional.clear();
            });
        })
    })
    .breaks("sbc2r11/nested-sense")
    .on(DRAFT),
    Entry::defect("secondary-error-wrong-source", "A secondary error always names the first source", |r| {
        r.end(|_, e| e.edit_sense(SenseKey::ABORTED_COMMAND, |sense| sense.command_specific &= !0xFF00))
    })
    .breaks("sbc2r11/nested-sense")
    .on(DRAFT),
    Entry::defect("secondary-error-sets-both-pointers", "Both pointers of a secondary error are set", |rules| {
        rules.end(|_, ending| {
            ending.edit_sense(SenseKey::ABORTED_COMMAND, |sense| {
                if sense.command_specific >> 16 != 0 {
                    sense.command_specific |= 0x1212_0000;
                }
            });
        });
    })
    .breaks("sbc2r11/nested-sense")
    .on(DRAFT),
    Entry::unconfirmed(
        "regenerate-leaves-pi-out",
        "The result of REGENERATE has the PI of the disk's own blocks",
        |rules| {
            rules.combined(|cmd, own, _, result| result.take_pi(own, cmd.op == Regenerate));
        },
    )
    .breaks("sbc2r11/pi")
    .on("standard=sbc2r11&type=1"),
    Entry::unconfirmed("xdwrite-extended-unchecked", "XDWRITE EXTENDED does not check its data-out", |rules| {
        rules.check(|cmd, _, check| check.skip(cmd.op == XdWriteExtended));
    })
    .breaks("sbc2r11/pi")
    .on("standard=sbc2r11&type=1"),
];
