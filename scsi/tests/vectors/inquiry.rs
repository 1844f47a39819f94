//! Standard INQUIRY data, and VPD pages 83h, 86h and B4h.

use crate::hex;
use piconform_scsi::inquiry::{self, Protection, Standard};
use piconform_scsi::pi::ProtectionType::{self, Type1, Type2, Type3};
use proptest::prelude::*;
use rstest::rstest;

fn standard(additional_length: u8) -> Vec<u8> {
    let head = [0x21, 0x80, 0x06, 0x12, additional_length, 0x01, 0, 0x02];
    [&head[..], b"ACME    TAPE DRIVE\0\0\0\0\0\0 1\xFF ", &[0; 22], &hex("04 60 00 00 05 20")].concat()
}

#[rstest]
#[case::none(&[], false)]
#[case::sbc3_with_spc7_and_zbc(&[0x04C8, 0x0700, 0x0620], false)]
#[case::sbc3_over_sas(&[0x04C0, 0x0C80], false)]
#[case::sbc4(&[0x04C0, 0x0602], true)]
#[case::sbc5(&[0x06C2], true)]
#[case::sbc6(&[0x0720], true)]
#[case::unassigned(&[0x0780], true)]
fn the_edition_follows_the_version_descriptors(#[case] versions: &[u16], #[case] expected: bool) {
    assert_eq!(Standard { versions: versions.to_vec(), ..Standard::default() }.claims_sbc4_or_newer(), expected);
}

#[test]
fn standard_data() {
    let expected = Standard {
        removable: true,
        qualifier: 1,
        device_type: 1,
        protect: true,
        vendor: "ACME".into(),
        product: "TAPE DRIVE".into(),
        revision: "1\u{FFFD}".into(),
        versions: vec![0x0460, 0x0520],
    };
    assert_eq!(Standard::parse(&standard(91)).as_ref(), Some(&expected));
    assert_eq!(Standard::parse(&standard(31)), Some(Standard { versions: Vec::new(), ..expected }));
}

#[test]
fn designators() {
    let page = hex("00 83 00 12  02 01 00 02 41 42  61 93 00 02 50 01  01 03 00 02 60 02  01 02 00 01 ff");
    assert_eq!(inquiry::designator(&page, 0, 3), Some(&[0x60, 0x02][..]));
    assert_eq!(inquiry::designator(&page, 1, 3), Some(&[0x50, 0x01][..]));
    assert_eq!(inquiry::designator(&page, 0, 2), None);
    assert_eq!(inquiry::designator(&page[..21], 0, 3), None);
}

#[rstest]
#[case(0x00, &[Type1])]
#[case(0x08, &[Type1, Type2])]
#[case(0x10, &[Type2])]
#[case(0x18, &[Type1, Type3])]
#[case(0x20, &[Type3])]
#[case(0x28, &[Type2, Type3])]
#[case(0x30, &[])]
#[case(0xF8, &[Type1, Type2, Type3])]
fn spt(#[case] byte4: u8, #[case] types: &[ProtectionType]) {
    let page = [0, 0x86, 0, 0x3C, byte4];
    assert_eq!(Protection::from_extended(&page).types, types);
    assert_eq!(inquiry::spt(&page) == inquiry::SPT_SEE_LENGTHS, types.is_empty());
}

/// One bit at a time: GRD_CHK, APP_CHK, REF_CHK, NO_PI_CHK, P_I_I_SUP.
#[rstest]
#[case(0, "04 00 00 00", 0x04)]
#[case(1, "02 00 00 00", 0x02)]
#[case(2, "01 00 00 00", 0x01)]
#[case(3, "00 00 00 20", 0x08)]
#[case(4, "00 00 00 10", 0x40)]
fn flags_in_both_pages(#[case] which: usize, #[case] extended: &str, #[case] descriptor: u8) {
    let extended = Protection::from_extended(&hex(&format!("00 86 00 3c {extended}")));
    for found in [extended, Protection::from_descriptor(&[0, 0, 2, 0, descriptor, 0, 0, 0])] {
        let flags = [found.grd_chk, found.app_chk, found.ref_chk, found.no_pi_chk, found.p_i_i_sup];
        assert_eq!(flags, std::array::from_fn(|index| index == which));
    }
}

#[test]
fn types_by_block_length() {
    let page = hex("00 b4 00 10  00 00 02 00 07 03 00 00  00 00 10 00 47 0c 00 00");
    let types =
        |length| inquiry::length_descriptor(&page, length).map(|found| Protection::from_descriptor(found).types);
    assert_eq!([512, 4096, 520].map(types), [Some(vec![Type1]), Some(vec![Type2, Type3]), None]);
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn any_data_decodes_within_its_bytes(data in crate::noise(), association in 0..4u8, kind in 0..16u8) {
        prop_assert_eq!(Standard::parse(&data).is_some(), data.len() >= 5);
        let body = inquiry::vpd_body(&data).len();
        prop_assert!(body <= data.len().saturating_sub(4));
        prop_assert!(inquiry::designator(&data, association, kind).is_none_or(|found| found.len() + 4 <= body));
        prop_assert!(inquiry::length_descriptor(&data, 0).is_none() || body >= 8);
        for found in [Protection::from_extended(&data), Protection::from_descriptor(&data)] {
            prop_assert!(!found.types.contains(&ProtectionType::Type0));
        }
    }
}
