//! The standard's words for commands and conditions.

use super::conditions::{Condition, Test};
use super::trials::{Role, stem};
use crate::facts::{Fact, Facts, Reply, Value, Word};
use crate::findings::grouped;
use crate::text::{counted, joined, listed};
use std::collections::BTreeSet;

/// With more kinds of command than this, their CDB sizes are left out.
const MOST_WITH_SIZES: usize = 3;

/// Such as `WRITE (10), (12) and (16)`. The flag says whether that is one command.
pub(super) fn commands<'a>(names: impl IntoIterator<Item = &'a str>, conjunction: &str) -> (String, bool) {
    // A title may go on behind its size, to tell two layouts of one command apart.
    let names = names.into_iter().map(|name| name.split_inclusive(')').next().unwrap_or(name));
    let mut names: Vec<&str> = BTreeSet::from_iter(names).into_iter().collect();
    names.sort_by_key(|name| (stem(name).len(), stem(name), name.len()));
    let stems = grouped(names, |name| stem(name));
    let mut words = Vec::new();
    for (stem, sizes) in &stems {
        if stems.len() > MOST_WITH_SIZES && sizes.len() > 1 {
            words.push((*stem).to_owned());
        } else {
            words.push(sizes[0].to_owned());
            words.extend(sizes[1..].iter().map(|name| name[stem.len()..].trim().to_owned()));
        }
    }
    (joined(&words, conjunction), words.len() == 1)
}

pub(super) fn noun(value: &Value) -> String {
    match value {
        Value::Word(Word::AppTag) => "application tag".into(),
        Value::Word(Word::RefTag) => "reference tag".into(),
        Value::Word(Word::Data) => "user data".into(),
        Value::Word(Word::Crc) => "CRC".into(),
        other => other.to_string(),
    }
}

fn choice(values: &BTreeSet<Value>, word: impl Fn(&Value) -> String) -> String {
    joined(&values.iter().map(word).collect::<Vec<_>>(), "or")
}

/// The standard's name for a field that the layouts shorten.
fn field_name(name: &str) -> &str {
    match name {
        "PFU" => "PROTECTION FIELD USAGE",
        "EXPONENT" => "PROTECTION INTERVAL EXPONENT",
        "APP_MASK" => "APPLICATION TAG MASK",
        "METHOD" => "protection method",
        "BLOCK_LENGTH" => "BLOCK LENGTH",
        "INFORMATION_LENGTH" => "PROTECTION INFORMATION LENGTH",
        "BUFFERED_MODE" => "BUFFERED MODE",
        "DISABLE_WRITE" => "DISABLE WRITE",
        other => other,
    }
}

fn amount(test: &Test, word: impl Fn(i64) -> String) -> String {
    match test {
        Test::AtLeast(least) => format!("{} or more", word(*least)),
        Test::AtMost(most) => format!("at most {}", word(*most)),
        Test::OneOf(values) => choice(values, |value| word(value.number())),
    }
}

/// As `BYTCHK=01b`.
fn setting(name: &str, test: &Test) -> String {
    let Test::OneOf(values) = test else {
        return format!("a value of {} in {}", amount(test, |number| number.to_string()), field_name(name));
    };
    let numbers: Vec<i64> = values.iter().map(Value::number).collect();
    let is_run = numbers.len() > 3 && numbers.windows(2).all(|pair| pair[0].checked_add(1) == Some(pair[1]));
    match (name, values.first().zip(values.last())) {
        ("METHOD", _) => format!("{} {}", field_name(name), choice(values, |value| format!("{:02X}h", value.number()))),
        ("APP_MASK", _) => {
            format!("{}={}", field_name(name), choice(values, |value| format!("{:04X}h", value.number())))
        }
        (_, Some((first, last))) if is_run => format!("{}={first} to {last}", field_name(name)),
        _ => format!("{}={}", field_name(name), choice(values, Value::to_string)),
    }
}

/// The conditions on one command, sorted by their place in a sentence.
#[derive(Default)]
pub(super) struct Phrases {
    /// Fields and modes.
    with: Vec<String>,
    /// What stands just after them: the format, the nexus, the length and the address.
    after: Vec<String>,
    /// What was wrong in the blocks, such as `guard or reference tag`.
    pub wrong: Option<String>,
    /// Where that was, such as `on the medium`.
    pub place: Vec<String>,
    /// Whole clauses.
    pub clauses: Vec<String>,
    /// The replies, if the command was refused or stopped early.
    pub ending: Option<String>,
}

