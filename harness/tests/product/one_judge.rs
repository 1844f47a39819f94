//! A reply gets the same verdict in a written case and in a random sequence, and what the standard leaves free fails in
//! neither.

use crate::rig::*;
use piconform::reports::{Case, Level, Run, Verdict};
use piconform::{Consent, Options};
use piconform_emulator::{Kind, Profile, catalogue};
use rstest::rstest;

const TYPE_1: &str = "disk/sequence/random[type=1,intervals=one]";

/// Without the rig's spy, which has no queue.
fn run_on(profile: &str, options: &Options) -> Run {
    piconform::run(&BUILTIN, "device", Device::new(profile).aside(), options).unwrap()
}

fn sequences(filter: &str, length: u64) -> Options {
    let mut options = options(Consent::Format, &[filter]);
    options.sequence_length = Some(length);
    options
}

fn breaches(run: &Run) -> impl Iterator<Item = &Case> {
    run.cases.iter().filter(|case| matches!(case.verdict, Verdict::Fail | Verdict::Warn))
}

/// Each defect of the catalogue whose rule cannot fail an SBC-3 disk is tried on one. Whatever a sequence then holds
/// against the disk, a written case must hold against it too, with the same verdict.
#[rstest]
fn a_sequence_gives_the_verdicts_of_the_written_cases(#[values("seagate-1200?", "disk?standard=sbc3&")] drive: &str) {
    let requirements = run_on("disk?standard=sbc3", &options(Consent::None, &["disk"])).requirements;
    let only_warns = |id: &str| {
        requirements
            .get(id)
            .is_some_and(|rule| rule.level != Level::Shall || !rule.confirmed || !rule.only_in.is_empty())
    };
    let mut compared = 0;
    for entry in catalogue().filter(|entry| entry.kind != Kind::Variant && only_warns(entry.breaks)) {
        let profile = format!("{drive}defect={}", entry.name);
        // This one also passes user data that differs, if an unmapped block is in the range. No case has both.
        if Profile::parse(&profile).is_err() || entry.name == "verify-unmapped-passes" {
            continue;
        }
        let random = run_on(&profile, &sequences("disk/sequence", 1500));
        let mut found: Vec<_> =
            breaches(&random).map(|case| (case.requirement.clone().unwrap(), case.verdict)).collect();
        found.sort();
        found.dedup();
        for (requirement, verdict) in found {
            let mut options = options(Consent::Format, &[&requirement]);
            options.exclude.push("disk/sequence".into());
            let written = run_on(&profile, &options);
            let agrees = |case: &Case| case.verdict == verdict && case.requirement.as_ref() == Some(&requirement);
            assert!(
                breaches(&written).any(agrees),
                "{profile}: {:#?}",
                breaches(&random).find(|case| agrees(case)).map(reason)
            );
            compared += 1;
        }
    }
    assert!(compared >= 3, "{compared}");
}

#[rstest]
#[case("seagate-1200?type=2&defect=escape-applies-to-writes", Verdict::Warn, "sbc/write-escape")]
#[case("disk?type=2&defect=escape-applies-to-writes", Verdict::Fail, "sbc/write-escape")]
#[case("disk?type=1&defect=generated-guard-missing", Verdict::Fail, "sbc/pi-generated")]
fn a_sequence_names_the_rule_that_the_written_cases_name(
    #[case] profile: &str,
    #[case] verdict: Verdict,
    #[case] requirement: &str,
) {
    let mut options = sequences("disk/sequence", 16_000);
    options.consent = Consent::Write;
    let run = run_on(profile, &options);
    let found: Vec<_> = breaches(&run).map(|case| (case.verdict, case.requirement.as_deref())).collect();
    assert_eq!(found, [(verdict, Some(requirement))]);
}

#[test]
fn a_sequence_that_meets_a_known_failure_is_blocked_and_does_not_pass() {
    let mut options = sequences(TYPE_1, 4000);
    options.filter.push("disk/read/bad-field[type=1,intervals=one,cmd=read12,code=3,field=none,block=first]".into());
    let run = run_on("disk?type=1&defect=read12-zeroes-app-tag", &options);
    let (sequence, finder) = (case(&run, TYPE_1), breaches(&run).next().unwrap());
    assert_eq!((sequence.verdict, sequence.blocked_by.as_deref()), (Verdict::Blocked, Some(finder.id.as_str())));
    assert!(sequence.random_commands >= 4000 && run.findings().len() == 1);
}

const WRITE: &str = "{send: write16, with: {lba: scratch, blocks: 2, protect: 1}, expect: modelled}";
const BAD_WRITE: &str =
    "{send: write16, with: {lba: scratch, blocks: 2, protect: 1}, corrupt: {field: guard}, expect: modelled}";
const ZEROS: &str = "{send: write16, with: {lba: scratch, blocks: 2}, data: 'fill(1024, 0)', expect: modelled}";
const READ: &str = "{send: read16, with: {lba: scratch, blocks: 2, protect: 3}, expect: modelled}";
const PLAIN_READ: &str = "{send: read16, with: {lba: scratch, blocks: 2}, expect: any}";
const COMPARE: &str =
    "{send: verify16, with: {lba: scratch, blocks: 2, bytchk: 1}, data: 'fill(1024, 0)', expect: modelled}";
