//! Defects in the data that describes a disk: INQUIRY, its VPD pages and READ CAPACITY.

use super::helpers::*;

pub(super) const ENTRIES: &[Entry] = &[
    Entry::defect("protect-bit-clear", "INQUIRY has PROTECT=0 although the medium has PI", |rules| {
        rules.end(|_, ending| ending.edit_inquiry(5..6, |byte| byte & !1))
    })
    .breaks("sbc/claims-format"),
    Entry::defect("spt-omits-current-type", "SPT says type 1 only, on a type 2 format", |rules| {
        rules.end(|_, ending| ending.edit_vpd(0x86, 4..5, |byte| byte & !0x38))
    })
    .breaks("sbc/format-refused")
    .on("type=2&without=vpd_b4"),
    Entry::defect("vpd-86-wrong-length", "The Extended INQUIRY page has a PAGE LENGTH of 38h", |rules| {
        rules.end(|_, ending| ending.edit_vpd(0x86, 2..4, |_| 0x38))
    })
    .breaks("sbc/claims-pages"),
    Entry::defect("b4-omits-current-type", "With SPT=110b, page B4h does not list the type in use", |rules| {
        rules.end(|_, ending| ending.edit_block_lengths(5..6, |types| types & !0x02))
    })
    .breaks("sbc/claims-format")
    .on("spt=6"),
    Entry::defect("b4-lengths-count-pi", "The block lengths of page B4h include PI", |rules| {
        rules.end(|_, ending| ending.edit_block_lengths(0..4, |length| length + 8))
    })
    .breaks("sbc/claims-pages")
    .on("block_lengths=4096"),
    Entry::unconfirmed("b4-contradicts-86", "Page B4h denies the GRD_CHK that page 86h claims", |rules| {
        rules.end(|_, ending| ending.edit_block_lengths(4..5, |flags| flags & !0x04))
    })
    .breaks("sbc/claims-agree"),
    Entry::defect("p-type-reserved", "Type 3 is reported as P_TYPE=011b", |rules| {
        rules.end(|_, ending| ending.edit_capacity_16(12..13, |byte| if byte == 0x05 { 0x07 } else { byte }))
    })
    .breaks("sbc/claims-format")
    .on("type=3"),
    Entry::defect("p-type-always-zero", "READ CAPACITY (16) reports every protected format as type 1", |rules| {
        rules.end(|_, ending| ending.edit_capacity_16(12..13, |byte| byte & 1))
    })
    .breaks("sbc/format-accepted"),
    Entry::defect("prot-en-clear-type3", "PROT_EN is zero on a type 3 format", |rules| {
        rules.end(|_, ending| ending.edit_capacity_16(12..13, |byte| if byte == 0x05 { 0x04 } else { byte }))
    })
    .breaks("sbc/format-accepted"),
    Entry::defect("capacity10-counts-pi", "The block length of READ CAPACITY (10) includes PI", |rules| {
        rules.end(|cmd, ending| ending.edit_capacity_10(4..8, |_| cmd.layout.stored_len() as u64))
    })
    .breaks("sbc/claims-capacity"),
    Entry::defect("block-descriptor-counts-pi", "The block length of MODE SENSE includes PI", |rules| {
        rules.end(|cmd, ending| ending.edit_block_descriptor(|length| length + 8 * cmd.layout.tuples() as u64))
    })
    .breaks("sbc/format-pi")
    .on("type=0"),
    Entry::defect("checks-unclaimed-guard", "Reads check the guard although GRD_CHK=0", |rules| {
        rules.command(|cmd| cmd.policy.checks.guard |= cmd.op == Read)
    })
    .breaks("sbc/chk-bits")
    .on("grd_chk=0"),
    Entry::defect("checks-unclaimed-app-tag", "Reads check the application tag although APP_CHK=0", |rules| {
        rules.command(|cmd| cmd.policy.checks.app_tag |= cmd.op == Read)
    })
    .breaks("sbc/chk-bits")
    .on("type=2&app_chk=0"),
    Entry::defect("checks-unclaimed-ref-tag", "Reads check the reference tag although REF_CHK=0", |rules| {
        rules.command(|cmd| cmd.policy.checks.ref_tag |= cmd.op == Read)
    })
    .breaks("sbc/chk-bits")
    .on("ref_chk=0"),
    Entry::unconfirmed("type0-reports-p-type", "Without PI, P_TYPE is 010b beside a PROT_EN of zero", |rules| {
        rules.end(|_, ending| ending.edit_capacity_16(12..13, |byte| if byte == 0 { 0b0100 } else { byte }));
    })
    .breaks("sbc/claims-no-type"),
    Entry::unconfirmed(
        "cdb32-not-listed",
        "The list of commands leaves out the 32-byte ones, as SCST's once did",
        |rules| {
            rules.end(|_, ending| {
                if let ([0xA3, 0x0C, 0, ..], Some(list)) = (ending.cdb, ending.data_in.get(4..)) {
                    let kept: Vec<u8> = list.chunks(8).filter(|entry| entry[0] != 0x7F).flatten().copied().collect();
                    *ending.data_in = [&(kept.len() as u32).to_be_bytes()[..], &kept].concat();
                }
            });
        },
    )
    .breaks("sbc/claims-commands"),
];
