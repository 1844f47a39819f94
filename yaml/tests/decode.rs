//! From the tree to typed values: each spelling that is taken, and each that is refused.

use piconform_yaml::{Located, Node, NumberError, OneOrMany, nearest, number, parse, unknown};
use rstest::rstest;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use std::collections::BTreeMap;

fn decode<T: DeserializeOwned>(text: &str) -> Result<T, String> {
    parse("f", text.as_bytes()).and_then(|node| node.decode()).map_err(|error| error.to_string())
}

#[derive(Debug, Default, PartialEq, Deserialize)]
#[serde(default)]
struct Step {
    name: String,
    code: u8,
    offset: i16,
    seconds: f64,
    immed: bool,
    lba: Option<u64>,
    pair: Option<(u8, u8)>,
    fields: OneOrMany<Field>,
    steps: Vec<Named>,
    with: BTreeMap<u8, String>,
}

#[derive(Debug, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Field {
    Guard,
    RefTag,
    Byte(u8),
    Bits { first: u8, count: u8 },
}

#[derive(Debug, PartialEq, Deserialize)]
struct Named {
    id: String,
}

#[rstest]
#[case("36", 36)]
#[case("0", 0)]
#[case("-1", -1)]
#[case("+0x24", 36)]
#[case("0XfF", 255)]
#[case("24h", 36)]
#[case("0BH", 11)]
#[case("0b1h", 0xb1)]
#[case("0x1b", 0x1b)]
#[case("011b", 3)]
#[case("0b011", 3)]
#[case("0b", 0)]
#[case("FFFF_FFFFh", 0xffff_ffff)]
#[case("1_000", 1000)]
fn numbers_in_each_spelling(#[case] text: &str, #[case] expected: i128) {
    assert_eq!(number(text), Ok(expected));
}

#[rstest]
fn what_is_no_number(
    #[values("", "-", "0x", "h", "2b", "ff", "1.0", "1e3", "0o7", "_1", "1_", "1,000", "--1", "٣")] text: &str,
) {
    assert_eq!(number(text), Err(NumberError::Malformed(text.into())));
}

#[rstest]
#[case("name: 010", Step { name: "010".into(), ..Step::default() })]
#[case("name: no", Step { name: "no".into(), ..Step::default() })]
#[case("name: 1.10", Step { name: "1.10".into(), ..Step::default() })]
#[case("CODE: '24h'\noffset: -0x10", Step { code: 36, offset: -16, ..Step::default() })]
#[case("seconds: 0.5\nimmed: Yes", Step { seconds: 0.5, immed: true, ..Step::default() })]
#[case("seconds: 10h\nimmed: 0b", Step { seconds: 16.0, ..Step::default() })]
#[case("lba: 0xffffffffffffffff\npair: [1, 2]", Step { lba: Some(u64::MAX), pair: Some((1, 2)), ..Step::default() })]
#[case("lba:\nsteps:\nwith:\nfields:", Step::default())]
#[case("with: {86h: page}", Step { with: [(0x86, "page".into())].into(), ..Step::default() })]
#[case("fields: Ref_Tag", Step { fields: OneOrMany(vec![Field::RefTag]), ..Step::default() })]
#[case(
    "fields: [guard, {BYTE: 7}, {bits: {first: 5, count: 3}}]",
    Step { fields: OneOrMany(vec![Field::Guard, Field::Byte(7), Field::Bits { first: 5, count: 3 }]), ..Step::default() }
)]
fn the_wanted_type_decides_what_a_scalar_means(#[case] text: &str, #[case] expected: Step) {
    assert_eq!(decode(text), Ok(expected));
}

#[rstest]
#[case("code: 010", "`010` is ambiguous: write `10` for decimal, `010h` for hexadecimal or `010b` for binary")]
#[case("code: 024", "`024` is ambiguous: write `24` for decimal or `024h` for hexadecimal")]
#[case("seconds: 010", "`010` is ambiguous")]
#[case("code: 256", "`256` is out of range: 0 to 255")]
#[case("code: -1", "`-1` is out of range: 0 to 255")]
#[case("code: 1.0", "`1.0` is not a whole number")]
#[case("lba: 0x100000000000000000000000000000000", "`0x100000000000000000000000000000000` is too large")]
#[case("code:", "expected a number, but found nothing")]
#[case("seconds: inf", "expected a number, but found `inf`")]
#[case("immed: 2", "expected true or false, but found `2`")]
#[case("name: [a]", "expected text, but found a list")]
#[case("steps: a", "expected a list, but found `a`")]
#[case("with: [a]", "expected a map of keys and values, but found a list")]
#[case("pair: [1, 2, 3]", "expected a list of 2, but found 3 items")]
#[case("pair: [1]", "invalid length 1")]
#[case("steps: [{}]", "the key `id` is missing")]
#[case("secnods: 1", "unknown key `secnods`: did you mean `seconds`?")]
#[case("Offset: 2", "the key `Offset` stands twice: first on line 1")]
#[case("fields: ref-tag", "unknown value `ref-tag`: did you mean `ref_tag`?")]
#[case("fields: crc", "unknown value `crc`: expected one of `guard`, `ref_tag`, `byte`, `bits`")]
#[case("fields: byte", "expected a number, but found nothing")]
#[case("fields: {guard: 1}", "expected no value, but found `1`")]
#[case("fields: {byte: 1, guard: ~}", "expected just one of")]
#[case("\"\\e[2J\": 1", "unknown key `\\u{1b}[2J`")]
fn a_fault_names_its_line_and_cause(#[case] line: &str, #[case] expected: &str) {
    let message = decode::<Step>(&format!("offset: 1\n{line}\n")).unwrap_err();
    assert!(message.starts_with(&format!("f:2: {expected}")), "{message}");
}

#[test]
fn a_fault_has_the_line_of_the_innermost_value() {
    let message = decode::<Step>("fields:\n  - guard\n  - bits:\n      first: 1\n      count: x").unwrap_err();
    assert!(message.starts_with("f:5: `x`"), "{message}");
}

#[test]
fn wrappers_keep_places_for_later() {
    #[derive(Deserialize)]
    struct File {
        codes: Located<OneOrMany<Located<u8>>>,
        rest: Node,
    }
    let file: File = decode("codes:\n  - 1\n  - 2\nrest:\n  a: 1\n  b: 07").unwrap();
    let codes: Vec<_> = file.codes.iter().map(|code| (code.value, code.place.line)).collect();
    assert_eq!((file.codes.place.to_string(), codes), ("f:2".into(), vec![(1, 2), (2, 3)]));
    assert_eq!(file.rest.decode::<BTreeMap<String, u8>>().unwrap_err().place.line, 6);
}

#[rstest]
#[case("WRPROTCET", Some("wrprotect"))]
#[case("app tag", Some("app_tag"))]
#[case("number_of_blocks", Some("blocks"))]
#[case("x", None)]
#[case("", None)]
fn suggests_only_what_is_near(#[case] word: &str, #[case] expected: Option<&str>) {
    assert_eq!(nearest(word, ["rdprotect", "wrprotect", "app_tag", "blocks", "y"]), expected);
}

#[test]
fn a_message_stays_short() {
    let known: Vec<String> = (0..100).map(|number| format!("key{number}")).collect();
    let message = unknown("key", &"z".repeat(100_000), known.iter().map(String::as_str));
    assert!(message.len() < 400 && message.ends_with("`key15` and 84 more"), "{message}");
}