const ATO_0: &str = "{set: {control.ato: 0}}";
const ATO_1: &str = "{set: {control.ato: 1}}";

#[rstest]
#[case("type=1&variant=failed-write-leaves-zeros", &[WRITE, BAD_WRITE, READ])]
#[case("type=1&variant=failed-write-leaves-noise", &[WRITE, BAD_WRITE, READ])]
#[case("type=3&variant=unmaps-zeros", &[WRITE, ZEROS, READ, COMPARE])]
#[case("type=0&variant=unmaps-zeros", &[ZEROS, COMPARE])]
#[case("type=3&variant=renews-own-tags", &[ATO_1, WRITE, READ, "{reset: unit}", PLAIN_READ, ATO_1, READ, READ])]
#[case("type=1&variant=renews-own-tags", &[ATO_0, WRITE, READ, READ, ATO_1, READ])]
fn the_shadow_allows_what_the_standard_leaves_free(#[case] keys: &str, #[case] steps: &[&str]) {
    let cases = format!("cases: [{{id: pass, tests: sbc/pi-stored, steps: [{}]}}]", steps.join(", "));
    assert_named_verdicts(&Device::new(&format!("disk?{keys}")).run_cases(&cases, Consent::Write));
}

/// Blocks that an ORWRITE has left, and that no read has seen since, would be held against the rule for ORWRITE.
#[test]
fn the_shadow_holds_a_failed_atomic_write_to_the_old_blocks() {
    let atomic = BAD_WRITE.replace("write16", "write_atomic16").replace("{field", "{block: last, field");
    let steps = [WRITE, atomic.as_str(), READ];
    let cases = format!("cases: [{{id: a, steps: [{}]}}]", steps.join(", "));
    let run = Device::new("disk?defect=atomic-writes-up-to-error").run_cases(&cases, Consent::Write);
    assert_eq!(case(&run, "t/a").requirement.as_deref(), Some("sbc/atomic"));
}

#[test]
fn a_disk_without_pi_whose_verify_cannot_compare_gets_only_a_warning() {
    let run = run_on("disk?protect=false&defect=verify-cannot-compare", &sequences("disk", 2000));
    assert!(breaches(&run).count() > 0);
    for case in breaches(&run) {
        assert_eq!((case.verdict, case.requirement.as_deref()), (Verdict::Warn, Some("sbc/verify-compares")));
    }
}

#[test]
fn an_atomic_write_without_a_stated_limit_is_tested() {
    let profile = "disk?variant=atomic-limit-unstated&defect=atomic-writes-up-to-error";
    let run = run_on(profile, &options(Consent::Write, &["disk/newer-writes/all-or-nothing"]));
    assert!(breaches(&run).any(|case| case.requirement.as_deref() == Some("sbc/atomic")));
}

#[test]
fn qerr_is_cleared_for_a_sequence_or_else_nothing_is_queued() {
    for (variant, is_noted) in [("error-aborts-queue", false), ("error-always-aborts-queue", true)] {
        let run = run_on(&format!("disk?variant={variant}"), &sequences(TYPE_1, 3000));
        assert_eq!(case(&run, TYPE_1).verdict, Verdict::Pass);
        assert_eq!(run.notes.iter().any(|note| note.contains("QERR")), is_noted, "{:?}", run.notes);
    }
}

#[rstest]
fn a_sequence_starts_again_when_it_has_filled_the_tape(#[values("current", "deferred", "at-flush")] errors: &str) {
    let events = "{write-blocks: 8, write-filemark: 2, write-bad-block: 2, change-protection: 3, read-back: 2, check-position: 2}";
    let step = format!("{{sequence: {{length: 1200, start: start-on-tape, events: {events}}}}}");
    let rewinds = |profile: &str| {
        let device = Device::new(profile);
        let suites = suite(&format!("device: tape\ncases: [{{id: pass, tests: ssc/data, steps: [{step}]}}]"));
        assert_named_verdicts(&device.run(&suites, &sequences("t", 1200)).unwrap());
        device.sent(0x01).len()
    };
    assert!(rewinds(&format!("tape?capacity=400000&write_errors={errors}")) > rewinds("tape"));
}

#[rstest]
fn answers_that_are_not_about_the_command_fail_nothing(
    #[values("variant=deferred-recovered-errors", "variant=warns-with-no-sense", "ua_interlock=true")] keys: &str,
) {
    let run = run_on(&format!("disk?{keys}"), &sequences(TYPE_1, 4000));
    assert_eq!(case(&run, TYPE_1).verdict, Verdict::Pass, "{}", reason(case(&run, TYPE_1)));
    assert_eq!(run.incomplete, None);
}

#[test]
fn a_full_pool_that_still_takes_zeros_stops_the_run_without_a_failure() {
    let run = run_on(
        "disk?type=3&memory_mb=1&variant=unmaps-zeros",
        &sequences("disk/sequence/random[type=3,intervals=one]", 16_000),
    );
    assert_eq!(count(&run, Verdict::Fail), 0, "{:#?}", run.findings());
    assert!(run.incomplete.as_ref().is_some_and(|cause| cause.contains("no space left")), "{:?}", run.incomplete);
}
