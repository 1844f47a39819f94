//! Defects of the third-party XOR commands of SBC-2 r11.

use super::helpers::*;
use piconform_scsi::sense::SenseKey;

const DRAFT: &str = "standard=sbc2r11";

pub(super) const ENTRIES: &[Entry] = &[
    Entry::defect("port-control-ignored", "A disk with one port accepts PORT CONTROL=01b", |rules| {
        rules.command(|cmd| cmd.ignore_flag_if(0, cmd.op.is_third_party_xor()))
    })
    .breaks("sbc2r11/port-control")
    .on(DRAFT),
    Entry::defect(
        "xdwrite-extended-ignores-disable-write",
        "XDWRITE EXTENDED writes although DISABLE WRITE is set",
        |rules| rules.command(|cmd| cmd.ignore_flag_if(2, cmd.op == XdWriteExtended)),
    )
    .breaks("sbc2r11/update-write")
    .on(DRAFT),
    Entry::defect(
        "xdwrite-extended-sends-new-data",
        "XDWRITE EXTENDED (16) sends its data-out on in place of the XOR",
        |rules| rules.combined(|cmd, _, new, result| set_if(result, new.clone(), cmd.is(XdWriteExtended, 16))),
    )
    .breaks("sbc2r11/update-write")
    .on(DRAFT),
    Entry::defect("xdwrite-extended32-uses-own-lba", "XDWRITE EXTENDED (32) ignores the secondary LBA", |rules| {
        rules.secondary(|cmd, secondary| set_if(&mut secondary.lba, cmd.lba, cmd.is(XdWriteExtended, 32)))
    })
    .breaks("sbc2r11/update-write")
    .on(DRAFT),
    Entry::defect(
        "xdwrite-extended64-wrong-lba",
        "XDWRITE EXTENDED (64) updates the block after the secondary LBA",
        |rules| {
            rules.secondary(|cmd, secondary| {
                secondary.lba = secondary.lba.saturating_add(cmd.is(XdWriteExtended, 64).into())
            })
        },
    )
    .breaks("sbc2r11/update-write")
    .on(DRAFT),
    Entry::defect(
        "xdwrite-extended-hides-failure",
        "XDWRITE EXTENDED returns GOOD although its XPWRITE failed",
        |rules| rules.secondary(|cmd, secondary| secondary.failure_ends_primary &= cmd.op != XdWriteExtended),
    )
    .breaks("sbc2r11/secondary-error")
    .on(DRAFT),
    Entry::defect(
        "rebuild-ignores-intermediate-data",
        "REBUILD leaves the intermediate data out of the XOR",
        |rules| rules.command(|cmd| cmd.ignore_flag_if(2, cmd.op == Rebuild)),
    )
    .breaks("sbc2r11/rebuild")
    .on(DRAFT),
    Entry::defect(
        "rebuild-later-source-uses-own-lba",
        "REBUILD reads all sources but the first at its own LBA",
        |rules| {
            rules.secondary(|cmd, secondary| {
                set_if(&mut secondary.lba, cmd.lba, cmd.op == Rebuild && secondary.index > 0)
            })
        },
    )
    .breaks("sbc2r11/rebuild")
    .on(DRAFT),
    Entry::defect("rebuild-hides-failure", "REBUILD takes a source that failed for zeros", |rules| {
        rules.secondary(|cmd, secondary| secondary.failure_ends_primary &= cmd.op != Rebuild)
    })
    .breaks("sbc2r11/secondary-error")
    .on(DRAFT),
    Entry::unconfirmed("rebuild-error-lacks-lba", "A failed REBUILD does not report the LBA", |rules| {
        rules.end(|cmd, ending| {
            ending
                .edit_sense(SenseKey::ABORTED_COMMAND, |sense| set_if(&mut sense.information, None, cmd.op == Rebuild))
        })
    })
    .breaks("sbc2r11/rebuild-progress")
    .on(DRAFT),
    Entry::defect("regenerate-omits-own-blocks", "REGENERATE leaves its own medium out of the XOR", |rules| {
        rules.combined(|cmd, _, others, result| set_if(result, others.clone(), cmd.op == Regenerate))
    })
    .breaks("sbc2r11/regenerate")
    .on(DRAFT),
    Entry::defect(
        "regenerate32-ignores-intermediate-data",
        "REGENERATE (32) leaves the intermediate data out of the XOR",
        |rules| rules.command(|cmd| cmd.ignore_flag_if(2, cmd.is(Regenerate, 32))),
    )
    .breaks("sbc2r11/regenerate")
    .on(DRAFT),
    Entry::defect(
        "regenerate-result-needs-exact-range",
        "XDREAD cannot fetch a part of REGENERATE's result",
        |rules| rules.policy.xdread_subsets = false,
    )
    .breaks("sbc2r11/regenerate")
    .on(DRAFT),
    Entry::unconfirmed("regenerate-size-ignored", "REGENERATE may exceed MAXIMUM REGENERATE SIZE", |rules| {
        rules.policy.regenerate_limit = u64::MAX
    })
    .breaks("sbc2r11/size-refused")
    .on(DRAFT),
    Entry::defect("regenerate-ignores-reservation", "REGENERATE runs under another nexus's reservation", |rules| {
        rules.command(|cmd| cmd.policy.obeys_reservations &= cmd.op != Regenerate)
    })
    .breaks("sbc2r11/reservation")
    .on(DRAFT),
    Entry::defect(
        "xdwrite-extended-ignores-reservation",
        "XDWRITE EXTENDED runs under another nexus's reservation",
        |rules| rules.command(|cmd| cmd.policy.obeys_reservations &= cmd.op != XdWriteExtended),
    )
    .breaks("sbc2r11/reservation")
    .on(DRAFT),
    Entry::defect(
        "third-party-refuses-all-registrants",
        "Under an All Registrants reservation, only the nexus that made it may send third-party XOR commands",
        |rules| rules.command(|cmd| cmd.policy.all_registrants_have_access &= !cmd.op.is_third_party_xor()),
    )
    .breaks("sbc2r11/reservation")
    .on(DRAFT),
    Entry::defect("secondary-error-wrong-key", "A secondary error has the key COPY ABORTED", |rules| {
        rules.end(|_, ending| {
            ending.edit_sense(SenseKey::ABORTED_COMMAND, |sense| {
                set_if(&mut sense.code.key, SenseKey::COPY_ABORTED, sense.command_specific != 0)
            })
        })
    })
    .breaks("sbc2r11/secondary-error")
    .on(DRAFT),
    Entry::defect("secondary-error-not-nested", "The sense data of a secondary error is not passed on", |rules| {
        rules.end(|_, ending| {
            ending.edit_sense(SenseKey::ABORTED_COMMAND, |sense| {
                sense.command_specific &= 0xFFFF;
                sense.additional.clear();
            });
        })
    })
    .breaks("sbc2r11/nested-sense")
    .on(DRAFT),
    Entry::defect("secondary-error-wrong-source", "A secondary error always names the first source", |rules| {
        rules.end(|_, ending| ending.edit_sense(SenseKey::ABORTED_COMMAND, |sense| sense.command_specific &= !0xFF00))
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
            rules.combined(|cmd, own, _, result| result.copy_pi_if(own, cmd.op == Regenerate));
        },
    )
    .breaks("sbc2r11/pi")
    .on("standard=sbc2r11&type=1"),
    Entry::unconfirmed("xdwrite-extended-unchecked", "XDWRITE EXTENDED does not check its data-out", |rules| {
        rules.check(|cmd, _, check| check.skip_if(cmd.op == XdWriteExtended));
    })
    .breaks("sbc2r11/pi")
    .on("standard=sbc2r11&type=1"),
];
