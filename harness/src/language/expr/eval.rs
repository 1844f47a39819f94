//! Evaluates expressions.

use super::{Error, Expr, Function, Meter, Query, Term, Value};
use crate::device::buffer::Buffer;
use crate::language::limits;
use crate::language::suite::step::Via;

use std::sync::Arc;

/// What an expression can ask of the case that it stands in.
pub(crate) trait Env {
    /// What ends an evaluation. A running case has more causes than a faulty expression.
    type Error: From<Error>;

    /// Which value of a matrix line this instance takes.
    fn pick(&self, axis: usize) -> Option<usize>;

    fn meter(&mut self) -> &mut Meter;

    fn ask(&mut self, _query: &Query) -> Result<Value, Self::Error> {
        Err(needs_device().into())
    }

    /// Calls a function that needs the device or the seed.
    fn call(&mut self, _function: Function, _arguments: &[Value]) -> Result<Value, Self::Error> {
        Err(needs_device().into())
    }

    fn evaluate_via(&mut self, _via: &Via, _term: &Term) -> Result<Value, Self::Error> {
        Err(needs_device().into())
    }
}

fn needs_device() -> Error {
    Error(
        "only constants and the matrix can be used here, because this is evaluated before any device is opened".into(),
    )
}

/// An environment that knows only the chosen values of a matrix. It is used during loading, when there is no device.
pub(crate) struct Picks<'a> {
    pub picks: &'a [u32],
    pub meter: &'a mut Meter,
}

impl Env for Picks<'_> {
    type Error = Error;

    fn pick(&self, axis: usize) -> Option<usize> {
        self.picks.get(axis).map(|&pick| pick as usize)
    }

    fn meter(&mut self) -> &mut Meter {
        self.meter
    }
}

/// Counts a value against the memory of its case, if it is data.
fn tracked<E: Env>(value: Value, env: &mut E) -> Result<Value, E::Error> {
    if let Value::Data(data) = &value {
        env.meter().track(data)?;
    }
    Ok(value)
}

/// Applies a function, if the budget has room for what it will read and make.
fn apply<E: Env>(function: Function, arguments: &[Value], env: &mut E) -> Result<Value, E::Error> {
    let (read, made) = function.bytes_touched(arguments);
    if read > 0 || made > 0 {
        // The function itself refuses a buffer that is too long, with a plainer message.
        let made = if made > limits::TRANSFER + limits::TRANSFER / 8 { 0 } else { made };
        env.meter().make_room(made)?;
        env.meter().spend_on_bytes(read.saturating_add(made))?;
    }
    tracked(function.apply(arguments, env)?, env)
}

impl Term {
    pub fn eval<E: Env>(&self, env: &mut E) -> Result<Value, E::Error> {
        env.meter().spend(1)?;
        match self.expr() {
            Expr::Const(value) => Ok(value.clone()),
            Expr::Axis(axis, terms) => env.pick(*axis).and_then(|at| terms.get(at)).ok_or_else(needs_device)?.eval(env),
            Expr::Ask(query) => tracked(env.ask(query)?, env),
            Expr::Field(field, _, data) => Ok(field.get(&data.eval(env)?.data()?.user).unwrap_or(0).into()),
            Expr::Of(via, term) => env.evaluate_via(via, term),
            Expr::Call(function, terms) => match (function, terms.as_slice()) {
                (Function::If, [test, yes, no]) => if test.holds(env)? { yes } else { no }.eval(env),
                (Function::And, [a, b]) => Ok((a.holds(env)? && b.holds(env)?).into()),
                (Function::Or, [a, b]) => Ok((a.holds(env)? || b.holds(env)?).into()),
                (_, [a]) => apply(*function, &[a.eval(env)?], env),
                (_, [a, b]) => apply(*function, &[a.eval(env)?, b.eval(env)?], env),
                _ => apply(*function, &terms.iter().map(|term| term.eval(env)).collect::<Result<Vec<_>, _>>()?, env),
            },
        }
    }

    /// Its value, if that depends on nothing.
    pub fn constant(&self, meter: &mut Meter) -> Result<Value, Error> {
        self.eval(&mut Picks { picks: &[], meter })
    }

    pub fn number<E: Env>(&self, env: &mut E) -> Result<i128, E::Error> {
        Ok(self.eval(env)?.number()?)
    }

    pub fn holds<E: Env>(&self, env: &mut E) -> Result<bool, E::Error> {
        Ok(self.number(env)? != 0)
    }

    /// Its value as data, which the caller is taken to read once.
    pub fn data<E: Env>(&self, env: &mut E) -> Result<Arc<Buffer>, E::Error> {
        let data = self.eval(env)?.data()?.clone();
        env.meter().spend_on_bytes(data.wire_len())?;
        Ok(data)
    }
}
