//! Sets of statuses and sense codes, and whether a reply is in one.

use crate::device::Answer;
use piconform_scsi::Status;
use piconform_scsi::sense::{SenseCode, SenseKey};
use std::collections::HashMap;
use std::fmt;
use std::str::FromStr;
use std::sync::{Arc, LazyLock};

/// One outcome, or several through wildcards.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pattern {
    Any,
    Status(Status),
    Sense { deferred: bool, key: Option<u8>, asc: Option<u8>, ascq: Option<u8> },
}

impl Pattern {
    fn matches(self, answer: &Answer) -> bool {
        match self {
            Self::Any => true,
            Self::Status(Status::GOOD) => answer.is_good(),
            Self::Status(status) => answer.status == status,
            Self::Sense { deferred, key, asc, ascq } => answer.sense.as_ref().is_some_and(|sense| {
                let parts = [(key, sense.code.key.0), (asc, sense.code.asc), (ascq, sense.code.ascq)];
                sense.deferred == deferred
                    && parts.iter().all(|(wanted, got)| wanted.is_none_or(|wanted| wanted == *got))
            }),
        }
    }
}

/// Upper case, with one space for each run of what is neither a letter nor a digit.
fn folded(name: &str) -> String {
    let words = name.split(|character: char| !character.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join(" ").to_ascii_uppercase()
}

pub(crate) fn key_named(name: &str) -> Option<u8> {
    let name = folded(name);
    (0..16).find(|&key| SenseKey(key).name() == name)
}

fn additional_named(name: &str) -> Option<(u8, u8)> {
    static CODES: LazyLock<HashMap<String, (u8, u8)>> = LazyLock::new(|| {
        SenseCode::assigned().iter().rev().map(|entry| (folded(entry.2), (entry.0, entry.1))).collect()
    });
    CODES.get(&folded(name)).copied()
}

/// One or two hex digits, or `Some(None)` for a wildcard.
fn part(text: &str) -> Option<Option<u8>> {
    let text = text.trim().to_ascii_lowercase();
    if matches!(text.as_str(), "*" | "xx" | "x") {
        return Some(None);
    }
    let digits = text.strip_prefix("0x").or_else(|| text.strip_suffix('h')).unwrap_or(&text);
    (digits.len() <= 2 && !digits.starts_with('+')).then(|| u8::from_str_radix(digits, 16).ok()).flatten().map(Some)
}

fn sense_pattern(text: &str, deferred: bool) -> Option<Pattern> {
    let sense = |key, asc, ascq| Some(Pattern::Sense { deferred, key, asc, ascq });
    if let Some(key) = key_named(text) {
        return sense(Some(key), None, None);
    }
    if let Some((asc, ascq)) = additional_named(text) {
        return sense(None, Some(asc), Some(ascq));
    }
    let (key, rest) = text.split_once(['/', ':'])?;
    let key = key_named(key).map(Some).or_else(|| part(key)).filter(|key| key.is_none_or(|key| key < 16))?;
    if let Some((asc, ascq)) = additional_named(rest) {
        return sense(key, Some(asc), Some(ascq));
    }
    let (asc, ascq) = rest.split_once('/')?;
    sense(key, part(asc)?, part(ascq)?)
}

impl FromStr for Pattern {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let name = folded(text);
        if name == "ANY" {
            return Ok(Self::Any);
        }
        if let Some((status, _)) = Status::NAMED.iter().find(|(_, known)| *known == name) {
            return Ok(Self::Status(*status));
        }
        let text = text.trim();
        let deferred = text.split_once(' ').filter(|(first, _)| first.eq_ignore_ascii_case("deferred"));
        sense_pattern(deferred.map_or(text, |(_, rest)| rest), deferred.is_some()).ok_or_else(|| {
            let names = (Status::NAMED.iter().map(|entry| entry.1))
                .chain((0..16).map(|key| SenseKey(key).name()))
                .chain(SenseCode::assigned().iter().map(|entry| entry.2));
            let advice = piconform_yaml::nearest(text, names).map_or_else(
                || "write a status such as `good`, or key/ASC/ASCQ in hex such as `05/24/00`".to_owned(),
                |near| format!("did you mean `{near}`?"),
            );
            format!("unknown outcome `{}`: {advice}", text.escape_debug())
        })
    }
}

impl Pattern {
    /// Its status or its numbers, and the name of its sense code if it has one.
    fn parts(self) -> (String, Option<String>) {
        match self {
            Self::Any => ("any reply".into(), None),
            Self::Status(status) => (status.to_string(), None),
            Self::Sense { key, asc, ascq, .. } => {
                let digits =
                    [key, asc, ascq].map(|part| part.map_or_else(|| "xx".into(), |byte| format!("{byte:02X}")));
                let whole = key.zip(asc).zip(ascq).map(|((key, asc), ascq)| SenseCode::new(key, asc, ascq));
                let whole = whole.map(|code| format!("{code:#}").replacen(&format!("{code} "), "", 1));
                (digits.join("/"), whole.or(key.map(|key| SenseKey(key).name().into())))
            }
        }
    }

