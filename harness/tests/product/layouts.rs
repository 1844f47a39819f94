//! The bytes of each built-in disk command, against vectors that are written out from the tables of SBC and SPC.

use crate::rig::*;
use piconform::Consent;
use piconform::transports::Reply;
use rstest::rstest;
use std::sync::{Arc, Mutex};

/// The CDB, the data-out buffer and the size of the data-in buffer that a step gives, on a type 2 disk.
fn wire(step: &str) -> (Vec<u8>, Vec<u8>, usize) {
    let (disk, seen) = (Device::new("disk?type=2&blocks=0x1000000000000000"), Arc::new(Mutex::new(None)));
    let (slot, mut marked) = (seen.clone(), false);
    disk.hook(move |request, _| {
        // A format is preceded by a check of the identity.
        if request.cdb[0] == 0x12
            && request.data_in != 0
            && matches!(request.cdb[1..], [0, 0, 0, 96, 0] | [1, 0x80 | 0x83, 0, 252, 0])
        {
            return None;
        }
        let ours = std::mem::replace(&mut marked, request.cdb[0] == 0xC0);
        if ours {
            *slot.lock().unwrap() = Some((request.cdb.to_vec(), request.data_out.to_vec(), request.data_in));
        }
        (ours || marked).then(|| Ok(Reply::default()))
    });
    let mut options = options(Consent::Format, &[]);
    options.scratch = vec![1..=(1 << 60) - 1];
    options.allow_sanitize = true;
    let cases = format!("device: disk\ncases: [{{id: pass, steps: [{{cdb: c0 0 0 0 0 0}}, {{send: {step}}}]}}]");
    assert_named_verdicts(&disk.run(&suite(&cases), &options).unwrap());
    seen.lock().unwrap().take().unwrap()
}

const SHORT: &str = "lba: 0x11223344, blocks: 0x102, protect: 5";
const LONG: &str = "lba: 0x0122334455667788, blocks: 0x102, protect: 5";
const TAGS: &str = "ref_tag: 0xA1A2A3A4, app_tag: 0xB1B2, app_mask: 0xC1C2";
/// 102h blocks with their PI.
const ALL: usize = 258 * 520;

#[rstest]
#[case("read10", "dpo: 1", "28 b0 11 22 33 44 00 01 02 00", 0, ALL)]
#[case("read12", "fua: 1", "a8 a8 11 22 33 44 00 00 01 02 00 00", 0, ALL)]
#[case("write10", "fua: 1", "2a a8 11 22 33 44 00 01 02 00", ALL, 0)]
#[case("write12", "dpo: 1", "aa b0 11 22 33 44 00 00 01 02 00 00", ALL, 0)]
#[case("write_verify10", "bytchk: 1", "2e a2 11 22 33 44 00 01 02 00", ALL, 0)]
#[case("write_verify12", "dpo: 1", "ae b0 11 22 33 44 00 00 01 02 00 00", ALL, 0)]
#[case("verify10", "bytchk: 0", "2f a0 11 22 33 44 00 01 02 00", 0, 0)]
#[case("verify12", "bytchk: 1", "af a2 11 22 33 44 00 00 01 02 00 00", ALL, 0)]
#[case("write_same10", "unmap: 1", "41 a8 11 22 33 44 00 01 02 00", 520, 0)]
#[case("read16", "dpo: 1, fua: 1", "88 b8 01 22 33 44 55 66 77 88 00 00 01 02 00 00", 0, ALL)]
#[case("write16", "fua: 1", "8a a8 01 22 33 44 55 66 77 88 00 00 01 02 00 00", ALL, 0)]
#[case("write_verify16", "bytchk: 1", "8e a2 01 22 33 44 55 66 77 88 00 00 01 02 00 00", ALL, 0)]
#[case("verify16", "bytchk: 3", "8f a6 01 22 33 44 55 66 77 88 00 00 01 02 00 00", 520, 0)]
#[case("write_same16", "anchor: 1, ndob: 1", "93 b1 01 22 33 44 55 66 77 88 00 00 01 02 00 00", 0, 0)]
#[case("orwrite16", "fua: 1", "8b a8 01 22 33 44 55 66 77 88 00 00 01 02 00 00", ALL, 0)]
#[case("write_atomic16", "fua: 1, boundary: 0x304", "9c a8 01 22 33 44 55 66 77 88 03 04 01 02 00 00", ALL, 0)]
#[case("write_stream16", "fua: 1, stream: 0x304", "9a a8 01 22 33 44 55 66 77 88 03 04 01 02 00 00", ALL, 0)]
fn a_block_command(
    #[case] name: &str,
    #[case] flags: &str,
    #[case] cdb: &str,
    #[case] out: usize,
    #[case] back: usize,
) {
    let extent = if name.ends_with("16") { LONG } else { SHORT };
    let (sent, data_out, data_in) = wire(&format!("{name}, with: {{{extent}, {flags}}}"));
    assert_eq!((sent, data_out.len(), data_in), (hex(cdb), out, back));
}

