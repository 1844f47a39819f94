//! Holds `docs/tutorial.md` against the files that it shows, and against what its commands print.

use std::fs;
use std::process::Command;
use wildmatch::WildMatchPattern;

const FOLDER: &str = "../fixtures/suites";

fn blocks(language: &str) -> Vec<String> {
    let page = fs::read_to_string("../docs/tutorial.md").unwrap();
    let opening = format!("```{language}\n");
    page.split(&opening).skip(1).map(|rest| rest.split_once("```").unwrap().0.to_owned()).collect()
}

#[test]
fn the_page_shows_each_file_as_it_is() {
    let shown = blocks("yaml");
    for block in &shown {
        let (name, text) =
            block.strip_prefix("# ").and_then(|rest| rest.split_once('\n')).expect("the name of the file");
        assert_eq!(text, fs::read_to_string(format!("{FOLDER}/{name}")).unwrap(), "{name}");
    }
    assert_eq!(shown.len(), fs::read_dir(FOLDER).unwrap().count());
}

#[test]
fn each_command_prints_what_the_page_shows() {
    let transcript = format!("\n{}", blocks("console").concat());
    let commands: Vec<_> = transcript.split("\n$ piconform ").skip(1).collect();
    assert!(!commands.is_empty());
    for command in commands {
        let (line, shown) = command.split_once('\n').unwrap();
        let words = line.split(' ').map(|word| word.trim_matches('\''));
        let output = Command::new(env!("CARGO_BIN_EXE_piconform")).args(words).current_dir(FOLDER).output().unwrap();
        let (printed, errors) = (String::from_utf8_lossy(&output.stdout), String::from_utf8_lossy(&output.stderr));
        // Ids and targets hold `*` and `?`, so two other characters are the wildcards.
        let pattern = WildMatchPattern::<'…', '\0'>::new(&shown.trim_end().replace("...", "…"));
        assert!(pattern.matches(printed.trim_end()), "piconform {line}\n{printed}{errors}");
        assert_eq!(
            output.status.code(),
            Some(if shown.contains("STOPPED") { 3 } else { shown.contains("FAIL ").into() }),
            "piconform {line}"
        );
    }
}
