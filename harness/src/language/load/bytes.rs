//! CDBs and data as people paste them: from a manual, an `sg_raw` command or the kernel log.

use crate::language::limits;
use piconform_yaml::{Error, Kind, Node};

/// Hex bytes: `12 01 7e`, `0x12, 0x01`, `12h 01h` or `12017e`.
pub(super) fn hex(text: &str) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    for word in text
        .split(|character: char| character.is_whitespace() || ",[]".contains(character))
        .filter(|word| !word.is_empty())
    {
        let lower = word.to_ascii_lowercase();
        let digits = lower.strip_prefix("0x").or_else(|| lower.strip_suffix('h')).unwrap_or(&lower);
        let values: Option<Vec<u8>> =
            digits.chars().map(|character| character.to_digit(16).map(|digit| digit as u8)).collect();
        match values.as_deref() {
            Some(&[only]) => bytes.push(only),
            Some(pairs @ [_, ..]) if pairs.len() % 2 == 0 => {
                bytes.extend(pairs.chunks(2).map(|pair| pair[0] << 4 | pair[1]))
            }
            _ => {
                return Err(format!("`{}` is not hex bytes", word.chars().take(40).collect::<String>().escape_debug()));
            }
        }
    }
    Ok(bytes)
}

/// What is left of one line without the words that a tool puts before the bytes.
fn without_preamble(line: &str) -> &str {
    if let Some(device) = line.find("/dev/").filter(|_| line.contains("sg_raw")) {
        return line[device..].split_once(char::is_whitespace).map_or("", |(_, bytes)| bytes);
    }
    let Some(label) = line.to_ascii_lowercase().rfind("cdb") else {
        return line;
    };
    let rest = line[label..].split_once(':').map_or("", |(_, rest)| rest);
    // The kernel names the command before the bytes, as in `Write same(16)`, `Inquiry` or `opcode=0x28`.
    let is_byte = |word: &&str| hex(word).is_ok_and(|bytes| bytes.len() == 1) || word.starts_with('[');
    let name_words = rest.split_whitespace().take_while(|word| !is_byte(word));
    name_words.fold(rest, |rest, word| &rest.trim_start()[word.len()..])
}

/// A number from 0 to FFh of a kind that the standards give in hex, so that bare digits could be misread.
pub(super) fn code(text: &str, what: &str) -> Result<u8, String> {
    let digits = text.trim();
    let plain = digits.chars().all(|character| character.is_ascii_digit());
    let number = match digits.trim_start_matches('0') {
        // Such a number is the same in both bases.
        short if plain && short.len() <= 1 && !digits.is_empty() => short.parse().unwrap_or(0),
        _ if plain && !digits.is_empty() => {
            return Err(format!(
                "`{digits}` is ambiguous as {what}: the standards give it in hex, so write `{digits}h`"
            ));
        }
        _ if digits.len() <= 2 && digits.chars().all(|character| character.is_ascii_hexdigit()) => {
            i128::from_str_radix(digits, 16).map_err(|_| format!("{what} is missing"))?
        }
        _ => piconform_yaml::number(digits).map_err(|error| error.to_string())?,
    };
    u8::try_from(number).map_err(|_| format!("`{digits}` does not fit in {what}"))
}

/// A whole CDB, as text or as a list of bytes.
pub(super) fn cdb(node: &Node) -> Result<Vec<u8>, Error> {
    let cdb = match &node.kind {
        Kind::List(items) => {
            let byte = |item: &Node| code(item.text()?, "a CDB byte").map_err(|cause| item.error(cause));
            items.iter().map(byte).collect::<Result<Vec<_>, _>>()?
        }
        _ => {
            // Folded YAML text joins the kernel's CDB[00]: and CDB[10]: lines.
            let text = node.text()?.replace(" CDB[", "\nCDB[");
            let numbered = text.contains("CDB[");
            let lines = text.lines().filter(|line| !numbered || line.contains("CDB["));
            let parts = lines.map(|line| hex(without_preamble(line))).collect::<Result<Vec<_>, _>>();
            parts.map_err(|cause| node.error(cause))?.concat()
        }
    };
    check_length(cdb.first().copied().unwrap_or(0), cdb.len()).map_err(|cause| node.error(cause))?;
    Ok(cdb)
}

/// The top three bits of an operation code fix the CDB's length, so another length means a lost or an extra byte.
pub(super) fn check_length(opcode: u8, length: usize) -> Result<(), String> {
    match [Some(6), Some(10), Some(10), None, Some(16), Some(12), None, None][usize::from(opcode >> 5)] {
        _ if !(6..=limits::CDB).contains(&length) => Err(format!("a CDB has 6 to {} bytes, not {length}", limits::CDB)),
        Some(wanted) if wanted != length => {
            Err(format!("a CDB that starts with {opcode:02X}h has {wanted} bytes, not {length}"))
        }
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rstest::rstest;

    fn read(yaml: &str) -> Result<Vec<u8>, String> {
        cdb(&piconform_yaml::parse("x", yaml.as_bytes()).unwrap()).map_err(|error| error.message)
    }

    #[rstest]
    #[case("28 00 00 00 0a 10 00 00 08 00")]
    #[case("28 0 0 0 A 10 0 0 8 0")]
    #[case("280000000A1000000800")]
    #[case("0x28, 0x00, 0x00, 0x00, 0x0a, 0x10, 0x00, 0x00, 0x08, 0x00")]
    #[case("[0x28, 0, 00, 0, 0a, 10h, 0, 0, 8, 0]")]
    #[case("sg_raw -r 4096 /dev/sg3 28 00 00 00 0a 10 00 00 08 00")]
    #[case("'    cdb to send: [28 00 00 00 0a 10 00 00 08 00]'")]
    #[case("'[ 12.5] sd 2:0:0:0: [sdb] tag#17 CDB: Read(10) 28 00 00 00 0a 10 00 00 08 00'")]
    #[case("'sd 2:0:0:0: [sdb] CDB: Read(10): 28 00 00 00 0a 10 00 00 08 00'")]
    #[case("'CDB: opcode=0x28 28 00 00 00 0a 10 00 00 08 00'")]
    fn each_spelling_gives_the_same_cdb(#[case] yaml: &str) {
        assert_eq!(read(yaml).unwrap(), [0x28, 0, 0, 0, 0x0A, 0x10, 0, 0, 8, 0]);
    }

    #[test]
    fn the_kernel_spreads_a_long_cdb_over_lines() {
        let yaml = "|\n  sd 0:0:0:0: [sda] tag#0 CDB: Read(32)\n  \
            sd 0:0:0:0: [sda] tag#0 CDB[00]: 7f 00 00 00 00 00 00 18 00 09 20 00 00 00 00 00\n  \
            sd 0:0:0:0: [sda] tag#0 CDB[10]: 00 00 00 05 00 00 00 05 00 00 00 00 00 00 00 08\n";
        let cdb = read(yaml).unwrap();
        assert_eq!((cdb.len(), cdb[0], cdb[9], cdb[19], cdb[31]), (32, 0x7F, 9, 5, 8));
    }

    #[rstest]
    #[case("28 00 00 00 0a 10 00 00 08", "has 10 bytes, not 9")]
    #[case("12 01 7g 00 ff 00", "`7g` is not hex")]
    #[case("[12, 1, 0, 0, 0, 0]", "ambiguous")]
    #[case("''", "not 0")]
    fn a_slip_is_named(#[case] yaml: &str, #[case] cause: &str) {
        assert!(read(yaml).unwrap_err().contains(cause));
    }
}