#[rstest]
#[case("read32", "fua: 1", "00 09 a8", 0, ALL)]
#[case("verify32", "bytchk: 1", "00 0a a2", ALL, 0)]
#[case("write32", "dpo: 1", "00 0b b0", ALL, 0)]
#[case("write_verify32", "bytchk: 1", "00 0c a2", ALL, 0)]
#[case("write_same32", "unmap: 1", "00 0d a8", 520, 0)]
fn a_command_with_tags(
    #[case] name: &str,
    #[case] flags: &str,
    #[case] middle: &str,
    #[case] out: usize,
    #[case] back: usize,
) {
    let cdb =
        format!("7f 00 00 00 00 00 00 18 {middle} 00 01 22 33 44 55 66 77 88 a1 a2 a3 a4 b1 b2 c1 c2 00 00 01 02");
    let (sent, data_out, data_in) = wire(&format!("{name}, with: {{{LONG}, {TAGS}, {flags}}}"));
    assert_eq!((sent, data_out.len(), data_in), (hex(&cdb), out, back));
    assert!(out == 0 || data_out[514..520] == hex("b1 b2 a1 a2 a3 a4"));
}

#[rstest]
#[case("read6, with: {lba: 0x1A2B3C, blocks: 2}", "08 1a 2b 3c 02 00", 0, 1024)]
#[case("write6, with: {lba: 0x1A2B3C, blocks: 0}", "0a 1a 2b 3c 00 00", 256 * 512, 0)]
#[case(
    "compare_and_write, with: {lba: 0x0122334455667788, blocks: 3, protect: 1}",
    "89 20 01 22 33 44 55 66 77 88 00 00 00 03 00 00",
    6 * 520,
    0
)]
#[case(
    "orwrite32, with: {lba: 0x55, blocks: 1, protect: 1, bmop: 1, expected_generation: 2, new_generation: 3}",
    "7f 00 01 00 00 00 00 18 00 0e 20 00 00 00 00 00 00 00 00 55 00 00 00 02 00 00 00 03 00 00 00 01",
    520,
    0
)]
#[case("read_capacity10", "25 00 00 00 00 00 00 00 00 00", 0, 8)]
#[case("read_capacity16", "9e 10 00 00 00 00 00 00 00 00 00 00 00 20 00 00", 0, 32)]
#[case("prefetch10, with: {lba: 0x11223344, blocks: 0x102}", "34 00 11 22 33 44 00 01 02 00", 0, 0)]
#[case("prefetch16, with: {lba: 0x1122334455, blocks: 2}", "90 00 00 00 00 11 22 33 44 55 00 00 00 02 00 00", 0, 0)]
#[case("synchronize_cache10, with: {lba: 0x11223344, blocks: 0x102}", "35 00 11 22 33 44 00 01 02 00", 0, 0)]
#[case("synchronize_cache16, with: {lba: 0x11, blocks: 2}", "91 00 00 00 00 00 00 00 00 11 00 00 00 02 00 00", 0, 0)]
#[case("read_long10, with: {lba: 0x11223344, byte_count: 524}", "3e 00 11 22 33 44 00 02 0c 00", 0, 524)]
#[case("read_long16, with: {lba: 0x11, byte_count: 524}", "9e 11 00 00 00 00 00 00 00 11 00 00 02 0c 00 00", 0, 524)]
#[case("write_long10, with: {lba: 0x11223344, wr_uncor: 1}", "3f 40 11 22 33 44 00 00 00 00", 0, 0)]
#[case("write_long16, with: {lba: 0x11, byte_count: 524}", "9f 11 00 00 00 00 00 00 00 11 00 00 02 0c 00 00", 524, 0)]
#[case("test_unit_ready", "00 00 00 00 00 00", 0, 0)]
#[case("request_sense, with: {desc: 1}", "03 01 00 00 fc 00", 0, 252)]
#[case("inquiry, with: {evpd: 1, page_code: 86h, allocation_length: 0x140}", "12 01 86 01 40 00", 0, 320)]
#[case("mode_sense6, with: {dbd: 1, pc: 1, page_code: 0Ah, subpage_code: 2}", "1a 08 4a 02 fc 00", 0, 252)]
#[case("mode_sense10, with: {llbaa: 1, pc: 2, page_code: 0Ah}", "5a 10 8a 00 00 00 00 04 00 00", 0, 1024)]
#[case("mode_select6, with: {sp: 1}, data: 00 00 00 00", "15 11 00 00 04 00", 4, 0)]
#[case("mode_select10, data: 00 00 00 00 00 00 00 00", "55 10 00 00 00 00 00 00 08 00", 8, 0)]
// These five are as sg_write_x and sg_stream_ctl build them.
#[case(
    "write_atomic32, with: {lba: 0x0122334455667788, blocks: 2, protect: 5, fua: 1, boundary: 0x304, ref_tag: 0xA1A2A3A4}",
    "7f 00 00 00 03 04 00 18 00 0f a8 00 01 22 33 44 55 66 77 88 a1 a2 a3 a4 12 ab ff ff 00 00 00 02",
    1040,
    0
)]
#[case(
    "write_stream32, with: {lba: 0x0122334455667788, blocks: 2, protect: 5, fua: 1, stream: 0x304, ref_tag: 0xA1A2A3A4}",
    "7f 00 00 00 03 04 00 18 00 10 a8 00 01 22 33 44 55 66 77 88 a1 a2 a3 a4 12 ab ff ff 00 00 00 02",
    1040,
    0
)]
#[case(
    "write_scattered16, with: {protect: 1, fua: 1, data_offset: 1, ranges: 2, buffer_length: 3}, data: 'fill(96, 0)'",
    "9f 12 28 00 00 01 00 00 00 02 00 00 00 03 00 00",
    96,
    0
)]
#[case(
    "write_scattered32, with: {protect: 1, data_offset: 1, ranges: 2, buffer_length: 3}, data: 'fill(96, 0)'",
    "7f 00 00 00 00 00 00 18 00 11 20 00 00 01 00 00 00 02 00 00 00 00 00 00 00 00 00 00 00 00 00 03",
    96,
    0
)]
#[case("stream_control, with: {str_ctl: 2, stream: 0x304}", "9e 54 00 00 03 04 00 00 00 00 00 00 00 08 00 00", 0, 8)]
#[case("reserve6", "16 00 00 00 00 00", 0, 0)]
#[case("release6", "17 00 00 00 00 00", 0, 0)]
#[case("report_luns", "a0 00 00 00 00 00 00 00 01 00 00 00", 0, 256)]
#[case(
    "report_supported_opcodes, with: {reporting_options: 2, requested_opcode: 7Fh, requested_action: 9}",
    "a3 0c 02 7f 00 09 00 00 20 00 00 00",
    0,
    8192
)]
fn another_command(#[case] step: &str, #[case] cdb: &str, #[case] out: usize, #[case] back: usize) {
    let (sent, data_out, data_in) = wire(step);
    assert_eq!((sent, data_out.len(), data_in), (hex(cdb), out, back));
}

