//! Puts a cause into words: which commands do what, and what separates the failures from the passes.

use super::Breach;
use super::facts::{COMMAND, Lapse, Passes, culprit, is_title, name, stem, tests_its_culprit, values};
use crate::Case;
use crate::findings::grouped;
use crate::text::{joined, listed, unwrapped};
use indexmap::{IndexMap, IndexSet};
use std::collections::HashSet;

/// A list of commands or of values is cut here.
const MOST_LISTED: usize = 4;
const FIELD: &str = "field";

/// For each line of the matrices, the values with which a failing case passes, and one such pass for each.
type Contrasts<'a> = IndexMap<&'a str, IndexMap<&'a str, &'a Case>>;

/// `breaches` are those of one cause, and `example` is a case of the first.
pub(crate) fn summary(breaches: &[Breach<'_>], example: &Case, passes: &Passes<'_>) -> String {
    let (lead, lapse) = (&breaches[0], Lapse::of(example));
    if example.exchanges.is_empty() {
        return sentence(example.why());
    }
    if lead.is_from_sequence() {
        let fault = example.why().split(". A random").next().unwrap_or_default();
        return format!("After a history of other commands, {} goes wrong: {fault}.", culprit(example));
    }
    let alike = |case: &&Case| Lapse::of(case) == lapse && (lapse != Lapse::Contents || case.cause() == lead.id);
    let cases: Vec<&Case> = breaches.iter().flat_map(|breach| breach.cases.iter().copied()).filter(alike).collect();
    let failing = |key: &str| -> IndexSet<&str> {
        cases.iter().flat_map(|case| values(case)).filter(|(own, _)| *own == key).map(|(_, value)| value).collect()
    };
    let contrasts = contrasts(breaches, &cases, passes);
    let mut culprits: IndexSet<&str> = cases.iter().map(|case| culprit(case)).collect();
    // If the blocks of other writes come back right, the reads are not to blame.
    let spares_writes = contrasts.get(COMMAND).is_some_and(|others| others.keys().any(|word| word.contains("write")));
    if lapse == Lapse::Contents && spares_writes && culprits.iter().any(|name| name.contains("WRITE")) {
        culprits.retain(|name| name.contains("WRITE"));
    }
    let verb = |singular: &'static str| if culprits.len() == 1 { singular } else { singular.trim_end_matches('s') };
    let required = || {
        let allowed: IndexSet<&str> =
            cases.iter().filter_map(|case| case.exchanges.last()).map(|last| &*last.allowed).collect();
        let only =
            allowed.first().filter(|allowed| allowed.len() <= 80 && !allowed.is_empty()).filter(|_| allowed.len() == 1);
        only.map_or_else(|| "another reply".to_owned(), |allowed| (*allowed).to_owned())
    };
    let fields: Vec<String> = failing(FIELD).iter().filter_map(|field| field_name(field)).map(str::to_owned).collect();
    let deed = match lapse {
        Lapse::Accepts if !fields.is_empty() => format!("{} a wrong {}", verb("accepts"), joined(&fields, "or")),
        Lapse::Accepts => format!("{} with GOOD status where {} is required", verb("ends"), required()),
        Lapse::Replies(_) => {
            let got = example.exchanges.last().and_then(|last| last.got.split(',').next()).unwrap_or_default();
            format!("{} with {got} where {} is required", verb("ends"), required())
        }
        Lapse::Contents if example.exchanges.last().is_some_and(|last| !culprits.contains(name(last))) => {
            format!("{} the wrong contents", verb("leaves"))
        }
        Lapse::Contents => format!("{} a wrong result", verb("gives")),
    };
    let is_everywhere = |key: &str| failing(key).len() > 1 && !contrasts.contains_key(key);
    let reach = match (is_everywhere("type"), is_everywhere("code")) {
        (true, true) => ", under every type and code",
        (true, false) => ", under every type",
        (false, true) => ", with every code",
        (false, false) => "",
    };
    let mut text = format!("{} {deed}{reach}.", commands(&culprits));
    if lapse == Lapse::Contents && example.why().starts_with(&format!("{} ", commands(&culprits))) {
        text = sentence(example.why());
    } else if lapse == Lapse::Contents {
        text += &format!(" {}", sentence(example.why()));
    }
    for (key, spared) in contrasts.iter().filter(|(key, _)| **key != COMMAND && (**key != FIELD || fields.is_empty())) {
        // A list of failing values that would have to be cut seldom points at the cause.
        if failing(key).len() > MOST_LISTED + 1 {
            continue;
        }
        let (bad, good) = (choice(key, failing(key).into_iter()), choice(key, spared.keys().copied()));
        text += &format!(" It fails with {} {bad}, and passes with {good}.", line_name(key));
    }
    if let Some(others) = contrasts.get(COMMAND) {
        // A pass keeps only the commands that a table has scored.
        let titles = others
            .iter()
            .map(|(word, pass)| pass.exchanges.iter().map(name).find(|title| is_title(title, word)).unwrap_or(word));
        let others: IndexSet<&str> = titles.filter(|title| !culprits.contains(title)).collect();
        let closest: IndexSet<&str> =
            others.iter().copied().filter(|other| culprits.iter().any(|own| stem(own) == stem(other))).collect();
        let others = if closest.is_empty() { others } else { closest };
        let deed = match (lapse, others.len()) {
            (Lapse::Accepts, 1) => "refuses it",
            (Lapse::Accepts, _) => "refuse it",
            (_, 1) => "passes",
            _ => "pass",
        };
        if !others.is_empty() {
            text += &format!(" {} {deed}.", commands(&others));
        }
    }
    text
}

/// A value counts only if a case passes that differs from a failing one in nothing else, and tests the same rule.
fn contrasts<'a>(breaches: &[Breach<'a>], cases: &[&'a Case], passes: &Passes<'a>) -> Contrasts<'a> {
    // Some commands exist only under one protection type.
    let without = |case: &'a Case, key: &'a str| {
        let others = values(case).filter(|(own, _)| *own != key && (key, *own) != (COMMAND, "type"));
        (case.family(), key, others.collect::<Vec<_>>())
    };
    // A case whose matrix does not name the culprit may send another command in its place under other values.
    let has_direct = cases.iter().any(|case| tests_its_culprit(case));
    let direct = cases.iter().filter(|case| !has_direct || tests_its_culprit(case));
    let near: HashSet<_> = direct.flat_map(|case| values(case).map(|(key, _)| without(case, key))).collect();
    let failing: HashSet<(&str, &str)> = cases.iter().flat_map(|case| values(case)).collect();
    let required: HashSet<&str> =
        cases.iter().filter_map(|case| case.exchanges.last()).map(|last| &*last.allowed).collect();
    let is_comparable = |pass: &&&Case| {
        let tests = |breach: &Breach<'_>| breach.id == pass.family() || pass.tests.iter().any(|id| **id == *breach.id);
        let needs_the_same =
            pass.exchanges.is_empty() || pass.exchanges.iter().any(|sent| required.contains(&*sent.allowed));
        breaches.iter().any(tests) && (needs_the_same || Lapse::of(cases[0]) == Lapse::Contents)
    };
    let mut contrasts = Contrasts::new();
    for family in cases.iter().map(|case| case.family()).collect::<IndexSet<_>>() {
        for pass in passes.of(family).iter().filter(is_comparable) {
            for (key, value) in
                values(pass).filter(|pair| !failing.contains(pair) && near.contains(&without(pass, pair.0)))
            {
                contrasts.entry(key).or_default().entry(value).or_insert(pass);
            }
        }
    }
    contrasts
}

