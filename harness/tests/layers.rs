//! Imports point one way: each module of the harness uses only those below it.

use std::path::{Path, PathBuf};

/// From the bottom to the top.
const LAYERS: [&str; 14] = [
    "error",
    "device",
    "language",
    "options",
    "stop",
    "score",
    "shadow",
    "sequence",
    "execute",
    "run",
    "scan",
    "cli",
    "fuzzing",
    "simulator",
];

/// The names that `lib.rs` exports, with the module that each comes from.
const EXPORTS: [(&str, &str); 7] = [
    ("Error", "error"),
    ("Consent", "device"),
    ("Suites", "language"),
    ("Edition", "language"),
    ("Options", "options"),
    ("Tests", "run"),
    ("main", "cli"),
];

fn sources(path: &Path) -> Vec<PathBuf> {
    match std::fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) => vec![path.to_owned()],
    }
}

/// The first name of each path that follows `crate::`, also within braces.
fn imports(text: &str) -> Vec<&str> {
    fn first_name(path: &str) -> &str {
        path.trim_start().split(|letter: char| !letter.is_alphanumeric() && letter != '_').next().unwrap()
    }
    let code = text.lines().filter(|line| !line.trim_start().starts_with("//"));
    code.flat_map(|line| line.split("crate::").skip(1))
        .flat_map(|path| match path.strip_prefix('{') {
            Some(list) => list.split('}').next().unwrap().split(',').map(first_name).collect(),
            None => vec![first_name(path)],
        })
        .collect()
}

fn layer(name: &str) -> usize {
    let module = EXPORTS.iter().find(|(export, _)| *export == name).map_or(name, |(_, module)| module);
    LAYERS.iter().position(|layer| *layer == module).unwrap_or_else(|| panic!("`{name}` is in no layer"))
}

#[test]
fn no_module_uses_one_above_it() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let (mut upward, mut seen) = (Vec::new(), 0);
    for file in sources(&root).into_iter().filter(|file| file.extension().is_some_and(|kind| kind == "rs")) {
        let within = file.strip_prefix(&root).unwrap();
        let module = within.iter().next().unwrap().to_str().unwrap().trim_end_matches(".rs");
        // A module's tests may hold it against the layers above.
        if matches!(module, "lib" | "main") || within.ends_with("tests.rs") {
            continue;
        }
        let text = std::fs::read_to_string(&file).unwrap();
        let used = imports(&text);
        seen += used.len();
        let above = used.into_iter().filter(|name| layer(name) > layer(module));
        upward.extend(above.map(|name| format!("{} uses crate::{name}", within.display())));
    }
    assert!(seen > 100, "only {seen} imports were found");
    assert!(upward.is_empty(), "{upward:#?}");
}

#[test]
fn imports_are_found_in_each_form() {
    assert_eq!(
        imports("use crate::{Error, run::Job};\n// crate::cli\nlet a = crate::scan::b();"),
        ["Error", "run", "scan"]
    );
}
