//! Passes a saved result on without the bulk of its runs, and notes where each run lies.
//!
//! It follows only brackets and strings. Whether the text is JSON is left to the parser.

use std::ops::Range;

/// The keys of a run whose contents are left out.
const BULKY: [&str; 5] = ["cases", "diagnosis", "findings", "requirements", "tables"];
/// Room for each key that matters, even if it is written in escapes.
const LONGEST_KEY: usize = 80;

/// How many brackets are open around a key of the report, around a run, and around a key of a run.
const IN_REPORT: usize = 1;
const IN_RUNS: usize = 2;
const IN_RUN: usize = 3;

/// Where a run lies in its file.
#[derive(Clone, Debug, Default)]
pub(super) struct Span {
    pub bytes: Range<u64>,
    /// The lines before it, and the bytes before it in its first line.
    pub lines_before: u64,
    pub columns_before: u64,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Place {
    #[default]
    BetweenStrings,
    InString,
    AfterBackslash,
}

#[derive(Default)]
pub(super) struct Outliner {
    pub spans: Vec<Span>,
    /// The position of the next byte in the file.
    pub offset: u64,
    lines: u64,
    line_start: u64,
    depth: usize,
    place: Place,
    /// The start of the latest string. Before an opening bracket, that is its key.
    key: Vec<u8>,
    is_in_runs: bool,
    is_in_bulk: bool,
    open_run: Span,
}

impl Outliner {
    /// Takes the next bytes of the file, and adds those that are kept to `kept`. Every line break is kept, so that the
    /// parser counts lines as the file does.
    pub fn take(&mut self, mut bytes: &[u8], kept: &mut Vec<u8>) {
        loop {
            if self.is_in_bulk && self.place == Place::InString {
                let plain = bytes.iter().position(|byte| matches!(byte, b'"' | b'\\')).unwrap_or(bytes.len());
                bytes = &bytes[plain..];
                self.offset += plain as u64;
            }
            let Some((&byte, rest)) = bytes.split_first() else { return };
            let was_in_bulk = self.is_in_bulk;
            self.follow(byte);
            if !(was_in_bulk && self.is_in_bulk) || byte == b'\n' {
                kept.push(byte);
            }
            bytes = rest;
            self.offset += 1;
        }
    }

    /// The bytes since the end of the last whole run.
    pub fn unfinished(&self) -> u64 {
        self.offset - self.spans.last().map_or(0, |span| span.bytes.end)
    }

    fn follow(&mut self, byte: u8) {
        if self.place != Place::BetweenStrings && !self.is_in_bulk && self.key.len() < LONGEST_KEY {
            self.key.push(byte);
        }
        match (self.place, byte) {
            (Place::AfterBackslash, _) => self.place = Place::InString,
            (Place::InString, b'\\') => self.place = Place::AfterBackslash,
            (Place::InString, b'"') => self.place = Place::BetweenStrings,
            (Place::InString, _) => {}
            (_, b'"') => {
                self.place = Place::InString;
                self.key.clear();
                self.key.push(byte);
            }
            (_, b'[' | b'{') => self.open(),
            (_, b']' | b'}') => self.close(),
            (_, b'\n') => (self.lines, self.line_start) = (self.lines + 1, self.offset + 1),
            _ => {}
        }
    }

    fn key_is_among(&self, names: &[&str]) -> bool {
        serde_json::from_slice::<String>(&self.key).is_ok_and(|key| names.contains(&key.as_str()))
    }

    fn open(&mut self) {
        match self.depth {
            IN_REPORT => self.is_in_runs = self.key_is_among(&["runs"]),
            IN_RUNS if self.is_in_runs => {
                let columns_before = self.offset - self.line_start;
                self.open_run = Span { bytes: self.offset..self.offset, lines_before: self.lines, columns_before };
            }
            IN_RUN if self.is_in_runs => self.is_in_bulk = self.key_is_among(&BULKY),
            _ => {}
        }
        self.depth += 1;
    }

    fn close(&mut self) {
        self.depth = self.depth.saturating_sub(1);
        match self.depth {
            IN_RUN => self.is_in_bulk = false,
            IN_RUNS if self.is_in_runs => {
                self.spans.push(Span { bytes: self.open_run.bytes.start..self.offset + 1, ..self.open_run });
            }
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Outliner;

    #[test]
    fn brackets_in_strings_and_keys_at_other_depths_mislead_at_no_size_of_chunk() {
        let runs = [
            r#"{"target":"]\\","cases":[{"id":"}\"]"},
{"cases":[1]}],"device":{"cases":[2]}}"#,
            r#"{"c\u0061ses" : [[]], "notes":["cases"]}"#,
        ];
        let text = format!("{{\"other\":[{{\"cases\":[3]}}],\"runs\":[{},\n {}]}}", runs[0], runs[1]);
        let expected = text.replace("{\"id\":\"}\\\"]\"},\n{\"cases\":[1]}", "\n").replace("[[]]", "[]");
        for size in 1..text.len() {
            let (mut outliner, mut kept) = (Outliner::default(), Vec::new());
            text.as_bytes().chunks(size).for_each(|chunk| outliner.take(chunk, &mut kept));
            assert_eq!(String::from_utf8(kept).unwrap(), expected);
            let found = outliner.spans.iter().map(|span| &text[span.bytes.start as usize..span.bytes.end as usize]);
            assert!(found.eq(runs));
            assert_eq!((outliner.spans[1].lines_before, outliner.spans[1].columns_before), (2, 1));
        }
    }
}