/// Such as `WRITE (10), (12) and (16)`.
fn commands(names: &IndexSet<&str>) -> String {
    let stems = grouped(names.iter().copied(), |name| stem(name));
    if stems.len() > MOST_LISTED {
        let first: Vec<&str> = stems.keys().copied().take(MOST_LISTED - 1).collect();
        return format!("{} and {} other commands", first.join(", "), stems.len() - first.len());
    }
    let mut words = Vec::new();
    for (stem, mut sizes) in stems {
        sizes.sort_by_key(|name| (name.len(), *name));
        words.push(sizes[0].to_owned());
        words.extend(sizes[1..].iter().map(|name| name[stem.len()..].trim().to_owned()));
    }
    listed(&words)
}

fn choice<'a>(key: &str, values: impl Iterator<Item = &'a str>) -> String {
    let word = |value: &str| match value.parse::<u8>() {
        Ok(code) if key == "code" => format!("{code:03b}b"),
        _ => value.to_owned(),
    };
    let mut words: Vec<String> = values.map(word).collect();
    words.sort();
    if words.len() > MOST_LISTED + 1 {
        let rest = words.split_off(MOST_LISTED).len();
        words.push(format!("{rest} more"));
    }
    joined(&words, "or")
}

fn line_name(key: &str) -> String {
    match key {
        "type" => "protection type".into(),
        "code" => "protect code".into(),
        _ => format!("`{key}`"),
    }
}

fn field_name(word: &str) -> Option<&'static str> {
    match word {
        "guard" => Some("guard"),
        "app_tag" => Some("application tag"),
        "ref_tag" => Some("reference tag"),
        _ => None,
    }
}

fn sentence(text: &str) -> String {
    let text = unwrapped(text);
    let mut letters = text.trim_end_matches('.').chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).chain(['.']).collect()
}