    fn brief(&self) -> String {
        let when = if matches!(self, Self::Sense { deferred: true, .. }) { "deferred " } else { "" };
        format!("{when}{}", self.parts().0)
    }
}

impl fmt::Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.brief())?;
        self.parts().1.map_or(Ok(()), |name| write!(f, " {name}"))
    }
}

/// A set of outcomes.
#[derive(Clone, Debug)]
pub(crate) struct Outcomes {
    allow: Vec<Pattern>,
    except: Vec<Pattern>,
    pub text: Arc<str>,
}

impl Outcomes {
    pub fn new(allow: Vec<Pattern>, except: Vec<Pattern>) -> Self {
        let list = |patterns: &[Pattern]| patterns.iter().map(Pattern::to_string).collect::<Vec<_>>().join(", or ");
        let text =
            if except.is_empty() { list(&allow) } else { format!("{}, but not {}", list(&allow), list(&except)) };
        Self { allow, except, text: text.into() }
    }

    /// Its text without the names of the sense codes, as `GOOD or 0B/10/02`.
    pub fn brief(&self) -> String {
        let list = |patterns: &[Pattern]| patterns.iter().map(Pattern::brief).collect::<Vec<_>>().join(" or ");
        match (&self.allow[..], &self.except[..]) {
            (allow, []) => list(allow),
            ([Pattern::Any], [Pattern::Status(Status::GOOD)]) => "a refusal".into(),
            (allow, except) => format!("{} (but not {})", list(allow), list(except)),
        }
    }

    /// Each of its sense codes, with its name.
    pub fn codes(&self) -> impl Iterator<Item = (String, String)> {
        let all = self.allow.iter().chain(&self.except).map(|pattern| pattern.parts());
        all.filter_map(|(code, name)| Some((code, name?)))
    }

    pub fn good() -> Self {
        Self::new(vec![Pattern::Status(Status::GOOD)], Vec::new())
    }

    pub fn contains(&self, answer: &Answer) -> bool {
        let any = |patterns: &[Pattern]| patterns.iter().any(|pattern| pattern.matches(answer));
        any(&self.allow) && !any(&self.except)
    }

    /// Whether the set allows a reply to a command that was carried out: GOOD, or the NO SENSE or BLANK CHECK with
    /// which a tape stops early.
    pub fn admits_work_done(&self) -> bool {
        let stops = [SenseKey::NO_SENSE, SenseKey::BLANK_CHECK].map(|key| Some(key.0));
        self.contains(&Answer::default())
            || self.allow.iter().any(|pattern| matches!(pattern, Pattern::Sense { key, .. } if stops.contains(key)))
    }

    pub fn is_only_good(&self) -> bool {
        self.allow == [Pattern::Status(Status::GOOD)]
    }

    /// Whether every reply is in the set, so that it checks nothing.
    pub fn is_everything(&self) -> bool {
        self.allow.contains(&Pattern::Any) && self.except.is_empty()
    }

    /// Whether it names a unit attention, BUSY, TASK SET FULL or a unit that is not ready.
    pub fn names_transient(&self) -> bool {
        self.allow.iter().any(|pattern| match *pattern {
            Pattern::Status(status) => matches!(status, Status::BUSY | Status::TASK_SET_FULL),
            Pattern::Sense { key: Some(key), .. } => {
                matches!(SenseKey(key), SenseKey::UNIT_ATTENTION | SenseKey::NOT_READY)
            }
            _ => false,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rstest::rstest;

    fn answer(response: u8, key: u8, asc: u8, ascq: u8) -> Answer {
        Answer::new(Status::CHECK_CONDITION, &[response, 0, key, 0, 0, 0, 0, 10, 0, 0, 0, 0, asc, ascq, 0, 0, 0, 0])
    }

    #[rstest]
    #[case("05/24/00", true)]
    #[case("5/24h/0x00", true)]
    #[case("5/*/xx", true)]
    #[case("illegal_request", true)]
    #[case("Illegal Request: invalid field in CDB", true)]
    #[case("INVALID-FIELD-IN-CDB", true)]
    #[case("check condition", true)]
    #[case("05/24/01", false)]
    #[case("0B/24/00", false)]
    #[case("deferred 05/24/00", false)]
    #[case("good", false)]
    fn spellings_match_invalid_field_in_cdb(#[case] text: &str, #[case] matches: bool) {
        assert_eq!(text.parse::<Pattern>().unwrap().matches(&answer(0x70, 5, 0x24, 0)), matches);
    }

    #[rstest]
    fn malformed_outcomes_are_refused(
        #[values("24/00", "15/24/00", "5/240/0", "5/+4/0", "5/24/00/1", "", "2")] text: &str,
    ) {
        assert!(text.parse::<Pattern>().is_err());
    }

    #[test]
    fn a_deferred_error_is_not_the_answer_to_this_command() {
        let deferred = answer(0x71, 4, 0x10, 1);
        assert!(!"04/10/01".parse::<Pattern>().unwrap().matches(&deferred));
        assert!("deferred 04/10/01".parse::<Pattern>().unwrap().matches(&deferred));
    }

    #[test]
    fn a_recovered_error_is_good() {
        assert!(Outcomes::good().contains(&answer(0x70, 1, 0x17, 1)));
    }
}
