//! Quoting for the commands that a report offers to paste.

use std::borrow::Cow;
use std::fmt::Write;

/// Quotes one word for a shell. Control characters are written as escapes, in the `$'…'` form.
pub(crate) fn quote(word: &str) -> Cow<'_, str> {
    if !word.is_empty()
        && word.chars().all(|character| character.is_ascii_alphanumeric() || "_-+./:=@,".contains(character))
    {
        return word.into();
    }
    if piconform_reports::plain(word) == word && !word.contains(char::is_control) {
        return format!("'{}'", word.replace('\'', r"'\''")).into();
    }
    let mut quoted = String::from("$'");
    for byte in word.bytes() {
        let _ = match byte {
            b' '..=b'~' if !b"'\\!".contains(&byte) => quoted.write_char(byte.into()),
            _ => write!(quoted, "\\{byte:03o}"),
        };
    }
    (quoted + "'").into()
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    #[rstest]
    fn a_shell_reads_back_the_word(
        #[values("a/b", "", "x[a=1]", "it's $(id) `id`", "\u{1b}[2J\n'\\", "a\u{202e}b")] word: &str,
    ) {
        let quoted = super::quote(word);
        assert!(!quoted.contains(char::is_control));
        let output = std::process::Command::new("bash").args(["-c", &format!("printf %s {quoted}")]).output().unwrap();
        assert_eq!(String::from_utf8(output.stdout).unwrap(), word);
    }
}
