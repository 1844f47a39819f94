//! The HTML report of several devices: its first page, its findings and its grids.

use crate::sample::*;
use piconform_reports::Verdict::*;
use piconform_reports::{Case, Cell, Report, Run, Table, Verdict, html};
use rstest::rstest;

const GUARD_FAILED: &str = "0B/10/01 ABORTED COMMAND: LOGICAL BLOCK GUARD CHECK FAILED";

fn tray(devices: Vec<Vec<Case>>) -> Report {
    let allowed = vec!["GOOD".into(), GUARD_FAILED.into(), format!("GOOD, or deferred {GUARD_FAILED}").into()];
    let brief = ["GOOD", "0B/10/01", "GOOD or deferred 0B/10/01"].map(Into::into).into();
    let codes = GUARD_FAILED.split_once(' ').map(|(code, name)| (code.into(), name.into())).into_iter().collect();
    let described = Table { allowed, brief, codes, ..Table::default() };
    let table = |id: &str| (id.into(), Table { title: id.into(), ..described.clone() });
    let device = |(number, cases)| {
        let mut run = Run { tables: ["sbc/valid", "sbc/checks", "own"].map(table).into(), ..run(cases) };
        (run.target, run.device.serial) = (format!("/dev/sg{number}"), format!("S{number}"));
        run
    };
    Report::new("", (1..).zip(devices).map(device).collect())
}

fn cell(table: &str, row: &str, rule: u32, missed: bool) -> Cell {
    Cell { table: table.into(), grid: "type=1".into(), row: row.into(), column: "field=guard".into(), rule, missed }
}

/// The text of the part of the page that lies between two pieces of markup.
fn text(page: &str, from: &str, to: &str) -> String {
    let part = page.split_once(from).unwrap().1.split_once(to).unwrap().0;
    let pieces = part.split('<').filter_map(|tag| Some(tag.split_once('>')?.1));
    pieces.flat_map(str::split_whitespace).collect::<Vec<_>>().join(" ").replace("&#x2f;", "/").replace("&nbsp;", " ")
}

fn section(report: &Report, id: &str) -> String {
    text(&html::render(report), &format!("<section id=\"{id}\""), "</section>")
}

#[rstest]
#[case(&[Pass], "The device conforms")]
#[case(&[Fail, Fail], "All 2 devices fail")]
#[case(&[Pass, Fail, Pass, Error], "1 of 4 devices fails, 1 has an incomplete run and 2 conform")]
fn the_first_page_has_the_date_the_result_and_each_device(#[case] verdicts: &[Verdict], #[case] result: &str) {
    let report = tray(verdicts.iter().map(|verdict| vec![case("a", *verdict)]).collect());
    let summary = section(&report, "summary");
    assert!(summary.starts_with(result), "{summary}");
    assert!(
        (1..=verdicts.len()).all(|number| summary.contains(&format!("ACME D1 /dev/sg{number} 0001 S{number} "))),
        "{summary}"
    );
    assert!(html::render(&report).contains("Tested 2023-11-14 with"));
}

#[test]
fn what_devices_share_stands_once() {
    let device = |first| vec![first, case("b", Skip)];
    let report = tray([case("a", Fail), case("a", Warn), case("a", Fail), case("a", Pass)].map(device).into());
    let page = html::render(&report);
    assert_eq!(page.matches("<article class=\"finding").count(), 2);
    let first = text(&page, "id=\"finding-1\"", "</article>");
    assert!(first.contains("1 S1: 1 case 3 S3: 1 case") && !first.contains("S2"), "{first}");
    let gaps = section(&report, "gaps");
    assert!(gaps.ends_with("– skip 4 cases why skip device 1–4") && gaps.matches("why skip").count() == 1, "{gaps}");
    assert_eq!(section(&report, "facts").matches("ACME").count(), 1);
}

#[test]
fn a_cell_is_red_only_for_its_own_reply_and_a_table_without_one_is_folded() {
    let write = |verdict, missed| {
        let cells = vec![cell("sbc/valid", "code=4", 1, false), cell("sbc/checks", "code=4", 2, missed)];
        vec![Case { cells, ..case("a", verdict) }]
    };
    // The third device fails the same requirement, but on its data.
    let page = html::render(&tray(vec![write(Pass, false), write(Fail, true), write(Fail, false)]));
    let open = text(&page, "<details class=\"table\" open", "</details>");
    let grid = "Protection type 1 Protect field Wrong field GUARD 100b";
    assert_eq!(open, format!("✕ fail sbc/checks {grid} ✕ 0B/10/01 device 2 {GUARD_FAILED}"));
    let folded = text(&page, "<details class=\"table\">", "</details>");
    assert_eq!(folded, format!("✓ pass sbc/valid {grid} ✓ GOOD"));
}

#[test]
fn a_users_table_keeps_its_own_labels_and_a_cell_tells_of_its_other_replies() {
    let at = |id, row, rule| Case { cells: vec![cell("own", row, rule, false)], ..case(id, Pass) };
    let cases = vec![at("a", "code=10", 3), at("b", "code=2", 1), at("c", "code=2", 2), at("d", "code=2", 2)];
    let report = tray(vec![cases]);
    let tables = section(&report, "tables");
    assert!(tables.contains("type 1 code field guard 2 ✓ 0B/10/01* 10 ✓ GOOD or deferred 0B/10/01 "), "{tables}");
    assert!(html::render(&report).contains("pass in 3 of 3; under other conditions GOOD\""));
}

#[rstest]
#[case::its_own_cell(GUARD, 1)]
#[case::no_cell_if_none_owns_it("other", 0)]
fn a_result_of_the_first_release_marks(#[case] broken: &str, #[case] red: usize) {
    let cell = |table: &str| Cell { table: table.into(), ..Cell::default() };
    let cases = vec![
        Case { cells: vec![cell("valid"), cell("guard")], requirement: Some(broken.into()), ..case("a", Fail) },
        Case { cells: vec![cell("valid"), cell("tag")], ..case_of("sbc/tag", "b", Pass) },
    ];
    let tables = section(&report(cases), "tables");
    assert_eq!((tables.matches("✕ fail guard ✕ fail").count(), tables.matches('✕').count()), (red, 2 * red));
}

#[test]
fn a_proposal_that_is_cited_by_its_year_is_named_in_full() {
    let mut report = report(vec![case("a", Pass)]);
    assert!(!html::render(&report).contains("Protection Information Interval"));
    report.runs[0].requirements.get_mut(GUARD).unwrap().source = "The 2008 proposal, 1.1.2".into();
    assert!(
        html::render(&report).contains("The 2008 proposal: T10, “SBC-3: Adding a Protection Information Interval”")
    );
}
