use super::*;
use proptest::prelude::*;
use rstest::rstest;

fn bytes(hex: &str) -> Vec<u8> {
    hex.split_whitespace().map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect()
}

fn gate(device: DeviceKind, consent: Consent) -> Gate {
    Gate { device: Some(device), consent, scratch: BlockSet::scratch(&[0x100..=0x1FF], 0x1_0000), ..Gate::default() }
}

/// The least consent under which the command passes.
fn least(device: DeviceKind, cdb: &str, data: &str) -> Option<Consent> {
    let levels = [Consent::None, Consent::Write, Consent::Format];
    levels.into_iter().find(|&consent| gate(device, consent).admit(&bytes(cdb), &bytes(data)).is_ok())
}

#[rstest]
#[case::read("28 00 00 00 00 00 00 00 01 00", "", Some(Consent::None))]
#[case::read_with_naca("28 00 00 00 00 00 00 00 01 04", "", Some(Consent::Format))]
#[case::write_inside("2a 00 00 00 01 ff 00 00 01 00", "", Some(Consent::Write))]
#[case::write_over_the_edge("2a 00 00 00 01 ff 00 00 02 00", "", None)]
#[case::write6_of_zero_is_256("0a 00 01 01 00 00", "", None)]
#[case::write6_of_256_inside("0a 00 01 00 00 00", "", Some(Consent::Write))]
#[case::write_that_wraps("8a 00 ff ff ff ff ff ff ff ff 00 00 01 01 00 00", "", None)]
#[case::write_same_10_of_zero("41 00 00 00 01 00 00 00 00 00", "", None)]
#[case::write_same_16_of_zero("93 00 00 00 00 00 00 00 01 00 00 00 00 00 00 00", "", None)]
#[case::write_same_32_cut_short("7f 00 00 00 00 00 00 18 00 0d 00 00 00 00 00 00 00 00 01 00", "", None)]
#[case::unmap_inside(
    "42 00 00 00 00 00 00 00 18 00",
    "0 16 0 10 0 0 0 0  0 0 0 0 0 0 1 0 0 0 0 8 0 0 0 0",
    Some(Consent::Write)
)]
#[case::unmap_hidden_by_its_header(
    "42 00 00 00 00 00 00 00 18 00",
    "0 0 0 0 0 0 0 0  0 0 0 0 0 0 0 0 0 0 0 8 0 0 0 0",
    None
)]
#[case::format("04 00 00 00 00 00", "", Some(Consent::Format))]
#[case::sanitize_needs_its_own_flag("48 01 00 00 00 00 00 00 00 00", "", None)]
#[case::scattered_of_no_ranges("9f 12 0 0 0 0 0 0 0 0 0 0 0 0 0 0", "", Some(Consent::Write))]
#[case::scattered_without_its_list("9f 12 0 0 0 1 0 0 0 1 0 0 0 2 0 0", "0 0 0 0", None)]
#[case::vendor("c0 00 00 00 00 00", "", Some(Consent::Format))]
#[case::read_long("3e 00 00 00 01 00 00 00 00 00", "", Some(Consent::Format))]
#[case::reassign_outside("07 00 00 00 00 00", "0 0 0 4 0 0 0 5", None)]
#[case::mode_page("15 10 00 00 08 00", "0 0 0 0 0a 02 0 0", Some(Consent::Write))]
#[case::saved_mode_page("15 11 00 00 08 00", "0 0 0 0 0a 02 0 0", Some(Consent::Format))]
#[case::block_descriptor("15 10 00 00 0c 00", "0 0 0 8 0 0 0 9 0 0 2 0", Some(Consent::Format))]
#[case::empty_rebuild("81 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0", "", Some(Consent::Write))]
#[case::rebuild("81 0 0 0 1 0 0 0 0 1 0 0 0 0 0 0", "", Some(Consent::Format))]
fn a_disk_command_needs(#[case] cdb: &str, #[case] data: &str, #[case] consent: Option<Consent>) {
    assert_eq!(least(DeviceKind::Disk, cdb, data), consent);
}

