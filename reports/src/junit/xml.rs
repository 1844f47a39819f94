//! Writes the suites as XML.
//!
//! The writer of `junit-report` leaves out the count of skips, gives times more decimals than Jenkins' schema takes,
//! and lets a `]]>` in a text end its section.

use junit_report::{Duration, TestCase, TestResult, TestSuite};
use quick_xml::Writer;
use quick_xml::events::{BytesCData, BytesStart, BytesText, Event};

/// What stands before the first suite, and after the last.
pub(super) const OPENING: &str = "<?xml version=\"1.0\" encoding=\"utf-8\"?>\n<testsuites>\n";
pub(super) const CLOSING: &str = "</testsuites>\n";

pub(super) fn suite(id: usize, suite: &TestSuite) -> Vec<u8> {
    let mut xml = Xml(Writer::new(Vec::new()));
    xml.suite(id, suite);
    xml.0.into_inner()
}

struct Xml(Writer<Vec<u8>>);

impl Xml {
    fn write(&mut self, event: Event<'_>) {
        self.0.write_event(event).expect("writing to memory cannot fail");
    }

    fn new_line(&mut self) {
        self.write(Event::Text(BytesText::new("\n")));
    }

    fn element(&mut self, tag: BytesStart<'_>, contents: impl FnOnce(&mut Self)) {
        self.write(Event::Start(tag.borrow()));
        contents(self);
        self.write(Event::End(tag.to_end()));
    }

    fn text_element(&mut self, tag: BytesStart<'_>, text: Option<&str>) {
        match text {
            Some(text) => {
                self.element(tag, |xml| BytesCData::escaped(text).for_each(|section| xml.write(Event::CData(section))));
            }
            None => self.write(Event::Empty(tag)),
        }
    }

    fn system_out(&mut self, text: Option<&str>) {
        if text.is_some() {
            self.text_element(BytesStart::new("system-out"), text);
        }
    }

    fn suite(&mut self, id: usize, suite: &TestSuite) {
        let (date, (hour, minute, second)) = (suite.timestamp.date(), suite.timestamp.to_hms());
        let tag = BytesStart::new("testsuite").with_attributes([
            ("id", id.to_string().as_str()),
            ("name", &suite.name),
            ("package", &suite.package),
            ("tests", &suite.tests().to_string()),
            ("errors", &suite.errors().to_string()),
            ("failures", &suite.failures().to_string()),
            ("hostname", &suite.hostname),
            ("timestamp", &format!("{date}T{hour:02}:{minute:02}:{second:02}Z")),
            ("skipped", &suite.skipped().to_string()),
            ("time", &seconds(suite.time())),
        ]);
        self.element(tag, |xml| {
            xml.new_line();
            for case in &suite.testcases {
                xml.case(case);
                xml.new_line();
            }
            xml.system_out(suite.system_out.as_deref());
            xml.new_line();
        });
        self.new_line();
    }

    fn case(&mut self, case: &TestCase) {
        let mut tag =
            BytesStart::new("testcase").with_attributes([("name", case.name.as_str()), ("time", &seconds(case.time))]);
        tag.extend_attributes(case.classname.as_deref().map(|class| ("classname", class)));
        let described = |name: &'static str, kind: &str, message: &str| {
            BytesStart::new(name).with_attributes([("type", kind), ("message", message)])
        };
        let result = match &case.result {
            TestResult::Success => None,
            TestResult::Skipped => Some((BytesStart::new("skipped"), &None)),
            TestResult::SkippedWithCause { type_, message, cause } => {
                Some((described("skipped", type_, message), cause))
            }
            TestResult::Error { type_, message, cause } => Some((described("error", type_, message), cause)),
            TestResult::Failure { type_, message, cause } => Some((described("failure", type_, message), cause)),
        };
        if result.is_none() && case.system_out.is_none() {
            return self.write(Event::Empty(tag));
        }
        self.element(tag, |xml| {
            if let Some((tag, cause)) = result {
                xml.text_element(tag, cause.as_deref());
            }
            xml.system_out(case.system_out.as_deref());
        });
    }
}

fn seconds(time: Duration) -> String {
    format!("{:.3}", time.as_seconds_f64())
}
