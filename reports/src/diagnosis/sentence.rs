//! Puts a cause into words. A sentence states the conditions of a pattern, and nothing that they do not hold.

use super::conditions::{Condition, Test};
use super::phrases::{Phrases, commands, noun};
use super::trials::{Failure, Role};
use super::{Cause, Pattern};
use crate::facts::{Aspect, Fact, Facts, Recurrence, Reply, Value, Word};
use crate::findings::grouped;
use crate::text::{counted, joined, listed, unwrapped};
use crate::{Case, Verdict};
use indexmap::IndexSet;
use std::cmp::Reverse;
use std::collections::HashMap;

/// A finding spells out this many of its patterns, and counts the cases of the rest.
const MOST_PATTERNS: usize = 3;
/// A longer history is told as a list of its commands.
const MOST_STEPS: usize = 4;

/// The sentences for those cases of a cause that are among `wanted`, and these cases with the example first.
pub(super) fn tell<'a>(cause: &Cause, wanted: &HashMap<&str, &'a Case>) -> Option<(String, Vec<&'a Case>)> {
    let failures = |ids: &[String]| -> Vec<Failure<'a>> {
        ids.iter().filter_map(|id| Failure::of(wanted.get(id.as_str())?)).collect()
    };
    let fails = |failures: &[Failure<'_>]| failures.iter().any(|failure| failure.case.verdict == Verdict::Fail);
    let mut patterns: Vec<_> = cause.patterns.iter().map(|pattern| (pattern, failures(&pattern.cases))).collect();
    patterns.retain(|(_, failures)| !failures.is_empty());
    patterns.sort_by_key(|(_, failures)| !fails(failures));
    patterns.iter_mut().for_each(|(_, failures)| put_plainest_first(failures));
    let mut histories = failures(&cause.histories);
    histories.sort_by_key(|failure| (failure.case.verdict != Verdict::Fail, history_length(failure)));

    let (mut sentences, mut following, mut others) = (Vec::new(), 0, 0);
    for (pattern, failures) in &patterns {
        match sentences.len() {
            0 => sentences.push(state(pattern, failures, true)),
            _ if pattern.follows => following += failures.len(),
            MOST_PATTERNS.. => others += failures.len(),
            _ => sentences.push(state(pattern, failures, false)),
        }
    }
    if let Some(shortest) = histories.first() {
        let is_told = sentences.is_empty() || (fails(&histories) && !fails(&patterns[0].1));
        sentences.extend(is_told.then(|| history(shortest)));
        others += histories.len() - usize::from(is_told);
    }
    sentences.extend((following > 0).then(|| format!("{} after such a command.", more(following))));
    sentences.extend((others > 0).then(|| format!("{} too, perhaps for the same reason.", more(others))));
    let all = patterns.iter().flat_map(|(_, failures)| failures).chain(&histories);
    let cases: Vec<&Case> = all.map(|failure| failure.case).collect();
    (!cases.is_empty()).then(|| (sentences.join(" "), cases))
}

/// With a capital and a full stop.
pub(crate) fn sentence(text: &str) -> String {
    let text = unwrapped(text);
    let mut letters = text.trim_end_matches('.').chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).chain(['.']).collect()
}

fn more(cases: usize) -> String {
    format!("{} {} wrong", counted(cases, "more case"), if cases == 1 { "goes" } else { "go" })
}

