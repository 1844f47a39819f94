//! Profiles as people write them, and the messages for those that make no sense.

use piconform_emulator::Profile;
use rstest::rstest;
use std::fs;

const HEAD: &str = "version: 1\ndevice: disk\n";

/// Everything that a profile holds.
fn described(spec: &str) -> Result<String, String> {
    Profile::parse(spec).map(|profile| format!("{profile:?}")).map_err(|error| error.to_string())
}

fn from_file(name: &str, content: &[u8], query: &str) -> Result<String, String> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    fs::write(&path, content).unwrap();
    described(&format!("{}{query}", path.display()))
}

fn utf16(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

#[rstest]
#[case("p.yaml", format!("{HEAD}spt: 3\nblock: 520\nato: false\nfixed: [ato, rwwp]\n").into_bytes())]
#[case("p.yml", format!("\u{FEFF}{HEAD}spt: 011b\r\nblock: 208h\r\nato: no\r\nfixed:\r\n- ato\r\n- rwwp\r\n").into_bytes())]
#[case("P.YAML", utf16(&format!("\u{FEFF}{HEAD}spt: 0b011\nblock: 0x208\nato: 0\nfixed: ato, rwwp\n")))]
#[case("p.yaml", b"Version: 1\nDEVICE: Disk\nSPT: 3\nBlock: 520\nATO: False\nfixed: [ATO, RWWP]\n".to_vec())]
#[case("p.yaml", format!("{HEAD}<<: {{spt: 3, block: 512, ato: off}}\nblock: 520\nfixed: [ato, rwwp]\n").into_bytes())]
fn spellings_agree(#[case] name: &str, #[case] content: Vec<u8>) {
    let expected = described("disk?spt=3&block=520&ato=0&fixed=ato,rwwp").unwrap();
    assert_eq!(from_file(name, &content, "").unwrap(), expected);
}

#[test]
fn a_query_overrides_its_file_and_explicit_keys_a_defects_own() {
    let file = format!("{HEAD}type: 2\nblock: 520\n");
    assert_eq!(from_file("p.yaml", file.as_bytes(), "?type=3").unwrap(), described("disk?type=3&block=520").unwrap());
    assert!(described("disk?defect=read-4096-guard-unchecked").unwrap().contains("block: 4096"));
    assert!(described("disk?defect=read-4096-guard-unchecked&block=520").unwrap().contains("block: 520"));
}

#[rstest]
#[case("spt: 010", "p.yaml:3: `spt`: `010` is ambiguous")]
#[case("blok: 512", "p.yaml:3: `blok`: unknown key `blok`: did you mean `block`?")]
#[case("type: 1\nTYPE: 2", "p.yaml:4: `type`: the key is given twice")]
#[case("type: 1\ntype: 2", "p.yaml:4: ")]
#[case("vendor: [a, b]", "p.yaml:3: `vendor`: expected a single value")]
#[case("block:", "p.yaml:3: `block`: expected a single value")]
#[case("block: {size: 512}", "p.yaml:3: expected a single value, but found a map")]
#[case("block: -512", "p.yaml:3: `block`: -512 is out of range")]
#[case("block: 513", "p.yaml:3: `block`: 513 is not a multiple of 2")]
#[case("spt: 0\ntype: 2", "p.yaml:4: `type`: a disk with SPT 000b does not support type 2")]
#[case("without: [verfy]", "p.yaml:3: `without`: unknown command or feature `verfy`: did you mean `verify`?")]
fn a_fault_names_its_line(#[case] body: &str, #[case] expected: &str) {
    let message = from_file("p.yaml", format!("{HEAD}{body}\n").as_bytes(), "").unwrap_err();
    assert!(message.contains(expected), "{message}");
}

#[rstest]
#[case("- disk\n", "a profile is a map")]
#[case("device: disk\n", "the key `version` is missing")]
#[case("version: 1\n", "the key `device` is missing")]
#[case("version: 2\ndevice: disk\nnew_key: 1\n", "profiles of version 1 only")]
fn a_file_says_what_it_is(#[case] content: &str, #[case] expected: &str) {
    let message = from_file("p.yaml", content.as_bytes(), "").unwrap_err();
    assert!(message.contains(expected), "{message}");
}

#[rstest]
#[case("dsk", "did you mean `disk`?")]
#[case("missing.yaml", "cannot read the file")]
#[case("disk?type", "is not `key=value`")]
#[case("disk?type=1&type=2", "given twice")]
#[case("disk?type=1&exponent=1", "`exponent` needs type 2 or 3")]
#[case("disk?standard=sbc9", "unknown value `sbc9`")]
#[case("disk?without=read", "read10 is mandatory")]
#[case("disk?defect=write-gaurd-unchecked", "did you mean `write-guard-unchecked`?")]
#[case("disk?defect=block-520", "write `variant=block-520`")]
#[case("disk?vendor=123456789", "at most 8 bytes")]
#[case("disk?vendor=100%", "two hex digits")]
fn a_faulty_spec_names_its_cause(#[case] spec: &str, #[case] expected: &str) {
    let message = described(spec).unwrap_err();
    assert!(message.contains(expected), "{message}");
}

#[test]
fn healthy_drops_defects_and_keeps_the_rest() {
    let profile = Profile::parse("disk?variant=terse-sense&defect=rebuild-hides-failure").unwrap();
    assert_eq!(profile.standard(), Some("sbc2r11"));
    assert_eq!(format!("{:?}", profile.healthy()), described("disk?variant=terse-sense&standard=sbc2r11").unwrap());
}

#[test]
fn the_example_profiles_load() {
    let files: Vec<_> = fs::read_dir("../fixtures/profiles").unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(!files.is_empty());
    for file in files {
        described(file.to_str().unwrap()).unwrap();
    }
}

#[test]
fn the_manual_has_every_disk_key_and_every_drive() {
    let manual = fs::read_to_string("../docs/emulator.md").unwrap();
    let schema = Profile::schema();
    for key in schema.pointer("/oneOf/0/properties").unwrap().as_object().unwrap().keys() {
        assert!(manual.contains(&format!("`{key}`")), "{key}");
    }
    for name in Profile::drives() {
        assert!(manual.contains(&format!("`{name}`")), "{name}");
    }
}
