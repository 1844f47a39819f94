//! The standard's words and notation for the labels of the built-in tables.

const DRAFT: &str = "03-176r4/";
/// The ids of the built-in tables begin with these. A user's table may mean something else by the same input.
const BUILT_IN: [&str; 4] = ["sbc/", "xor/", "ssc/", DRAFT];

/// One input of a table with its value, as a reader of the standard knows them.
pub(super) struct Term {
    /// Empty if the value speaks for itself.
    pub name: String,
    pub value: String,
}

/// The terms of a label such as `method=1 lbp_w=0`.
pub(super) fn terms(table: &str, label: &str) -> Vec<Term> {
    let pairs: Option<Vec<_>> = label.split(' ').map(|pair| pair.split_once('=')).collect();
    let term = |(input, value): (&str, &str)| {
        let known = BUILT_IN.iter().any(|prefix| table.starts_with(prefix)).then(|| standard(table, input, value));
        known.flatten().unwrap_or_else(|| Term { name: input.into(), value: value.into() })
    };
    match pairs {
        Some(pairs) => pairs.into_iter().map(term).collect(),
        None => vec![Term { name: String::new(), value: label.into() }],
    }
}

/// As `LBP_W 1, FIXED 0`.
pub(super) fn phrase(terms: &[Term]) -> String {
    let words = |term: &Term| format!("{} {}", term.name, term.value).trim().to_owned();
    terms.iter().map(words).collect::<Vec<_>>().join(", ")
}

fn standard(table: &str, input: &str, value: &str) -> Option<Term> {
    let number = value.parse::<u8>().ok();
    let bits = |width: usize| number.map_or_else(|| value.into(), |number| format!("{number:0width$b}b"));
    let hex = || number.map_or_else(|| value.into(), |number| format!("{number:02X}h"));
    let (name, value): (&str, String) = match (input, value) {
        ("code", _) => ("Protect field", bits(if table.starts_with(DRAFT) { 2 } else { 3 })),
        ("type", _) => ("Protection type", value.into()),
        ("form", "tagged") => ("", "32-byte commands with expected tags".into()),
        ("form", "short") => ("", "Commands without expected tags".into()),
        ("field", _) => ("Wrong field", field(value).into()),
        ("fmtpinfo", _) => ("FMTPINFO", bits(2)),
        ("pfu", _) => ("PROTECTION FIELD USAGE", bits(3)),
        ("spt", _) => ("SPT", bits(3)),
        ("protect" | "xorpinfo" | "lbp_w" | "fixed", _) => (&input.to_ascii_uppercase(), value.into()),
        ("command" | "cmd", _) => ("", command(value)),
        ("claim", "listed_by_disk") => ("", "The disk lists the command".into()),
        ("claim", "unlisted") => ("", "The disk does not list the command".into()),
        ("claim", "no_list") => ("", "The disk has no list of commands".into()),
        ("side", _) => ("Wrong in:", value.into()),
        ("method", _) => ("Protection method", hex()),
        ("length", _) => ("Information length", value.into()),
        ("flags", _) => ("LBP_W, LBP_R and RBDP", bits(3)),
        ("fault", _) => ("Fault", value.replace("crc_", "CRC byte ").replace('_', " ")),
        _ => return None,
    };
    Some(Term { name: name.into(), value })
}

fn field(word: &str) -> &str {
    match word {
        "guard" => "GUARD",
        "app_tag" => "APPLICATION TAG",
        "ref_tag" => "REFERENCE TAG",
        other => other,
    }
}

/// `write_same16` is `WRITE SAME (16)`.
fn command(word: &str) -> String {
    let (name, length) = word.split_at(word.trim_end_matches(|character: char| character.is_ascii_digit()).len());
    let name = name.to_ascii_uppercase().replace('_', " ");
    if length.is_empty() { name } else { format!("{name} ({length})") }
}
