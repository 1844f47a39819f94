//! Files as people write them, and files that must be refused.

use piconform_yaml::{Kind, Node, limits, parse, read};
use rstest::rstest;

/// The tree on one line, with `@line` after each scalar and empty collection.
fn outline(node: &Node) -> String {
    let line = node.place.line;
    match &node.kind {
        Kind::Null => format!("~@{line}"),
        Kind::Scalar(text) => format!("{text}@{line}"),
        Kind::List(items) if items.is_empty() => format!("[]@{line}"),
        Kind::Map(entries) if entries.is_empty() => format!("{{}}@{line}"),
        Kind::List(items) => format!("[{}]", items.iter().map(outline).collect::<Vec<_>>().join(" ")),
        Kind::Map(entries) => {
            let entries: Vec<_> =
                entries.iter().map(|(key, value)| format!("{}={}", key.text().unwrap(), outline(value))).collect();
            format!("{{{}}}", entries.join(" "))
        }
    }
}

#[rstest]
#[case(
    "[010, 0x24, 24, 1e3, no, True, +1, -.inf, 0o7, 1.50]",
    "[010@1 0x24@1 24@1 1e3@1 no@1 True@1 +1@1 -.inf@1 0o7@1 1.50@1]"
)]
#[case("24", "24@1")]
#[case("a: 4\u{a0}KiB", "{a=4\u{a0}KiB@1}")]
#[case("0x10: a\n2: b", "{0x10=a@1 2=b@2}")]
#[case("é: {ü€: 0x1, 𝄞: [é, 0x2]}\nz: 0x3", "{é={ü€=0x1@1 𝄞=[é@1 0x2@1]} z=0x3@2}")]
#[case("a:\nb: ~\nc: 'null'\nd: ''\ne:\n", "{a=~@1 b=~@2 c=null@3 d=@4 e=~@5}")]
#[case("a:\n  - []\n  # [\n  - {}\n  - []\nb: {}", "{a=[[]@2 {}@4 []@5] b={}@6}")]
#[case(
    "a: \"x\\ty\"\nb: |\n  !one\n  *two [\nc: it's\n  &more !\nd: 1",
    "{a=x\ty@1 b=!one\n*two [\n@2 c=it's &more !@5 d=1@7}"
)]
#[case("- a: >-\n    x\n\n    ! y\n  b: 'it''s ! [' # !c\n- a != b", "[{a=x\n! y@1 b=it's ! [@5} a != b@6]")]
#[case("a: &n # why\n  0x24\nb: *n", "{a=0x24@2 b=0x24@2}")]
#[case(
    "a: &a {x: 1, y: 2}\nb: &b {y: 3, z: 4}\nc:\n  <<: [*a, *b]\n  x: 5",
    "{a={x=1@1 y=2@1} b={y=3@2 z=4@2} c={y=2@1 z=4@2 x=5@5}}"
)]
#[case("---\na: 1\n...\n", "{a=1@2}")]
#[case("# c\n---\na: 1\n---\n", "{a=1@3}")]
#[case("\"? at line 9 column 9\": 0x1", "{? at line 9 column 9=0x1@1}")]
#[case("{\"a\":1,\"b\":[true]}", "{a=1@1 b=[true@1]}")]
fn keeps_spelling_order_and_lines(#[case] text: &str, #[case] expected: &str) {
    assert_eq!(outline(&parse("f", text.as_bytes()).unwrap()), expected);
}

#[rstest]
fn encodings_and_line_ends_agree(
    #[values("\n", "\r\n", "\r")] end: &str,
    #[values("", "\u{feff}")] mark: &str,
    #[values("8", "16le", "16be")] encoding: &str,
) {
    let plain = "# é\nname: 𝄞\nlist:\n  - 0x24\n  - |\n    one\n    two\n";
    let text = format!("{mark}{}", plain.replace('\n', end));
    let bytes: Vec<u8> = match encoding {
        "8" => text.into_bytes(),
        "16le" => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        _ => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
    };
    assert_eq!(parse("f", &bytes).unwrap(), parse("f", plain.as_bytes()).unwrap());
}

