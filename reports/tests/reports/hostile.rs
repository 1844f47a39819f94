//! Text from a device or a suite stays text in every rendering.

use crate::sample::*;
use piconform_reports::{Baseline, Report, console, diff, html, json, junit, plain};
use proptest::prelude::*;
use quick_xml::events::Event;
use rstest::rstest;

#[rstest]
#[case("ACME é 漢 \u{fffd} 'a\\b'", "ACME é 漢 \u{fffd} 'a\\b'")]
#[case("\x1b[2J\0\x7f", r"\x1b[2J\x00\x7f")]
#[case("a\r\nb\tc", r"a\x0d\nb\tc")]
#[case("\u{9b}\u{202e}\u{2066}\u{200b}\u{2028}\u{ffff}", r"\u{9b}\u{202e}\u{2066}\u{200b}\u{2028}\u{ffff}")]
fn plain_escapes_only_what_acts_or_hides(#[case] text: &str, #[case] expected: &str) {
    assert_eq!(plain(text), expected);
}

/// The names of the elements and of their attributes, in order.
fn xml_outline(xml: &str) -> Vec<Vec<u8>> {
    let (mut reader, mut names) = (quick_xml::Reader::from_str(xml), Vec::new());
    loop {
        match reader.read_event().unwrap() {
            Event::Start(tag) | Event::Empty(tag) => {
                names.push(tag.name().0.to_vec());
                names.extend(tag.attributes().map(|attribute| attribute.unwrap().key.0.to_vec()));
            }
            Event::Text(text) => assert!(text.iter().all(u8::is_ascii_whitespace), "text has left its CDATA"),
            Event::Eof => return names,
            _ => {}
        }
    }
}

/// The comparison with an empty result, as text followed by JSON, and as a page.
fn compared(report: &Report) -> (String, String) {
    let changes = diff(&Report::new("", Vec::new()), report);
    let (mut text, mut page) = (changes.to_string().into_bytes(), Vec::new());
    changes.write_json(&mut text).unwrap();
    changes.write_html(&mut page).unwrap();
    (String::from_utf8(text).unwrap(), String::from_utf8(page).unwrap())
}

fn assert_stays_text(text: &str) {
    // The letters keep it from being blank, which would drop lines and change the outlines.
    let [hostile, tame] = [&format!("a{text}z"), "az"].map(|text| {
        let mut report = made_of(text);
        (report.title, report.notes) = (Some(text.into()), vec![text.into()]);
        report
    });
    let (terminal, xml, page) = (console::render(&hostile, false), junit::render(&hostile), html::render(&hostile));
    let (changes, changes_page) = compared(&hostile);
    assert_eq!(changes_page.matches('<').count(), compared(&tame).1.matches('<').count());
    let yaml = Baseline::from_report(&hostile, None).to_yaml();
    let by_requirement = junit::render_by_requirement(&hostile);
    assert_eq!(xml_outline(&by_requirement), xml_outline(&junit::render_by_requirement(&tame)));
    for rendering in [&terminal, &xml, &by_requirement, &page, &changes, &changes_page, &yaml, &json::render(&hostile)]
    {
        let acts = |character: char| {
            (character.is_control() && character != '\n')
                || "\u{202e}\u{2066}\u{2028}\u{fffe}\u{ffff}".contains(character)
        };
        assert!(!rendering.contains(acts), "{rendering:?}");
    }
    assert_eq!(terminal.lines().count(), console::render(&tame, false).lines().count());
    assert_eq!(xml_outline(&xml), xml_outline(&junit::render(&tame)));
    let markup = |page: &str| page.lines().filter(|line| !line.starts_with("<script id")).collect::<String>();
    let tame_page = html::render(&tame);
    assert_eq!(page.matches('<').count(), tame_page.matches('<').count());
    assert_eq!(markup(&page).matches('"').count(), markup(&tame_page).matches('"').count());
    assert_eq!(Baseline::read(file(yaml).path()).unwrap(), Baseline::from_report(&hostile, None));
    assert_eq!(json::read(file(json::render(&hostile)).path()).unwrap(), hostile);
}

#[rstest]
#[case("<script>alert(1)</script><!--")]
#[case("\"><img src=x onerror='alert(1)'>&amp;")]
#[case("]]><testcase name=\"x\" time=\"1\"/><![CDATA[]]]>]]>")]
#[case("\" time=\"9")]
#[case("\x1b]0;title\x07\x1b[2J\0\r\n\u{85}\u{9b}")]
#[case("\u{202e}ssap\u{2066}\u{2028}\u{fffd}\u{fffe}\u{ffff}")]
#[case("{{ 7 * 7 }}{% raw %}\\u003c: #'")]
fn known_tricks_stay_text(#[case] text: &str) {
    assert_stays_text(text);
}

#[test]
fn junit_keeps_the_end_of_a_cdata_section_as_text() {
    let xml = junit::render(&made_of("x]]>y"));
    let mut reader = quick_xml::Reader::from_str(&xml);
    let mut text = Vec::new();
    while let Some(event) = reader.read_event().ok().filter(|event| *event != Event::Eof) {
        if let Event::CData(section) = event {
            text.extend_from_slice(&section);
        }
    }
    assert!(String::from_utf8(text).unwrap().contains("got      x]]>y\n"));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: seeded().cases / 4, ..seeded() })]

    #[test]
    fn any_text_stays_text(text in r#"(?s)([<>&"'\[\]\\*?=,]|\]\]>|.){0,12}"#) {
        assert_stays_text(&text);
    }
}