/// A case that was repeated on the device is preferred, and then one that needs at most one command to prepare it. A
/// family in which many cases fail is about the fault itself, and not about something that merely meets it.
fn put_plainest_first(failures: &mut [Failure<'_>]) {
    let families = grouped(failures.iter().map(|failure| failure.case), |case| case.family());
    failures.sort_by_cached_key(|failure| {
        let preparations = failure.earlier().filter(|facts| facts.get(&Fact::Effect).is_some()).count();
        let Failure { case, lapse, .. } = failure;
        let is_proven = (case.verdict == Verdict::Fail, lapse.recurrence.is_some());
        (Reverse(is_proven), preparations.max(1), Reverse(families[case.family()].len()))
    });
}

/// A command in a sentence.
struct Subject {
    names: String,
    is_one: bool,
    phrases: Phrases,
}

impl Subject {
    fn of(role: Role, conditions: &[Condition], failures: &[Failure<'_>], conjunction: &str) -> Self {
        let examples: Vec<&Facts> = failures.iter().filter_map(|failure| failure.trial.of(role)).collect();
        let (names, is_one) = commands(examples.iter().map(|facts| facts.command()), conjunction);
        let phrases = Phrases::of(conditions.iter().filter(|condition| condition.of == role), &examples);
        Self { names, is_one: is_one || conjunction == "or", phrases }
    }

    /// One command, with all that is unusual about it.
    fn single(facts: &Facts) -> Self {
        let is_told = |(fact, value): &(&Fact, &Value)| match fact {
            Fact::Field(name) => !["APP_MASK", "PF"].contains(&&**name),
            Fact::Reply => **value != Value::Reply(Reply::Good),
            Fact::BlockLength => facts.get(&Fact::ProtectionType).is_none(),
            Fact::Blocks => facts.get(&Fact::ProtectionType).is_some() || value.number() > 1,
            _ => matches!(fact, Fact::Protect | Fact::Via | Fact::Wrong | Fact::AppTagOnes),
        };
        let exactly = |(fact, value): (&Fact, &Value)| Condition {
            of: Role::Command,
            fact: fact.clone(),
            is: Test::OneOf([value.clone()].into()),
        };
        let conditions: Vec<Condition> = facts.iter().filter(is_told).map(exactly).collect();
        Self { names: facts.command().to_owned(), is_one: true, phrases: Phrases::of(&conditions, &[facts]) }
    }

    fn verb(&self, plural: &str) -> String {
        format!("{plural}{}", if self.is_one { "s" } else { "" })
    }

    fn head(&self) -> String {
        format!("{}{}", self.names, self.phrases.attributes())
    }

    /// The command with all its conditions, as the object of "after".
    fn whole(&self) -> String {
        let flaw = self.phrases.flaw().map(|flaw| format!("has {flaw}"));
        let ending = self.phrases.ending.iter().map(|replies| format!("ends with {replies}"));
        let deeds: Vec<String> = flaw.into_iter().chain(ending).collect();
        let that = if deeds.is_empty() { String::new() } else { format!(" that {}", listed(&deeds)) };
        format!("{}{that}{}", self.head(), when(&self.phrases.clauses))
    }

    /// Its remaining conditions, for the end of a sentence that has not named its flaw.
    fn tail(&self) -> String {
        let flaw = self.phrases.flaw().map(|flaw| format!("there is {flaw}"));
        let ending = self.phrases.ending.iter().map(|replies| format!("the reply is {replies}"));
        when(&flaw.into_iter().chain(ending).chain(self.phrases.clauses.iter().cloned()).collect::<Vec<_>>())
    }
}

fn when(clauses: &[String]) -> String {
    if clauses.is_empty() { String::new() } else { format!(" when {}", listed(clauses)) }
}

/// What the command whose reply was wrong does, with its conditions.
fn deed(subject: &Subject, failures: &[Failure<'_>]) -> String {
    let (head, tail, first) = (subject.head(), subject.tail(), failures[0]);
    let returns = subject.verb("return");
    match &first.lapse.aspect {
        Aspect::Status => wrong_status(subject, failures),
        Aspect::Length => format!("{head} {returns} the wrong number of bytes{tail}"),
        Aspect::Data => format!("{head} {returns} wrong user data{tail}"),
        Aspect::Pi(field) => format!("{head} {returns} a wrong {}{tail}", noun(&Word::from(*field).into())),
        Aspect::Crc => format!("{head} {returns} the right data with a wrong CRC{tail}"),
        Aspect::Value(name) => format!("{head} {} a wrong value of {name}{tail}", subject.verb("report")),
        Aspect::Statement(text) if subject.names.is_empty() => unwrapped(text),
        Aspect::Statement(text) => format!("{} (seen at {head}{tail})", unwrapped(text)),
    }
}

fn wrong_status(subject: &Subject, failures: &[Failure<'_>]) -> String {
    let (head, first) = (subject.head(), failures[0]);
    let required: IndexSet<String> = failures.iter().map(|failure| failure.lapse.required.clone()).collect();
    let is_widest = |own: &&String| !required.iter().any(|other| other != *own && other.contains(own.as_str()));
    let required = match Vec::from_iter(required.iter().filter(is_widest).cloned()) {
        many if many.len() > 3 => "another reply".into(),
        few => joined(&few, "or"),
    };
    let mut replies: Vec<String> = failures.iter().filter_map(|one| Some(one.trial.reply()?.to_string())).collect();
    replies.sort();
    replies.dedup();
    let is_good = first.trial.reply() == Some(Reply::Good);
    if let Some(flaw) = subject.phrases.flaw().filter(|_| is_good) {
        return format!("{head} {} {flaw}{}", subject.verb("accept"), when(&subject.phrases.clauses));
    }
    let is_named = replies.len() == 1
        && !first.lapse.detail.is_empty()
        && failures.iter().all(|one| one.lapse.detail == first.lapse.detail);
    let name = if is_named { format!(" ({})", first.lapse.detail) } else { String::new() };
    let (ends, tail) = (subject.verb("end"), subject.tail());
    format!("{head} {ends} with {}{name} in place of {required}{tail}", joined(&replies, "or"))
}

/// What a command leaves behind, if the failures show that plainly.
fn damage(culprit: &Subject, role: Role, failures: &[Failure<'_>]) -> Option<String> {
    let is = |fact: &Fact, value: Value| {
        failures.iter().all(|one| one.trial.of(Role::Command).and_then(|facts| facts.get(fact)) == Some(&value))
    };
    let leaves = culprit.verb("leave");
    let left = match (&failures[0].lapse.aspect, role) {
        (_, Role::Writer) if is(&Fact::RefusedData, true.into()) => format!("{leaves} the refused block on the tape"),
        (Aspect::Data, Role::Writer) if culprit.phrases.ending.is_some() => {
            format!("{} the user data all the same", culprit.verb("change"))
        }
        (Aspect::Data, Role::Writer) => format!("{leaves} wrong user data on the medium"),
        (Aspect::Length, Role::Writer) => format!("{leaves} a block of the wrong length on the medium"),
        (Aspect::Pi(field), Role::Writer) => {
            format!("{leaves} a wrong {} on the medium", noun(&Word::from(*field).into()))
        }
        (Aspect::Value(_), Role::Before) if is(&Fact::Command, Value::Name("READ POSITION".into())) => {
            format!("{leaves} the tape at another position than it should, by READ POSITION")
        }
        _ => return None,
    };
    let ends = culprit.phrases.ending.iter().map(|replies| format!(" {} with {replies}, and", culprit.verb("end")));
    let flaw = culprit.phrases.flaw().map(|flaw| format!("it is sent {flaw}"));
    let clauses: Vec<String> = flaw.into_iter().chain(culprit.phrases.clauses.iter().cloned()).collect();
    Some(format!("{}{} {left}{}", culprit.head(), ends.collect::<String>(), when(&clauses)))
}

/// The sentences of a pattern. `failures` may be only some of its cases, since a baseline can list the others.
fn state(pattern: &Pattern, failures: &[Failure<'_>], is_first: bool) -> String {
    // What holds for no pass still holds for none with fewer values. A count is of the whole pattern.
    let narrowed = |condition: &Condition| match condition.is {
        Test::OneOf(_) => {
            let commands = Vec::from_iter(failures.iter().map(|failure| failure.trial.of(condition.of)));
            Condition::shared(&commands, condition.of, &condition.fact)
        }
        _ => vec![condition.clone()],
    };
    let conditions: Vec<Condition> = pattern.conditions.iter().flat_map(narrowed).collect();
    let subject = |role: Role, conjunction: &str| Subject::of(role, &conditions, failures, conjunction);
    let mut text = if pattern.blamed == Role::Command {
        deed(&subject(Role::Command, "and"), failures)
    } else {
        let witness = subject(Role::Command, "or");
        let left = damage(&subject(pattern.blamed, "and"), pattern.blamed, failures).filter(|_| pattern.certain);
        let has_conditions = conditions.iter().any(|own| own.of == Role::Command && own.fact != Fact::Command);
        match left {
            Some(left) if has_conditions => format!("{left}, as {} shows", witness.whole()),
            Some(left) => left,
            None => format!("After {}, {}", subject(pattern.blamed, "or").whole(), deed(&witness, failures)),
        }
    };
    if pattern.passed > 0 && failures.len() == pattern.cases.len() {
        let all = failures.len().saturating_add(pattern.passed);
        text += &format!(", in {} of {all} like checks", failures.len());
    } else if pattern.passed > 0 {
        text += &format!(", in {} but not in all", counted(failures.len(), "check"));
    }
    let mut sentences = vec![sentence(&text)];
    if is_first && !pattern.spared.is_empty() {
        let (names, is_one) = commands(pattern.spared.iter().map(String::as_str), "and");
        sentences.push(format!("{names} {} not.", if is_one { "does" } else { "do" }));
    }
    // A status that no condition explains says little without the command's fields.
    let has_none = pattern.passed > 0 || conditions.iter().all(|condition| condition.fact == Fact::Command);
    let is_bare = has_none && pattern.blamed == Role::Command;
    let command = failures[0].trial.of(Role::Command).filter(|_| is_bare && failures[0].lapse.aspect == Aspect::Status);
    let command = command.map(Subject::single).filter(|own| own.head() != own.names).map(|mut own| {
        own.phrases.ending = None;
        sentence(&format!("For example: {}", own.whole()))
    });
    sentences.extend(example(&failures[0]).or(command).filter(|_| is_first));
    sentences.join(" ")
}

fn example(Failure { lapse, .. }: &Failure<'_>) -> Option<String> {
    let has_values = lapse.aspect != Aspect::Status && !lapse.detail.is_empty();
    has_values.then(|| sentence(&format!("For example: {}", lapse.detail)))
}

fn history_length(failure: &Failure<'_>) -> usize {
    match failure.lapse.recurrence {
        Some(Recurrence::Shortened { steps, .. }) => steps,
        _ => usize::MAX,
    }
}

/// The sentences for a failure that depends on history.
fn history(failure: &Failure<'_>) -> String {
    let Some(last) = failure.trial.of(Role::Command) else { return sentence(failure.case.why()) };
    let mut subject = Subject::single(last);
    subject.phrases.ending.take_if(|_| failure.lapse.aspect == Aspect::Status);
    let fault = deed(&subject, &[*failure]);
    let text = match failure.lapse.recurrence {
        Some(Recurrence::Shortened { steps, queued }) => {
            let mut earlier: Vec<&Facts> = failure.earlier().take(steps.saturating_sub(1)).collect();
            earlier.reverse();
            let queue = if queued { ", with several commands in flight" } else { "" };
            match earlier.len() {
                0 => format!("{fault}{queue}"),
                1..=MOST_STEPS => {
                    let steps: Vec<String> = earlier.iter().map(|facts| Subject::single(facts).whole()).collect();
                    format!("After {}{queue}, {fault}", steps.join(", then "))
                }
                count => {
                    let (names, _) = commands(earlier.iter().map(|facts| facts.command()), "and");
                    let [one, other] = [count - 2, count - 1].map(|at| Subject::single(earlier[at]).whole());
                    format!(
                        "After {count} commands ({names}){queue}, of which the last are {one} and then {other}, {fault}"
                    )
                }
            }
        }
        Some(Recurrence::PassedElsewhere) => format!("{fault}. It does so again at this LBA, but passes at another"),
        Some(Recurrence::PassedAgain) => {
            format!("Once, {fault}. The case passed when it was run again, so this depends on history")
        }
        _ => format!("In a random sequence, {fault}. That did not repeat, so it depends on a longer history"),
    };
    [sentence(&text)].into_iter().chain(example(failure)).collect::<Vec<_>>().join(" ")
}
