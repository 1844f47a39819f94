//! Mode parameter lists.

use crate::hex;
use piconform_scsi::mode::{Form, PageCode, Parameters, grow_page};
use proptest::prelude::*;
use rstest::rstest;

const DESCRIPTOR: &str = "00 00 00 00 00 00 02 00";

#[rstest]
#[case(Form::Six, "17 00 90 08", "00 00 90 08")]
#[case(Form::Ten, "00 1a 00 90 00 00 00 08", "00 00 00 90 00 00 00 08")]
fn a_sensed_list_can_be_selected(#[case] form: Form, #[case] sensed: &str, #[case] selected: &str) {
    let data = hex(&format!("{sensed} {DESCRIPTOR}  8a 02 04 00  4a f0 00 04 01 04 c0 00  ee ee"));
    let parameters = Parameters::parse_sensed(form, &data).unwrap();
    let pages = vec![hex("8a 02 04 00"), hex("4a f0 00 04 01 04 c0 00")];
    assert_eq!(parameters, Parameters { medium_type: 0, device_specific: 0x90, descriptors: hex(DESCRIPTOR), pages });
    assert_eq!(parameters.to_bytes(form), hex(&format!("{selected} {DESCRIPTOR} 0a 02 04 00 4a f0 00 04 01 04 c0 00")));
}

#[rstest]
#[case::in_the_header("ff 00 00", None)]
#[case::in_the_descriptor("ff 00 00 08 00 00", None)]
#[case::in_a_page_header("ff 00 00 00 4a f0 00", Some(vec![]))]
#[case::in_a_page("ff 00 00 00 0a 0a 04", Some(vec![hex("0a 0a 04")]))]
fn cut_off(#[case] data: &str, #[case] pages: Option<Vec<Vec<u8>>>) {
    assert_eq!(Parameters::parse_sensed(Form::Six, &hex(data)).map(|parameters| parameters.pages), pages);
}

#[test]
fn only_spf_makes_a_subpage() {
    assert_eq!(PageCode::of(&[0xCA, 0xF0]), Some(PageCode { page: 0x0A, subpage: 0xF0 }));
    assert_eq!(PageCode::of(&[0x8A, 0xF0]), Some(PageCode { page: 0x0A, subpage: 0 }));
    assert_eq!(PageCode::of(&[0x0A]), None);
}

#[rstest]
#[case("0a 01 04", 5, "0a 03 04 00 00")]
#[case("4a 02 00 00", 6, "4a 02 00 02 00 00")]
#[case::never_shrinks("0a 02 04 08", 3, "0a 02 04 08")]
fn grows(#[case] page: &str, #[case] length: usize, #[case] grown: &str) {
    let mut page = hex(page);
    grow_page(&mut page, length);
    assert_eq!(page, hex(grown));
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn any_list_settles_after_one_round_trip(data in crate::noise(), ten in any::<bool>(), length in 0..64usize) {
        let form = if ten { Form::Ten } else { Form::Six };
        for parameters in [Parameters::parse(form, &data), Parameters::parse_sensed(form, &data)].into_iter().flatten() {
            let list = parameters.to_bytes(form);
            prop_assert!(list.len() <= data.len());
            prop_assert_eq!(Parameters::parse(form, &list).unwrap().to_bytes(form), list);
        }
        let mut page = data.clone();
        grow_page(&mut page, length);
        prop_assert!(page.len() >= length.max(data.len()) && PageCode::of(&page).is_some());
    }
}
