//! Suite files: each fault is named with its line, each way of saving one gives the same run, and the limits hold.

use crate::language::SMALLEST;
use crate::rig::*;
use piconform::Consent;
use rstest::rstest;

#[track_caller]
fn assert_refused(text: &str, line: usize, cause: &str) {
    let message = load(text).map(drop).unwrap_err().to_string();
    assert!(message.contains(&format!("t.yaml:{line}: ")) && message.contains(cause), "{message}");
}

#[rstest]
#[case("{sned: inquiry}", "did you mean `send`")]
#[case("{send: inqury}", "did you mean `inquiry`")]
#[case("{send: read10, with: {blokcs: 1}}", "did you mean `blocks`")]
#[case("{send: read10, with: {lba: scrach}}", "did you mean `scratch`")]
#[case("{send: read10, with: {lba: $nowhere}}", "unknown variable")]
#[case("{send: read10, with: {rdprotect: 010}}", "ambiguous")]
#[case("{send: read10, with: {rdprotect: 8}}", "does not fit in the 3 bits")]
#[case("{send: read10, with: {lba: 1, lba: 2}}", "twice")]
#[case("{send: read10, with: {lba: 1, LBA: 2}}", "twice")]
#[case("{send: read10, with: {lba: 1.5}}", "1.5")]
#[case("{send: read10, with: {lba: min(1, 2)}}", "")]
#[case("{send: read10, data: seeded(512)}", "goes under `expect`")]
#[case("{send: read10, corrupt: {field: guard}}", "needs a command that sends data")]
#[case("{send: write10, corrupt: {block: last}}", "changes nothing")]
#[case("{send: write10, corrupt: {field: crc}}", "unknown value")]
#[case("{send: write10, compare: seeded(512)}", "compares and writes")]
#[case("{send: write10, pi: {app_tag: 12345h}}", "does not fit in the 16 bits")]
#[case("{send: inquiry, cdb: 00 00 00 00 00 00}", "does not go with")]
#[case("{send: inquiry, timeout: 0}", "a time-out is")]
#[case("{send: inquiry, via: third}", "unknown role")]
#[case("{send: inquiry, expect: }", "`expect` has no value")]
#[case("{send: inquiry, when: ~}", "`when` has no value")]
#[case("{send: inquiry, expect: {}}", "checks nothing")]
#[case("{send: inquiry, expect: {sense: , length: 1}}", "`sense` has no value")]
#[case("{send: inquiry, expect: {asc: 24}}", "write `24h`")]
#[case("{send: inquiry, expect: {sense: 5/24}}", "unknown outcome")]
#[case("{send: inquiry, expect: ilegal request}", "did you mean `ILLEGAL REQUEST`")]
#[case("{send: inquiry, expect: {table: sbc/wrprotec}}", "did you mean `sbc/wrprotect`")]
#[case("{send: inquiry, expect: {table: sbc/validity, given: {cod: 1}}}", "did you mean `code`")]
#[case("{send: inquiry, expect: {allow: good, tests: sbc/nothing}}", "unknown requirement")]
#[case("{send: inquiry, expect: {pi: same}}", "needs `data`")]
#[case("{cdb: 12 00 00 00 24}", "not 5")]
#[case("{cdb: 28 00 00 00 24 00}", "has 10 bytes, not 6")]
#[case("{set: {capacity.p_type: 1}}", "not a mode page")]
#[case("{check: 1 +}", "ends where a value is expected")]
#[case("{check: type = 1}", "out of place")]
#[case("{check: 1 < 2 < 3}", "out of place")]
#[case("{check: 1 / 0}", "has no result")]
#[case("{check: length(1)}", "is not data")]
#[case("{do: plant, with: {lba: 1}}", "`blocks` is missing")]
#[case("{expect: good}", "a step needs one of")]
fn a_faulty_step_is_named_with_its_line(#[case] step: &str, #[case] cause: &str) {
    assert_refused(
        &format!("suite: t\ncases:\n  - id: a\n    steps:\n      - send: inquiry\n      - {step}\n"),
        6,
        cause,
    );
}