#[rstest]
#[case::scattered16("9f 12 0 0 0 1 0 0 0 2 0 0 0 9 0 0", 32, 32)]
#[case::scattered32("7f 0 0 0 0 0 0 18 0 11 0 0 0 1 0 0 0 2 0 0 0 0 0 0 0 0 0 0 0 0 0 9", 32, 32)]
#[case::token("83 11 0 0 0 0 0 0 0 0 0 0 2 38 0 0", 536, 16)]
fn each_range_of_a_list_is_written(#[case] cdb: &str, #[case] header: usize, #[case] size: usize) {
    let mut data = vec![0; header + 2 * size];
    (data[header + 6], data[header + 11], data[header + size + 7], data[header + size + 11]) = (1, 3, 9, 5);
    assert_eq!(classify(Some(DeviceKind::Disk), &bytes(cdb), &data).writes, [256..259, 9..14]);
    assert!(gate(DeviceKind::Disk, Consent::Format).admit(&bytes(cdb), &data).is_err());
}

/// The gate reads the bytes, and the suites have layouts. Both must find the same blocks.
#[rstest]
fn a_command_writes_where_its_layout_says(
    #[values(
        "xdwrite",
        "xdwriteread",
        "xpwrite",
        "rebuild",
        "xdwrite_extended",
        "regenerate",
        "xdread",
        "atomic",
        "stream"
    )]
    kind: &str,
) {
    let suites = crate::Suites::builtin().unwrap();
    let of_kind: Vec<_> =
        suites.commands.iter().filter(|command| command.kinds.iter().any(|own| own == kind)).collect();
    assert!(of_kind.len() >= 2);
    for command in of_kind {
        let mut cdb = command.opcode.blank_cdb(command.length);
        command.fields.values().for_each(|field| field.put(&mut cdb, field.max()));
        command.fields["lba"].put(&mut cdb, 0x0102_0304);
        command.fields["blocks"].put(&mut cdb, 0x0506);
        let wanted = (!matches!(kind, "regenerate" | "xdread")).then_some(0x0102_0304..0x0102_080A);
        assert_eq!(classify(Some(DeviceKind::Disk), &cdb, &[]).writes, Vec::from_iter(wanted), "{}", command.title);
    }
}

#[rstest]
#[case::read_position("34 00 00 00 00 00 00 00 00 00", "", Consent::None)]
#[case::read_moves("08 00 00 00 01 00", "", Consent::Write)]
#[case::read16_moves("88 0 0 0 0 0 0 0 0 0 0 0 0 1 0 0", "", Consent::Write)]
#[case::erase_is_no_write_same("93 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0", "", Consent::Write)]
#[case::a_disks_read_is_unknown("28 00 00 00 00 00 00 00 01 00", "", Consent::Format)]
#[case::block_length("15 10 00 00 0c 00", "0 0 10 8 0 0 0 0 0 0 2 0", Consent::Write)]
#[case::partitioning("15 10 00 00 08 00", "0 0 10 0 11 02 0 1", Consent::Format)]
fn a_tape_command_needs(#[case] cdb: &str, #[case] data: &str, #[case] consent: Consent) {
    assert_eq!(least(DeviceKind::Tape, cdb, data), Some(consent));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..ProptestConfig::with_cases(4000) })]

    #[test]
    fn what_passes_without_consent_has_no_effect(cdb in prop::collection::vec(any::<u8>(), 0..40), data: Vec<u8>) {
        for device in [DeviceKind::Disk, DeviceKind::Tape] {
            if let Ok(effect) = gate(device, Consent::None).admit(&cdb, &data) {
                prop_assert_eq!(effect, Effect::default());
            }
        }
    }

    #[test]
    fn a_set_of_blocks_holds_what_was_added(ranges in prop::collection::vec((0..60_u64, 0..9_u64), 0..12)) {
        let mut set = BlockSet::default();
        ranges.iter().for_each(|&(start, length)| set.add(start..start + length));
        for lba in 0..70 {
            let added = ranges.iter().any(|&(start, length)| (start..start + length).contains(&lba));
            prop_assert_eq!(set.covers(&(lba..lba + 1)), added);
        }
    }
}