#[rstest]
#[case("format_unit, with: {fmtpinfo: 3, pfu: 1}", "04 d0 00 00 00 00", "01 02 00 00")]
#[case("format_unit_long, with: {fmtpinfo: 3, exponent: 3, fov: 1}", "04 f0 00 00 00 00", "00 82 00 03 00 00 00 00")]
#[case("format_unit_bare, with: {fmtpinfo: 2}", "04 80 00 00 00 00", "")]
#[case(
    "sanitize_overwrite, with: {invert: 1, passes: 2, pattern: 0xC35A0F96}",
    "48 a1 00 00 00 00 00 00 08 00",
    "82 00 00 04 c3 5a 0f 96"
)]
#[case("sanitize_crypto_erase", "48 a3 00 00 00 00 00 00 00 00", "")]
#[case("reassign_blocks, with: {lba: 0x11223344}", "07 00 00 00 00 00", "00 00 00 04 11 22 33 44")]
#[case(
    "unmap, with: {lba: 0x1122334455, blocks: 0x102}",
    "42 00 00 00 00 00 00 00 18 00",
    "00 16 00 10 00 00 00 00 00 00 00 11 22 33 44 55 00 00 01 02 00 00 00 00"
)]
fn a_command_with_a_parameter_list(#[case] step: &str, #[case] cdb: &str, #[case] list: &str) {
    assert_eq!(wire(step), (hex(cdb), hex(list), 0));
}

/// Zeros have a guard of zero.
#[rstest]
#[case("", "00 00 12 ab 00 00 00 07", "00 00 12 ab 00 00 00 08")]
#[case("pi: {guard: 0xBEEF, app_tag: 1, ref_tag: 0xFFFFFFFF}", "be ef 00 01 ff ff ff ff", "be ef 00 01 00 00 00 00")]
#[case("pi: {ref_step: 0}", "00 00 12 ab 00 00 00 07", "00 00 12 ab 00 00 00 07")]
#[case("corrupt: {field: guard, bit: 15}", "80 00 12 ab 00 00 00 07", "00 00 12 ab 00 00 00 08")]
#[case("corrupt: {block: last, field: ref_tag, bit: 0}", "00 00 12 ab 00 00 00 07", "00 00 12 ab 00 00 00 09")]
#[case(
    "corrupt: {block: all, app_tag: FFFFh, field: app_tag, bit: 1}",
    "00 00 ff fd 00 00 00 07",
    "00 00 ff fd 00 00 00 08"
)]
#[case("corrupt: [{block: 1, guard: 5}, {ref_tag: 6}]", "00 00 12 ab 00 00 00 06", "00 05 12 ab 00 00 00 08")]
fn the_pi_of_two_blocks(#[case] keys: &str, #[case] first: &str, #[case] second: &str) {
    let (_, data, _) =
        wire(&format!("write16, with: {{lba: 7, blocks: 2, protect: 1}}, data: 'fill(1024, 0)', {keys}"));
    assert_eq!(data, [vec![0; 512], hex(first), vec![0; 512], hex(second)].concat());
}