#[rstest]
#[case("id: first", "is already defined at")]
#[case("id: 'a b'", "a name has")]
#[case("id: a, matrix: {n: []}", "has no values")]
#[case("id: a, matrix: {n: [1, 0x1]}", "twice")]
#[case("id: a, matrix: {n: [1]}, where: $n == 2", "no combination")]
#[case("id: a, matrix: {n: {x: {a: 1, b: 1}, y: {a: 1}}}", "lacks `b`")]
#[case("id: a, format: {type: 4}", "not a protection type")]
#[case("id: a, format: {type: type}", "before any device is opened")]
#[case("id: a, rests_on: t/frist", "did you mean `t/first`")]
#[case("id: a, rests_on: t/a2}\n  - {id: a2, rests_on: t/a", "circle")]
#[case("id: a, requries: protect", "did you mean `requires`")]
#[case("title: no id", "`id` is missing")]
fn a_faulty_case_is_named_with_its_line(#[case] keys: &str, #[case] cause: &str) {
    let cases = format!("  - {{id: first}}\n  - {{{keys}}}\n").replace("- {", "- {steps: [{send: inquiry}], ");
    assert_refused(&format!("suite: t\ncases:\n{cases}"), 4, cause);
}

#[rstest]
#[case("# nothing\n- a\n", 2, "a suite file is a map")]
#[case("suite: t\nversion: 2\nnovelty: 1\n", 2, "reads version 1")]
#[case("suite: t\ncases: []\n", 1, "no `cases`")]
#[case("suite: t\nstandard: sbc5\n", 2, "sbc")]
#[case("suite: t\ncases:\n\t- id: a\n", 3, "")]
#[case("commands:\n  a: {opcode: 28, length: 10}\n", 2, "write `28h`")]
#[case("commands:\n  a: {opcode: 28h, length: 10, fields: {x: 9-10}}\n", 2, "past the end")]
fn a_faulty_file_is_named_with_its_line(#[case] text: &str, #[case] line: usize, #[case] cause: &str) {
    assert_refused(text, line, cause);
}

#[test]
fn a_faulty_suite_gets_exit_2_before_anything_is_sent() {
    let (disk, folder) = (Device::new("disk"), Folder::new());
    let served = disk.serve();
    folder.write("a.yaml", SMALLEST);
    folder.write("b.yaml", SMALLEST.replace("smoke", "other").replace("expect", "expcet"));
    for line in [&format!("run {} --suite a.yaml --suite b.yaml", served.url), "check ."] {
        folder.run(line).exits(2).says("b.yaml:7: unknown key `expcet`").says("did you mean `expect`?");
    }
    assert!(disk.log().is_empty());
    folder.run("check missing.yaml").exits(2).says("missing.yaml");
    folder.run("check a.yaml").exits(0).says("ok: 1 case");
}

const TIDY: &str = "suite: t
cases:
  - id: pass
    steps:
      - send: write16
        with: {lba: 2084, blocks: 1, wrprotect: 1}
        corrupt: {field: guard, bit: 3}
        expect: {sense: 0B/10/01}
      - cdb: 12 01 7e 00 ff 00
        data_in: 255
        expect: {sense: 05/24/00}
";

fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(order).collect()
}

#[rstest]
#[case::byte_order_mark(format!("\u{feff}{TIDY}").into())]
#[case::crlf(TIDY.replace('\n', "\r\n").into())]
#[case::utf16_le(utf16(&TIDY.replace('\n', "\r\n"), u16::to_le_bytes))]
#[case::utf16_be(utf16(TIDY, u16::to_be_bytes))]
#[case::markers(format!("# A comment\n---\n{TIDY}...\n").into())]
#[case::capitals(TIDY.to_uppercase().replace("SUITE: T", "Suite: t").replace("PASS", "pass").into())]
#[case::hex(TIDY.replace("2084", "0x824").replace("255", "FFh").into())]
#[case::binary(TIDY.replace("wrprotect: 1", "wrprotect: 001b").replace("bit: 3", "bit: 0b011").into())]
#[case::quoted(TIDY.replace("2084", "'2084'").replace("write16", "\"WRITE (16)\"").into())]
#[case::names(TIDY.replace("05/24/00", "Invalid field in CDB").replace("0B/10/01", "0x0b/0x10/0x01").into())]
#[case::merge_key(TIDY.replace("lba: 2084, blocks: 1", "<<: &extent {lba: 2084, blocks: 9}, blocks: 1").into())]
#[case::sg_raw(TIDY.replace("cdb: ", "cdb: sg_raw -r 255 /dev/sg1 ").into())]
#[case::kernel_log(TIDY.replace("12 01 7e 00 ff 00", "'sd 0:0:0:0: [sda] tag#3 CDB: Inquiry 12 01 7e 00 ff 00'").into())]
fn each_way_of_writing_a_suite_sends_the_same(#[case] text: Vec<u8>) {
    let sent = |text: &[u8]| {
        let disk = Device::new("disk");
        assert_named_verdicts(&disk.run(&load(text).unwrap(), &options(Consent::Write, &[])).unwrap());
        disk.log().into_iter().map(|sent| (sent.cdb, sent.data)).collect::<Vec<_>>()
    };
    static WANTED: std::sync::OnceLock<Vec<(Vec<u8>, Vec<u8>)>> = std::sync::OnceLock::new();
    assert!(sent(&text) == *WANTED.get_or_init(|| sent(TIDY.as_bytes())));
}

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (1..=count).map(|number| line(number) + "\n").collect()
}

