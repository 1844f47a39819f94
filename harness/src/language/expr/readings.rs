//! Says which of the device's values have made a condition false.

use super::{Env, Expr, Fact, Function, PageQuestion, Query, ReplyPart, Term, Value};

/// A report names at most this many values.
const MOST_READINGS: usize = 6;

/// Each as `NAME=VALUE`.
#[derive(Default)]
struct Readings {
    found: Vec<String>,
    expected: Vec<String>,
}

fn word_for<T: PartialEq>(words: &[(&'static str, T)], wanted: &T) -> Option<&'static str> {
    words.iter().find(|(_, meaning)| meaning == wanted).map(|(word, _)| *word)
}

impl Term {
    /// For a condition that is false, such as `Found P_TYPE=2, PROT_EN=0; expected PROT_EN=1`.
    pub fn readings(&self, env: &mut impl Env) -> Option<String> {
        let mut readings = Readings::default();
        self.gather(env, true, &mut readings)?;
        let found = Some(readings.found.join(", ")).filter(|found| !found.is_empty())?;
        Some(match readings.expected.join(" or ") {
            expected if expected.is_empty() => format!("Found {found}"),
            expected => format!("Found {found}; expected {expected}"),
        })
    }

    /// Collects the device's values from the terms that an evaluation visits. `is_wanted` says that the condition wants
    /// this term to be true.
    fn gather(&self, env: &mut impl Env, is_wanted: bool, readings: &mut Readings) -> Option<()> {
        if let Some(name) = self.name(env) {
            let reading = self.reading(&name, self.number(env).ok()?);
            if readings.found.len() < MOST_READINGS && !readings.found.contains(&reading) {
                readings.found.push(reading);
            }
            return Some(());
        }
        let Expr::Call(function, terms) = self.expr() else { return Some(()) };
        match (function, terms.as_slice()) {
            (Function::And | Function::Or, [first, second]) => {
                first.gather(env, is_wanted, readings)?;
                if first.holds(env).ok()? == (*function == Function::And) {
                    second.gather(env, is_wanted, readings)?;
                }
            }
            (Function::If, [test, yes, no]) => {
                if test.holds(env).ok()? { yes } else { no }.gather(env, is_wanted, readings)?;
            }
            _ => terms.iter().try_for_each(|term| term.gather(env, false, readings))?,
        }
        if let (Function::Equal, [left, right], true) = (function, terms.as_slice(), is_wanted)
            && let Some(name) = left.name(env)
            && let Value::Number(wanted) = right.eval(env).ok()?
            && left.number(env).ok()? != wanted
        {
            readings.expected.push(left.reading(&name, wanted));
        }
        Some(())
    }

    /// Bytes that no layout names are given in hex.
    fn reading(&self, name: &str, value: i128) -> String {
        match self.expr() {
            Expr::Call(Function::Number, _) => {
                let digits = format!("{value:X}").len().next_multiple_of(2);
                format!("{name}={value:0digits$X}h")
            }
            _ => format!("{name}={value}"),
        }
    }

    /// The name of a number that comes from the device. The status and the sense code stand in each report already.
    fn name(&self, env: &mut impl Env) -> Option<String> {
        use Fact::{AppChk, BlockLength, Exponent, GrdChk, LastLba, NoPiChk, PiISup, Protect, RefChk, Spt, Type};
        use ReplyPart::{Asc, Ascq, Data, Good, Key, Sense, Status};
        match self.expr() {
            Expr::Field(_, name, _) => Some(name.to_uppercase()),
            Expr::Ask(Query::Page(PageQuestion::Value, structure, Some(field))) => {
                structure.fields.iter().find(|(_, own)| *own == field).map(|(name, _)| name.to_uppercase())
            }
            Expr::Ask(Query::Fact(fact @ (Type | Exponent | BlockLength | LastLba))) => {
                word_for(Fact::ALL, fact).map(str::to_owned)
            }
            Expr::Ask(Query::Fact(fact @ (Protect | Spt | GrdChk | AppChk | RefChk | NoPiChk | PiISup))) => {
                word_for(Fact::ALL, fact).map(str::to_uppercase)
            }
            Expr::Ask(Query::Reply(Good | Status | Key | Asc | Ascq | Sense | Data)) => None,
            Expr::Ask(Query::Reply(part)) => word_for(ReplyPart::ALL, part).map(|word| format!("reply.{word}")),
            Expr::Call(Function::Number, terms) => {
                let [data, start, width] = terms.as_slice() else { return None };
                let owner = match data.expr() {
                    Expr::Ask(Query::Reply(Data)) => "data",
                    Expr::Ask(Query::Reply(Sense)) => "sense",
                    Expr::Ask(Query::Page(PageQuestion::Value, structure, None)) => &structure.name,
                    _ => return None,
                };
                let (start, width) = (start.number(env).ok()?, width.number(env).ok()?);
                Some(match width {
                    1 => format!("{owner} byte {start}"),
                    _ => format!("{owner} bytes {start}-{}", start.checked_add(width)?.checked_sub(1)?),
                })
            }
            _ => None,
        }
    }
}
