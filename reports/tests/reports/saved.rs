//! Saved results: those of earlier versions load, and no file causes a panic.

use crate::sample::*;
use piconform_reports::{Baseline, Report, Verdict, console, diff, html, json, junit, merge};
use proptest::prelude::*;
use rstest::rstest;
use serde_json::{Value, json};

/// Written by 0.1.0. It must load for ever, so add another file instead of changing it.
const SCHEMA_1: &str = include_str!("schema-1.json");

#[test]
fn a_result_of_schema_1_loses_nothing() {
    let report = json::read(file(SCHEMA_1).path()).unwrap();
    assert_eq!(report.runs[0].cases.iter().map(|case| case.verdict).collect::<Vec<_>>(), VERDICTS);
    let again: Value = serde_json::from_str(&json::render(&report)).unwrap();
    let stored: Value = serde_json::from_str(SCHEMA_1).unwrap();
    for pointer in pointers(&stored, "") {
        assert_eq!(again.pointer(&pointer), stored.pointer(&pointer), "{pointer}");
    }
}

#[test]
fn the_least_result_loads_with_a_byte_order_mark_and_unknown_keys() {
    let text = r#"{"schema": 1, "later": 1, "runs": [{"target": "t", "cases": [{"id": "a", "verdict": "fail"}]}]}"#;
    let report = json::read(file(format!("\u{feff}{text}")).path()).unwrap();
    assert_eq!(report.outcome().exit_code(), 1);
    render_all(report);
}

#[test]
fn each_case_has_a_line() {
    let text = json::render(&report(vec![case("a", Verdict::Fail), case("b", Verdict::Pass)]));
    assert_eq!(text.lines().filter(|line| line.starts_with("        {\"id\":")).count(), 2, "{text}");
}

#[rstest]
#[case(b"", "it is empty")]
#[case(b"<?xml", "it is XML or HTML")]
#[case(b"\xff\xfe{\0", "it is UTF-16")]
#[case(b"baseline: 1", "it is not JSON")]
#[case(b"{\"schema\": 1,\n\"runs\": [{", "it is cut short at line 2")]
#[case(br#"{"schema": 2, "runs": "changed"}"#, "reads schema 1, but the file has schema 2")]
#[case(br#"{"runs": []}"#, "missing field `schema`")]
#[case(br#"{"schema": 1, "runs": []}"#, "it holds no runs")]
#[case(br#"{"schema": 1, "runs": [{"cases": [{"id": "a", "verdict": "\u001b"}]}]}"#, r"unknown variant `\x1b`")]
fn a_bad_file_is_refused_with_its_name_and_the_cause(#[case] bytes: &[u8], #[case] expected: &str) {
    let file = file(bytes);
    let message = json::read(file.path()).unwrap_err().to_string();
    assert!(message.contains(expected) && message.contains(file.path().to_str().unwrap()), "{message}");
}

#[test]
fn a_large_file_that_is_no_result_or_one_without_an_end_is_refused_unread() {
    let sparse = file("{");
    sparse.as_file().set_len(64 * json::MOST_BYTES).unwrap();
    for path in [sparse.path(), "/dev/zero".as_ref()] {
        assert!(json::read(path).unwrap_err().to_string().contains("not JSON"));
    }
}

/// The JSON pointer of each string, number and boolean.
fn pointers(value: &Value, at: &str) -> Vec<String> {
    match value {
        Value::Array(items) => {
            items.iter().enumerate().flat_map(|(number, item)| pointers(item, &format!("{at}/{number}"))).collect()
        }
        Value::Object(map) => {
            map.iter().flat_map(|(key, child)| pointers(child, &format!("{at}/{}", key.replace('/', "~1")))).collect()
        }
        _ => vec![at.to_owned()],
    }
}

fn render_all(mut report: Report) {
    assert!(!console::render(&report, true).is_empty());
    assert!(junit::render(&report).ends_with("</testsuites>\n"));
    assert!(html::render(&report).contains("</html>"));
    assert_eq!(json::read(file(json::render(&report)).path()).unwrap(), report);
    Baseline::from_report(&report, None).apply(&mut report);
    let mut other = report.clone();
    other.runs[0].shards = vec!["2/2".into()];
    assert!(!diff(&report, &other).to_string().is_empty());
    if let Ok(merged) = merge(vec![report, other]) {
        assert!(json::read(file(json::render(&merged)).path()).is_ok());
    }
}

fn of_the_same_type(old: &Value, choice: usize) -> Value {
    let choices = match old {
        Value::String(_) => json!(["", "[", "a[=]", "*", "fail", "pass", "blocked", "0/0", "1/4294967295", "é[é=é]"]),
        Value::Number(_) => json!([0, u32::MAX, u64::MAX, i64::MAX, 253_402_300_800_u64, -1.5, 1e308, -1e308, 1e-308]),
        _ => json!([true, false, null]),
    };
    choices[choice % choices.as_array().unwrap().len()].clone()
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn odd_values_are_refused_or_rendered(edits in prop::collection::vec(any::<(usize, usize)>(), 1..6)) {
        let mut value: Value = serde_json::from_str(SCHEMA_1).unwrap();
        let pointers = pointers(&value, "");
        for (place, choice) in edits {
            let leaf = value.pointer_mut(&pointers[place % pointers.len()]).unwrap();
            *leaf = of_the_same_type(leaf, choice);
        }
        if let Ok(report) = json::read(file(value.to_string()).path()) {
            render_all(report);
        }
    }

    #[test]
    fn a_damaged_file_is_refused_or_rendered(at in 0..SCHEMA_1.len(), byte: u8) {
        let mut bytes = SCHEMA_1.as_bytes().to_vec();
        prop_assert!(json::read(file(&bytes[..at.saturating_sub(1)]).path()).is_err());
        bytes[at] = byte;
        if let Ok(report) = json::read(file(bytes).path()) {
            render_all(report);
        }
    }
}