impl Phrases {
    /// `examples` are the commands that the conditions describe.
    pub fn of<'c>(conditions: impl IntoIterator<Item = &'c Condition>, examples: &[&Facts]) -> Self {
        let mut phrases = Self::default();
        let mut conditions: Vec<&Condition> = conditions.into_iter().collect();
        conditions.sort_by_key(|condition| &condition.fact);
        for condition in conditions {
            phrases.add(condition, examples);
        }
        let claims = examples.first().into_iter().flat_map(|facts| facts.iter());
        for (fact, value) in claims.filter(|(fact, value)| examples.iter().all(|own| own.get(fact) == Some(value))) {
            if let Fact::Claim(name) = fact {
                phrases.clauses.push(format!("the device claims {name}={value}"));
            }
        }
        phrases
    }

    fn add(&mut self, Condition { of, fact, is }: &Condition, examples: &[&Facts]) {
        let none = BTreeSet::new();
        let values = if let Test::OneOf(values) = is { values } else { &none };
        let is_set = !values.contains(&Value::ZERO);
        let either = |yes: &str, no: &str| (if is_set { yes } else { no }).to_owned();
        let blocks = |count: i64| counted(count.unsigned_abs() as usize, "block");
        match fact {
            Fact::Protect => {
                let names: BTreeSet<_> = examples.iter().filter_map(|facts| facts.get(&Fact::ProtectField)).collect();
                let name = names.first().filter(|_| names.len() == 1);
                // A command without the field counts as one with zero in it.
                let codes = Test::OneOf(values.iter().filter(|value| **value != Value::ZERO).cloned().collect());
                self.with.push(setting(&name.map_or_else(|| "protect field".into(), ToString::to_string), &codes));
            }
            Fact::Field(name) | Fact::Mode(name) => self.with.push(setting(name, is)),
            Fact::ProtectionType => self.after.push(format!("under type {}", choice(values, Value::to_string))),
            Fact::Intervals => {
                self.after.push(either("on a format with protection intervals", "on a format without intervals"));
            }
            Fact::Via => self.after.push(choice(values, |value| match value {
                Value::Word(_) => "through the second port".into(),
                Value::Name(role) => format!("to the `{role}` device"),
                _ => "through the first port".into(),
            })),
            Fact::Blocks => self.after.push(format!("of {}", amount(is, blocks))),
            Fact::BlockLength => {
                self.with.push(format!("a block length of {}", amount(is, |bytes| format!("{bytes} bytes"))));
            }
            Fact::Reply if values.contains(&Value::Reply(Reply::Good)) && values.len() == 1 => {
                self.clauses.extend((*of != Role::Writer).then(|| "it succeeds".into()));
            }
            Fact::Reply => self.ending = Some(choice(values, Value::to_string)),
            Fact::Wrong if is_set => self.wrong = Some(choice(values, noun)),
            Fact::Wrong => self.clauses.push("nothing in the blocks is wrong".into()),
            Fact::WrongIn => self.place.push(choice(values, |value| {
                match value {
                    Value::Word(Word::Medium) => "on the medium",
                    Value::Word(Word::Both) => "in both the data-out buffer and the medium",
                    Value::Word(Word::Comparison) => "that differs between the data-out buffer and the medium",
                    _ => "in the data-out buffer",
                }
                .into()
            })),
            Fact::WrongBlock => self.place.push(format!("in the {} block of the transfer", choice(values, noun))),
            Fact::WrongOffset => self.place.push(match is {
                Test::AtLeast(1) => "after the first block of the transfer".into(),
                Test::AtLeast(least) => format!("after the first {} of the transfer", blocks(*least)),
                Test::AtMost(most) if *most > 0 => {
                    format!("in the first {} of the transfer", blocks(most.saturating_add(1)))
                }
                _ => "in the first block of the transfer".into(),
            }),
            Fact::WrongInterval => self.place.push(match is {
                Test::AtLeast(1) => "after the first interval of a block".into(),
                Test::AtMost(0) => "in the first interval of a block".into(),
                _ => format!("in an interval whose number in its block is {}", amount(is, |number| number.to_string())),
            }),
            Fact::WrongByte => self.clauses.push(format!(
                "only byte {} of the field is wrong, counted from 0",
                choice(values, |value| value.number().saturating_sub(1).to_string())
            )),
            Fact::WrongValue => self.clauses.push(format!(
                "the wrong value is {}",
                choice(values, |value| match value {
                    Value::Word(Word::Reversed) => "the right one with its bytes reversed".into(),
                    Value::Word(Word::OtherMethod) => "the CRC of the other method".into(),
                    other => other.to_string(),
                })
            )),
            Fact::AppTagOnes => {
                self.clauses.push(either("its application tag is FFFFh", "its application tag is not FFFFh"));
            }
            Fact::RefTagOnes => {
                self.clauses.push(either("its reference tag is FFFFFFFFh", "its reference tag is not FFFFFFFFh"));
            }
            Fact::OtherEscaped => self.clauses.push(either(
                "another interval of the transfer has the application tag FFFFh",
                "no other interval of the transfer has the application tag FFFFh",
            )),
            Fact::LastLba => self.after.push(either("at the last LBA", "before the last LBA")),
            Fact::HighLba => self.after.push(either("at LBA 2^32 or above", "below LBA 2^32")),
            Fact::Crosses => self.clauses.push(match is {
                Test::AtLeast(least) => format!("the transfer crosses a multiple of {}", blocks(*least)),
                Test::AtMost(most) if *most > 0 => {
                    format!("the transfer crosses no multiple of {}", blocks(most.saturating_mul(2)))
                }
                _ => "the transfer has at most one block".into(),
            }),
            Fact::MaskedTag => self.clauses.push(either(
                "the application tag differs only in bits that the mask leaves out",
                "the mask hides no difference in the application tag",
            )),
            Fact::OwnRefTag => self.clauses.push(either(
                "the reference tag in the CDB is not the LBA",
                "the CDB states no other reference tag than the LBA",
            )),
            Fact::RefTagWraps => self.clauses.push(either(
                "the expected reference tag wraps past FFFFFFFFh",
                "the expected reference tag does not wrap",
            )),
            _ => {}
        }
    }

    /// The words that follow the names of the commands, with a space before them.
    pub fn attributes(&self) -> String {
        let with = (!self.with.is_empty()).then(|| format!("with {}", listed(&self.with)));
        let (lengths, others): (Vec<_>, Vec<_>) = self.after.iter().cloned().partition(|text| text.starts_with("of "));
        lengths.into_iter().chain(with).chain(others).flat_map(|text| [" ".to_owned(), text]).collect()
    }

    /// As `a wrong guard on the medium`.
    pub fn flaw(&self) -> Option<String> {
        let wrong = self.wrong.as_deref().or((!self.place.is_empty()).then_some("value"))?;
        let article = if wrong.starts_with("user") { "" } else { "a " };
        Some([format!("{article}wrong {wrong}")].iter().chain(&self.place).cloned().collect::<Vec<_>>().join(" "))
    }
}
