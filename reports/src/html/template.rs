//! Fills a built-in template, so that any text in its values stays text.

use crate::plain;
use minijinja::value::Serde;
use minijinja::{Environment, UndefinedBehavior, Value, context};
use serde::Serialize;
use std::io::{self, Write};

/// The template gets `page`, and the style sheet as `style`.
pub(crate) fn write(template: &str, page: &impl Serialize, out: &mut dyn Write) -> io::Result<()> {
    let mut templates = Environment::new();
    templates.set_undefined_behavior(UndefinedBehavior::Strict);
    // Escaping markup is not enough: controls and direction overrides must not reach the page either.
    templates.set_formatter(|out, state, value| match value.as_str().filter(|_| !value.is_safe()) {
        Some(text) => minijinja::escape_formatter(out, state, &Value::from(plain(text))),
        None => minijinja::escape_formatter(out, state, value),
    });
    let values = context! {
        page => Serde(page),
        style => Value::from_safe_string(include_str!("report.css").to_owned()),
    };
    let text = templates.render_named_str("page.html", template, values);
    out.write_all(text.expect("the template is built in, and takes any result").as_bytes())
}
