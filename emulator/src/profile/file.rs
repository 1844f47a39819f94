//! Profile files: a map of the same keys that a query has, with a version and the kind of device.

use super::VERSION;
use super::common::take;
use super::keys::{Invalid, Key};
use piconform_yaml::{Error, Kind, Node};
use std::path::Path;

/// Whether the text before a profile's `?` names a file.
pub(super) fn is_file(base: &str) -> bool {
    let extension = Path::new(base).extension().unwrap_or_default();
    extension.eq_ignore_ascii_case("yaml") || extension.eq_ignore_ascii_case("yml")
}

/// The `device` key of a file, and its other keys.
pub(super) fn read(path: &Path) -> Result<(Key, Vec<Key>), Invalid> {
    let root = piconform_yaml::read(path)?;
    let Kind::Map(entries) = &root.kind else {
        return Err(root.error(format!("a profile is a map that begins with `version: {VERSION}`")).into());
    };
    let mut keys: Vec<Key> = Vec::new();
    for (name, value) in entries {
        let key = key(name, value)?;
        if keys.iter().any(|earlier| earlier.name == key.name) {
            return Err(key.error("the key is given twice"));
        }
        keys.push(key);
    }
    let mut required = |name: &str, example: &str| {
        take(&mut keys, name).ok_or_else(|| root.error(format!("the key `{name}` is missing: add `{name}: {example}`")))
    };
    let version = required("version", &VERSION.to_string())?;
    if version.number::<u32>()? != VERSION {
        return Err(version.error(format_args!("this piconform reads profiles of version {VERSION} only")));
    }
    Ok((required("device", "disk")?, keys))
}

fn key(name: &Node, value: &Node) -> Result<Key, Error> {
    let (text, is_list) = match &value.kind {
        Kind::Null => (String::new(), true),
        Kind::List(items) => (items.iter().map(Node::text).collect::<Result<Vec<_>, _>>()?.join(","), true),
        _ => (value.text()?.to_owned(), false),
    };
    Ok(Key { is_list, origin: Some(name.place.to_string()), ..Key::new(name.text()?, &text) })
}
