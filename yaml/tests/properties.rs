//! Seeded property tests. `PROPTEST_CASES` asks for a longer search.

use piconform_yaml::{Kind, Node, number, parse};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::Value;
use std::collections::BTreeMap;

/// Pieces of YAML's syntax, which reach further into the parser than random bytes do.
const PIECES: &[&str] = &[
    "a", "b", "0x1", "010", "é", "𝄞", "~", " ", "  ", "\n", "\n", "\n  ", "\r\n", "\t", ": ", ":", "- ", "? ", ",",
    "[", "]", "{", "}", "'", "\"", "\\", "#", " #", "&a ", "&b ", "*a", "*b", "<<: ", "|", ">-", "|2", "!", "%", "---",
    "...",
];

fn values() -> impl Strategy<Value = Value> {
    let text = r#"([ -~]|é|𝄞|\n){0,12}"#;
    prop_oneof![Just(Value::Null), text.prop_map(Value::from)].prop_recursive(4, 40, 5, |inner| {
        prop_oneof![
            prop::collection::vec(inner.clone(), 0..5).prop_map(Value::from),
            prop::collection::btree_map("k[!-~]{0,5}z", inner, 0..5).prop_map(Value::from_iter),
        ]
    })
}

fn value_of(node: &Node) -> Value {
    match &node.kind {
        Kind::Null => Value::Null,
        Kind::Scalar(text) => text.as_str().into(),
        Kind::List(items) => items.iter().map(value_of).collect(),
        Kind::Map(entries) => entries.iter().map(|(key, value)| (key.text().unwrap(), value_of(value))).collect(),
    }
}

/// Block style, with text of several lines as a literal block.
fn blocks(value: &Value, indent: usize) -> String {
    let (pad, inner) = (" ".repeat(indent), |value| blocks(value, indent + 2));
    match value {
        Value::Array(items) if !items.is_empty() => {
            items.iter().map(|item| format!("\n{pad}- {}", inner(item))).collect()
        }
        Value::Object(map) if !map.is_empty() => {
            map.iter().map(|(key, child)| format!("\n{pad}# [ '\n{pad}{key}: {}", inner(child))).collect()
        }
        Value::String(text) if text.contains('\n') && text.trim() == text => {
            format!("|-\n {pad}{}", text.replace('\n', &format!("\n {pad}")))
        }
        Value::String(text) if !text.contains('\n') => format!("'{}'", text.replace('\'', "''")),
        other => other.to_string(),
    }
}

fn is_read_or_refused_with_a_line(bytes: &[u8]) -> Result<(), TestCaseError> {
    let lines = 2 + bytes.iter().filter(|byte| b"\r\n".contains(byte)).count() as u32;
    if let Err(error) = parse("f", bytes).and_then(|node| node.decode::<BTreeMap<String, Vec<u8>>>()) {
        prop_assert!((1..=lines).contains(&error.place.line), "{error}");
        prop_assert!(!error.message.is_empty() && !error.message.contains(char::is_control), "{error:?}");
    }
    Ok(())
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 8 * ProptestConfig::default().cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_bytes(bytes in prop::collection::vec(any::<u8>(), 0..64)) {
        is_read_or_refused_with_a_line(&bytes)?;
    }

    #[test]
    fn any_syntax(pieces in prop::collection::vec(prop::sample::select(PIECES), 0..16)) {
        is_read_or_refused_with_a_line(pieces.concat().as_bytes())?;
    }

    #[test]
    fn flow_and_block_style_give_the_tree_that_was_written(value in values()) {
        let value = Value::from(vec![value]);
        for text in [value.to_string(), format!("{value:#}"), blocks(&value, 0)] {
            prop_assert_eq!(parse("f", text.as_bytes()).map(|node| value_of(&node)), Ok(value.clone()), "{}", text);
        }
    }

    #[test]
    fn every_spelling_of_a_number_agrees(n: u64) {
        for text in [format!("{n}"), format!("{n:#x}"), format!("{n:X}h"), format!("0{n:x}H"), format!("{n:#b}"), format!("0{n:b}b")] {
            prop_assert_eq!(number(&text), Ok(n.into()));
            prop_assert_eq!(parse("f", text.as_bytes()).and_then(|node| node.decode()), Ok(n));
        }
    }
}
