//! One self-contained HTML file, fit to send to a customer.
//!
//! The findings and the grids are markup, so they read and print without scripts. The cases behind them are data,
//! which a script shows on demand.

mod facts;
mod grids;
mod marks;
mod requirements;
mod store;
mod view;
mod words;

use crate::{Report, plain};
use minijinja::value::Serde;
use minijinja::{Environment, UndefinedBehavior, Value, context};

/// Renders the report.
pub fn render(report: &Report) -> String {
    let mut store = store::Store::new(report);
    let page = view::Page::new(report, &mut store);
    let mut templates = Environment::new();
    templates.set_undefined_behavior(UndefinedBehavior::Strict);
    // Escaping markup is not enough: controls and direction overrides must not reach the page either.
    templates.set_formatter(|out, state, value| match value.as_str().filter(|_| !value.is_safe()) {
        Some(text) => minijinja::escape_formatter(out, state, &Value::from(plain(text))),
        None => minijinja::escape_formatter(out, state, value),
    });
    let trusted = |text: &str| Value::from_safe_string(text.to_owned());
    let values = context! {
        page => Serde(&page),
        style => trusted(include_str!("html/report.css")),
        script => trusted(include_str!("html/report.js")),
        data => Value::from_safe_string(store.into_script_text()),
    };
    templates
        .render_named_str("report.html", include_str!("html/report.html"), values)
        .expect("the template is built in, and takes any report")
}