fn checking(expression: &str) -> String {
    format!("suite: t\ncases: [{{id: a, steps: [{{check: '{expression}'}}]}}]\n")
}

fn with_keys(keys: &str) -> String {
    format!("suite: t\ncases:\n- id: a\n  steps: [{{send: inquiry}}]\n{keys}")
}

const TEN: &str = "[0, 1, 2, 3, 4, 5, 6, 7, 8, 9]";

#[rstest]
#[case::file_size("#".repeat(5 << 20))]
#[case::nesting(format!("define: {{a: {}}}", "[".repeat(1 << 20)))]
#[case::aliases(format!("a0: &a0 x\n{}", lines(30, |number| format!("a{number}: &a{number} [*a{0}, *a{0}, *a{0}]", number - 1))))]
#[case::matrix(with_keys(&format!("  matrix:\n{}", lines(40, |number| format!("    m{number}: {TEN}")))))]
#[case::all_cases(format!(
    "suite: t\ndefaults:\n  matrix:\n{}cases:\n{}",
    lines(5, |number| format!("    m{number}: {TEN}")),
    lines(900, |number| format!("- {{id: c{number}, steps: [{{send: inquiry}}]}}"))
))]
#[case::brackets(checking(&"(".repeat(1 << 20)))]
#[case::signs(checking(&"-".repeat(1 << 20)))]
#[case::long_sum(checking(&format!("type{}", "+type".repeat(100_000))))]
#[case::doubling_definitions(format!("{}define:\n  d0: type\n{}", checking("d15"), lines(15, |number| format!("  d{number}: max(d{0}, d{0}, d{0})", number - 1))))]
#[case::own_definition(format!("{}define: {{d: d + 1}}", checking("d")))]
#[case::chain_of_names(with_keys(&format!("  let:\n    v0: 1\n{}", lines(50_000, |number| format!("    v{number}: of(first,$v{})", number - 1)))))]
#[case::own_procedure("suite: t\nprocedures: {p: {steps: [{do: p}]}}\ncases: [{id: a, steps: [{do: p}]}]".into())]
#[case::multiplying_groups(format!(
    "suite: t\ncases: [{{id: a, steps: [{}{{send: inquiry}}{}]}}]",
    format!("{{each: {{i: {TEN}}}, steps: [").repeat(9),
    "]}".repeat(9)
))]
#[case::transfer("suite: t\ncases: [{id: a, steps: [{send: inquiry, data_in: 1 << 40}]}]".into())]
#[case::buffer(checking("length(seeded(67108865))"))]
fn input_past_a_limit_is_refused_in_bounded_memory(#[case] text: String) {
    let folder = Folder::new();
    folder.write("t.yaml", text);
    // The processor time is only there to end a runaway.
    let ended = folder.shell("ulimit -v 262144 -t 60; piconform check t.yaml").exits(2).says("t.yaml:");
    assert!(ended.stderr.contains("limit") || ended.stderr.contains("aliases expand"), "{}", ended.stderr);
}

#[test]
fn a_case_that_loops_does_not_keep_all_its_data() {
    let cases = "
        - id: a
          steps: [{each: {i: 4000}, steps: [{send: write10, with: {lba: scratch, blocks: 256}}]}]";
    Folder::with_suite(cases).shell("ulimit -d 262144; piconform run emu:disk?type=0 --suite t.yaml").exits(0);
}
