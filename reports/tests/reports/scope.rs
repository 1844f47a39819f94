//! What a headline says of the scope, of what the options left out, and of required features.

use crate::sample::*;
use piconform_reports::Verdict::*;
use piconform_reports::*;
use rstest::rstest;

fn moved(protection_type: u8) -> Scope {
    Scope {
        protection_type: Some(protection_type),
        pi_moved: true,
        checked: [ProtectedField::Guard].into(),
        ..Scope::default()
    }
}

fn disk(scope: Vec<Scope>) -> Run {
    Run { scope: Some(scope), block_length: Some(512), ..run(vec![case("a", Pass)]) }
}

fn features(list: &str) -> Vec<Feature> {
    list.split(',').map(|name| name.parse().unwrap()).collect()
}

#[rstest]
#[case("type1,guard,512,4096", "")]
#[case("Type-1,GUARD", "")]
#[case("type2,type3,ref_tag,intervals,520", "type2,type3,ref-tag,intervals,520")]
#[case("crc32c", "crc32c")]
fn a_required_feature_must_have_been_seen(#[case] required: &str, #[case] unmet: &str) {
    let idle = Scope { protection_type: Some(2), intervals: true, ..Scope::default() };
    let mut run = disk(vec![moved(1), idle, Scope { other_block_length: Some(4096), ..moved(1) }]);
    run.require(&features(required), &["disk"]);
    assert_eq!(run.unmet().into_iter().map(String::from).collect::<Vec<_>>().join(","), unmet);
    assert_eq!(run.summary().to_string().starts_with("fails: required, but not seen to work: "), !unmet.is_empty());
    let report = Report::new("", vec![run]);
    assert_eq!(report.outcome().exit_code(), u8::from(!unmet.is_empty()));
    assert_eq!(junit::render(&report).contains("required-feature"), !unmet.is_empty());
}

#[test]
fn a_feature_of_tapes_is_left_to_the_tape_drive_of_the_report() {
    let mut run = disk(vec![moved(1)]);
    run.require(&features("type1,crc32c"), &["disk", "tape"]);
    assert_eq!(Vec::from_iter(run.required), features("type1"));
}

#[test]
fn shards_are_judged_once_they_are_merged() {
    let shard = |name: &str, scope: Scope, omitted: &[Omission]| {
        let mut run =
            Run { shards: vec![name.into()], omitted: omitted.iter().copied().collect(), ..disk(vec![scope]) };
        run.require(&features("type1,type2,type3"), &["disk"]);
        assert_eq!(run.unmet(), []);
        Report::new("", vec![run])
    };
    let at_4096 = Scope { other_block_length: Some(4096), ..moved(2) };
    let refused = [Omission::BlockLength(520), Omission::BlockLength(4096)];
    let whole = merge(vec![shard("1/2", moved(1), &refused), shard("2/2", at_4096, &refused[..1])]).unwrap();
    assert_eq!(whole.runs[0].unmet(), features("type3"));
    assert!(whole.runs[0].summary().to_string().ends_with("blocks of 512 and 4096 bytes; not tested: 520-byte blocks"));
}

#[rstest]
#[case(Omission::Places, Standing::NoFailures, "(--scratch)")]
#[case(Omission::LongSequences, Standing::NoFailures, "(--sequence-length)")]
#[case(Omission::ClaimedEdition, Standing::NoFailures, "(--standard)")]
#[case(Omission::BlockLength(4096), Standing::Conforms, "4096-byte blocks")]
fn the_headline_names_an_omission(#[case] omission: Omission, #[case] standing: Standing, #[case] end: &str) {
    let summary = Run { omitted: [omission].into(), ..disk(vec![moved(1)]) }.summary();
    assert_eq!(summary.standing, standing);
    assert!(summary.to_string().ends_with(end), "{summary}");
}

#[test]
fn a_disk_conforms_only_if_some_pi_could_lie_above_lba_2p32() {
    let short = |protection_type| Scope { below_lba_2p32: true, ..moved(protection_type) };
    let summary = disk(vec![moved(1), short(2)]).summary();
    assert_eq!(summary.standing, Standing::Conforms);
    assert!(summary.to_string().ends_with("not tested: LBAs from 2^32 under type 2 (--short-stroke)"), "{summary}");
    assert_eq!(disk(vec![short(1), short(2)]).summary().standing, Standing::NoFailures);
}

#[rstest]
#[case(true, &["sbc4"], "because the device is not scored against sbc4")]
#[case(false, &[], "because the sources do not settle it")]
fn a_warning_for_a_shall_says_why(#[case] confirmed: bool, #[case] only_in: &[&str], #[case] reason: &str) {
    let mut report = report(vec![case("a", Warn)]);
    let requirement = report.runs[0].requirements.get_mut(GUARD).unwrap();
    (requirement.confirmed, requirement.only_in) = (confirmed, only_in.iter().map(|name| name.to_string()).collect());
    assert!(console::render(&report, false).contains(reason));
    assert!(html::render(&report).contains(reason));
}
