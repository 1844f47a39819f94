//! A defect is named by the requirement that it breaks, and one cause is one finding.

use crate::rig::*;
use piconform::Consent;
use piconform::reports::{Report, Standing, Verdict};
use rstest::rstest;

#[rstest]
#[case("read12-guard-unchecked", "disk/read", "sbc/read-guard")]
#[case("read16-ref-tag-unchecked", "disk/read", "sbc/read-ref-tag")]
#[case("read32-app-tag-unchecked", "disk/read", "sbc/read-app-tag")]
#[case("read-100-checks-ref-tag", "disk/read", "sbc/read-unchecked")]
#[case("read-error-is-medium-error", "disk/read", "sbc/check-sense")]
#[case("escape-ignored", "disk/escape", "sbc/escape")]
#[case("write16-guard-unchecked", "disk/write", "sbc/write-guard")]
#[case("write12-ref-tag-unchecked", "disk/write", "sbc/write-ref-tag")]
#[case("write-010-checks-guard", "disk/write", "sbc/write-unchecked")]
#[case("write-replaces-app-tag", "disk/write", "sbc/pi-stored")]
#[case("generated-ref-tag-type2", "disk/write/generated", "sbc/pi-generated")]
#[case("type0-read12-ignores-code", "disk/validity", "sbc/type-0-code")]
#[case("type1-accepts-read32", "disk/validity", "sbc/32-byte-needs-type-2")]
#[case("type2-accepts-write10", "disk/validity", "sbc/type-2-short")]
#[case("read-accepts-code-111", "disk/validity", "sbc/reserved-code")]
#[case("format-accepts-fmtpinfo-01", "disk/format", "sbc/format-refused")]
#[case("format-type3-gives-type2", "disk/format", "sbc/format-accepted")]
#[case("format-refused-erases", "disk/format", "sbc/refused-unchanged")]
#[case("format-leaves-zero-pi", "disk/format", "sbc/format-pi")]
fn a_seeded_defect_exits_1_and_names_its_requirement(#[case] defect: &str, #[case] filter: &str, #[case] broken: &str) {
    let run =
        Device::new(&format!("disk?defect={defect}")).run(&BUILTIN, &options(Consent::Format, &[filter])).unwrap();
    assert_eq!(run.findings().first().and_then(|main| main.example.requirement.as_deref()), Some(broken));
    assert_eq!(Report::new("", vec![run]).outcome().exit_code(), 1);
}

#[test]
fn a_failure_shows_all_that_is_needed_to_understand_it() {
    let mut ended = Folder::new().run("run emu:disk?defect=write16-guard-unchecked --filter disk/write").exits(1);
    for part in ["sbc/write-guard", "WRITE (16) lba=", "8a 20", "0B/10/01", "GOOD", "SBC-4 table", "--filter 'disk/"] {
        ended = ended.says(part);
    }
}

#[test]
fn a_path_that_strips_pi_is_one_finding_which_blocks_the_rest() {
    let run = Device::new("disk?strip_pi=true").run(&BUILTIN, &options(Consent::Format, &[])).unwrap();
    let findings = run.findings();
    assert_eq!(
        findings.iter().map(|finding| finding.example.requirement.as_deref()).collect::<Vec<_>>(),
        [Some("sbc/pi-transfer")]
    );
    assert!(count(&run, Verdict::Blocked) > 1000 && count(&run, Verdict::Pass) > 100);
    assert_eq!(count(&run, Verdict::Error), 0);
}

#[test]
fn a_disk_that_takes_illegal_formats_is_not_formatted_without_end() {
    let disk = Device::new("disk?defect=format-type0-ignores-usage");
    let (before, run) = (disk.format(), disk.run(&BUILTIN, &options(Consent::Format, &["disk/format"])).unwrap());
    assert!(count(&run, Verdict::Fail) > 0 && run.formats <= 14, "{} formats", run.formats);
    assert_eq!(disk.format(), before);
}

#[test]
fn the_emulators_conform() {
    let folder = Folder::new();
    folder.run("run --json r.json").exits(0).says("conforms");
    let standings: Vec<_> =
        folder.runs("r.json").iter().map(|run| (run.device.kind.clone(), run.summary().standing)).collect();
    assert_eq!(standings, [("disk".into(), Standing::Conforms), ("tape".into(), Standing::Conforms)]);
}