#[rstest]
#[case(b"", "f:1: the file is empty")]
#[case(b"# nothing\n---\n", "f:1: the file is empty")]
#[case(b"a: 1\nb: 2\na: 3", "f:3: the key `a` stands twice: first on line 1")]
#[case(b"16: a\n10h: b", "f:2: the key `10h` stands twice: first on line 1, as `16`")]
#[case(b"a: 1\n---\nb: 2", "f:3: a second document")]
#[case(b"a: 1\r\nb: caf\xe9", "f:2: the file is not valid UTF-8")]
#[case(b"\xff\xfea\0\n\0\x00\xd8", "f:2: the file is not valid UTF-16")]
#[case(b"a: 1\nb: \x1b[0m", "f:2: the invisible character U+001B")]
#[case(b"a: 1\nb: !!str 1", "f:2: the tag `!!str`")]
#[case(b"a: |\n  x\nb: [1,\n  !not 2]", "f:4: the tag `!not`")]
#[case(b"a: &x 1\nb: &x 2\nc: &y 3\nd: *x", "f:2: the anchor `x` stands twice")]
#[case(b"a: &base 1\nb: *bsae", "f:2: unknown anchor `bsae`: did you mean `base`?")]
#[case(b"a: */write", "f:1: text that begins with `*` must be in quotes")]
#[case(b"a: &a [*a]", "f:1: lists and maps nest deeper")]
#[case(b"a: 1\n<<: 2", "f:2: `<<` takes a map")]
#[case(b"a: 1\n[b]: 2", "f:2: expected a name as the key, but found a list")]
#[case(b"a: 1\nb:\xc2\xa02", "f:2: a no-break space")]
#[case(b"a:\n\xc2\xa0\xc2\xa0b: 2", "f:2: a no-break space")]
#[case(b"a:\n  -\xc2\xa0b", "f:2: a no-break space")]
#[case(b"a:\n\tb: 1", "f:2: not valid YAML: this line is indented with a tab")]
#[case(b"a:\n  b: 1\n\tc: 1", "f:3: not valid YAML: this line is indented with a tab")]
#[case(b"a: 1\nb: c: d", "f:2: not valid YAML")]
#[case(b"a: 1\n...\n]", "f:3: not valid YAML")]
#[case(b"1\n...\n]", "f:3: not valid YAML")]
fn refuses_with_line_and_cause(#[case] bytes: &[u8], #[case] expected: &str) {
    let message = parse("f", bytes).unwrap_err().to_string();
    assert!(message.starts_with(expected), "{message}");
}

fn doubling_aliases(padding: usize) -> String {
    let levels: String = (1..30).map(|number| format!("a{number}: &a{number} [*a{0}, *a{0}]\n", number - 1)).collect();
    format!("pad: [{}]\na0: &a0 [x]\n{levels}", "x,".repeat(padding))
}

#[rstest]
#[case::size("#".repeat(limits::FILE_BYTES + 1), "larger than the limit")]
#[case::brackets("[".repeat(1 << 20), "nest deeper")]
#[case::hidden_closers("[\"]\", ']', #]\n".repeat(1 << 17), "nest deeper")]
#[case::dashes("- ".repeat(1 << 20), "nest deeper")]
#[case::values(format!("[{}]", "a,".repeat(2_000_000)), "limit of 250000 values")]
#[case::documents("---\n".repeat(1 << 20), "limit of 250000 values")]
#[case::aliases(doubling_aliases(0), "aliases expand")]
#[case::padded_aliases(doubling_aliases(20_000), "limit of 250000 values")]
#[case::long_aliases(format!("a: &a {}\nb: [{}]", "x".repeat(1 << 20), "*a,".repeat(999)), "limit of 16 MiB")]
#[case::key(format!("{}: 1", "k".repeat(300)), "key is longer")]
fn refuses_what_is_past_a_limit(#[case] text: String, #[case] expected: &str) {
    let message = parse("f", text.as_bytes()).unwrap_err().to_string();
    assert!(message.contains(expected), "{message}");
}

#[test]
fn takes_what_is_just_within_the_limits() {
    let nested = |depth| format!("{}{}", "[".repeat(depth), "]".repeat(depth));
    assert!(parse("f", nested(limits::DEPTH).as_bytes()).is_ok());
    assert!(parse("f", nested(limits::DEPTH + 1).as_bytes()).is_err());
    assert!(parse("f", "- a\n".repeat(limits::NODES - 1).as_bytes()).is_ok());
}

#[rstest]
#[case("/no/such.yaml", "/no/such.yaml: cannot read the file")]
#[case("/dev/zero", "/dev/zero:1: the file is larger")]
fn names_a_file_that_cannot_be_read(#[case] path: &str, #[case] expected: &str) {
    let message = read(path.as_ref()).unwrap_err().to_string();
    assert!(message.starts_with(expected), "{message}");
}
