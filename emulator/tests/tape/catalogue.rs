//! Every catalogue entry can be seen from outside: some reply of one fixed workout differs because of it.

use crate::rig::{DIGITS, FILEMARK, FLUSH, READY, REWIND, Rig, hex, six};
use piconform_emulator::{Kind, Profile, Seeded, catalogue};
use piconform_scsi::crc;
use piconform_transports::Reply;
use std::collections::BTreeSet;

pub fn entries() -> impl Iterator<Item = Seeded> {
    catalogue().filter(|entry| entry.spec.starts_with("tape"))
}

/// A method and a placement.
#[derive(Clone, Copy)]
struct Style {
    method: u8,
    proposed: bool,
    prepended: bool,
}

impl Style {
    fn page(self, flags: u8) -> String {
        let pie = u8::from(self.proposed && self.method == 1);
        format!("{:02x} {:02x} {:02x}", self.method, 4 | u8::from(self.prepended) << 6, flags | pie)
    }

    fn crc(self, data: &[u8]) -> [u8; 4] {
        match self.method {
            1 => crc::reed_solomon(data).to_be_bytes(),
            _ if self.proposed => crc::fibre_channel(data).to_le_bytes(),
            _ => crc::crc32c(data).to_le_bytes(),
        }
    }

    fn join(self, data: &[u8], crc: [u8; 4]) -> Vec<u8> {
        if self.prepended { [&crc, data].concat() } else { [data, &crc].concat() }
    }

    fn good(self, data: &[u8]) -> Vec<u8> {
        self.join(data, self.crc(data))
    }

    fn bad(self, data: &[u8], byte: usize) -> Vec<u8> {
        let mut crc = self.crc(data);
        crc[byte] ^= 1;
        self.join(data, crc)
    }
}

fn run_all(rig: &mut Rig, cdbs: &[&str]) {
    for cdb in cdbs {
        rig.run(cdb);
        rig.run("34 00 00 00 00 00 00 00 00 00");
    }
}

fn read_back(rig: &mut Rig) {
    run_all(rig, &[FLUSH, REWIND]);
    run_all(rig, &["08 02 02 00 00 00"; 6]);
}

fn pages(rig: &mut Rig, style: Style) {
    run_all(
        rig,
        &["12 00 00 00 ff 00", "12 01 86 00 ff 00", "12 01 b5 00 ff 00", "1a 00 00 00 ff 00", "1a 08 4a f0 ff 00"],
    );
    let mut other = rig.second_nexus();
    other.choose(&style.page(0x80));
    let invalid = ["03 04 c0", "01 08 c0", "01 04 c2", "00 04 80", "01 04 c0 40", "01 84 c1", "02 04 c1"];
    for page in [&style.page(0xE0), "01 04 40", "02 04 c0", "02 04 00"].into_iter().chain(invalid) {
        rig.choose(page);
        for nexus in [&mut rig.second_nexus(), &mut other] {
            nexus.run("1a 08 0a f0 ff 00");
            rig.log.append(&mut nexus.log);
        }
        run_all(rig, &["1a 08 0a f0 ff 00", "05 00 00 00 00 00"]);
    }
    rig.reset();
    run_all(rig, &[READY, "1a 08 0a f0 ff 00"]);
}

fn bad_blocks(rig: &mut Rig, style: Style) {
    let mut reversed = style.crc(DIGITS);
    reversed.reverse();
    let foreign = Style { method: 3 - style.method, ..style }.good(DIGITS);
    let odd = [
        style.join(DIGITS, [0; 4]),
        style.join(DIGITS, reversed),
        foreign,
        style.bad(b"12345678", 0),
        vec![1; 4],
        vec![],
    ];
    let blocks = [style.good(DIGITS), style.bad(DIGITS, 0), style.bad(DIGITS, 3), style.bad(&[7; 0x10000], 0)];
    for (flags, wdpr, buffered) in [(0xC0, "00", 0x10), (0x80, "40", 0x10), (0x80, "00", 0x10), (0xC0, "00", 0)] {
        rig.select(&[0, 0, buffered, 0]);
        rig.choose(&format!("{} {wdpr}", style.page(flags)));
        for block in blocks.iter().chain(&odd) {
            rig.write(block);
            rig.run(READY);
        }
        read_back(rig);
        for block in [style.bad(DIGITS, 0), style.good(b"987654321")] {
            run_all(rig, &[REWIND]);
            rig.send("13 02 00 00 0d 00", &block);
            run_all(rig, &[READY, REWIND]);
            rig.send("8f 02 00 00 00 00 00 00 00 00 00 00 00 00 0d 00", &block);
            run_all(rig, &[READY, REWIND]);
        }
    }
    rig.send("8a 0c 00 00 00 00 00 00 00 00 00 00 00 00 0d 00", &style.bad(DIGITS, 0));
}

fn fixed_blocks(rig: &mut Rig, style: Style) {
    rig.choose(&style.page(0xC0));
    rig.set_block_length(13);
    for bad in 0..4 {
        let blocks = [0, 1, 2].map(|index| if index == bad { style.bad(DIGITS, 0) } else { style.good(DIGITS) });
        rig.send("0a 01 00 00 03 00", &blocks.concat());
        run_all(rig, &[FLUSH, REWIND, "08 01 00 00 03 00", REWIND]);
    }
    rig.send("0a 01 00 00 02 00", &[style.good(DIGITS), style.good(b"987654321")].concat());
    run_all(rig, &[REWIND, "08 01 00 00 02 00", REWIND]);
    rig.set_block_length(12);
    rig.run("08 01 00 00 03 00");
}

fn conversions(rig: &mut Rig, style: Style) {
    for flags in [0x20, 0x40, 0x80] {
        rig.choose(&style.page(flags));
        rig.write(&if flags == 0x80 { style.good(DIGITS) } else { DIGITS.into() });
        run_all(rig, &["14 02 00 00 20 00", "14 02 00 00 20 00"]);
    }
    rig.write(&style.good(DIGITS));
    rig.write(&style.good(&[7; 0x10000]));
    rig.choose("00 00 00");
    rig.lay("a|");
    for (method, flags) in [(style.method, 0x80), (style.method, 0x40), (3 - style.method, 0x40)] {
        rig.choose(&Style { method, ..style }.page(flags));
        read_back(rig);
        run_all(rig, &[REWIND, "08 00 00 00 0d 00", "0f 04 00 00 0d 00", "13 10 00 00 0d 00", REWIND]);
        run_all(rig, &["08 00 00 00 08 00", REWIND, "88 00 00 00 00 00 00 00 00 00 00 00 00 00 0d 00"]);
        run_all(rig, &["81 04 00 00 00 00 00 00 00 00 00 01 00 00 0d 00"]);
    }
}

/// A long stream of writes, and the turns between writing, spacing back and reading.
fn history(rig: &mut Rig, style: Style) {
    rig.choose(&style.page(0xC0));
    for _ in 0..8 {
        rig.write(&style.good(DIGITS));
    }
    rig.write(&style.bad(DIGITS, 0));
    run_all(rig, &["11 00 ff ff fd 00", "08 00 00 00 0d 00"]);
    let other = Style { method: 3 - style.method, ..style };
    rig.choose(&other.page(0xC0));
    rig.run("08 00 00 00 0d 00");
    for data in [DIGITS, &[7; 64], DIGITS] {
        rig.write(&other.good(data));
    }
    run_all(rig, &["11 00 ff ff ff 00", "08 00 00 00 0d 00"]);
}

/// Commands that are each tried from the beginning and from the middle of a small tape.
const MOVES: [&str; 38] = [
    "08 00 00 00 08 00",
    "08 00 00 00 02 00",
    "08 02 00 00 08 00",
    "08 02 00 00 02 00",
    "08 01 00 00 09 00",
    "08 03 00 00 01 00",
    "11 00 00 00 05 00",
    "11 00 ff ff fb 00",
    "11 01 00 00 05 00",
    "13 20 00 00 00 00",
    "13 08 00 00 05 00",
    "19 00 00 00 00 00",
    "2b 00 00 00 00 00 09 00 00 00",
    "80 0c 00 00 00 00 00 00 00 00 00 01 00 00 01 00",
    "88 00 00 00 00 00 00 00 00 00 00 01 00 00 04 00",
    "88 00 00 00 00 00 00 00 00 00 00 09 00 00 04 00",
    "88 00 00 01 00 00 00 00 00 00 00 00 00 00 04 00",
    "8a 08 00 00 00 00 00 00 00 00 00 01 00 00 04 00",
    "8a 00 00 00 00 00 00 00 00 00 00 01 00 00 04 00",
    "91 00 00 00 00 00 00 00 00 00 00 01 00 10 00 00",
    "c0 00 00 00 00 01 00 00 00 00",
    "c1 00 00 00 00 02 00 00 04 00",
    "c2 04 00 00 00 02 00 00 04 00",
    "c3 00 00 00 00 06 00 00 04 00",
    "c4 10 00 00 00 01 00 00 03 00",
    "c4 10 00 00 00 04 ff ff fd 00",
    "c4 11 00 00 00 01 00 00 01 00",
    "c5 00 00 00 00 01 00 00 04 00",
    "c6 00 00 00 00 01 00 00 04 00",
    "c0 02 00 00 00 02 00 00 00 00",
    "c2 04 00 00 00 05 00 00 04 00",
    "c2 04 00 00 00 06 00 00 05 00",
    "c2 02 00 00 00 02 00 00 09 00",
    "c2 01 00 00 00 02 00 00 02 00",
    "c3 02 00 00 00 05 00 00 09 00",
    "c5 01 00 00 00 00 00 00 02 00",
    "c5 04 00 00 00 00 00 00 09 00",
    "c7 00 00 00 00 01 00 00 01 00",
];

fn moves(rig: &mut Rig) {
    let start = hex("00 00 00 00 00 00 00 00 00 00 00 01 00 00 00 00");
    for (cdb, approach) in
        MOVES.iter().flat_map(|cdb| [REWIND, "2b 00 00 00 00 00 02 00 00 00", READY].map(|to| (cdb, to)))
    {
        rig.run(REWIND);
        rig.set_block_length(4);
        rig.lay("ab|c");
        rig.run(FILEMARK);
        rig.execute(&six(0x0A, 0, 5), b"defgh");
        rig.lay("e");
        rig.run(approach);
        rig.send(cdb, if matches!(&cdb[..2], "8a" | "91" | "c6") { &start } else { &[] });
        run_all(rig, &[READY, "88 00 00 00 00 00 00 00 00 00 00 00 00 00 04 00", "08 00 00 00 04 00"]);
        run_all(rig, &["1b 00 00 00 01 00", "11 03 00 00 00 00", "11 00 ff ff fe 00", "11 00 00 00 01 00"]);
        run_all(rig, &["08 01 00 00 02 00", "11 03 00 00 00 00", "08 00 00 00 04 00"]);
    }
    // RECOVER BUFFERED DATA meets a filemark that is still in the buffer.
    rig.run(REWIND);
    rig.lay("a");
    run_all(rig, &["10 01 00 00 01 00", "14 01 00 00 02 00"]);
}

/// Writes a little over 6 MiB, which is past the end of the short tapes.
fn fill(rig: &mut Rig) {
    rig.run(REWIND);
    let block = vec![0; 1 << 18];
    for _ in 0..25 {
        rig.write(&block);
    }
}

fn workout(profile: &Profile) -> Vec<Reply> {
    let proposed = profile.standard() == Some("07-374r2");
    let styles =
        [(1, false), (2, false), (1, proposed)].map(|(method, prepended)| Style { method, proposed, prepended });
    let mut rig = Rig::of(profile);
    moves(&mut rig);
    fill(&mut rig);
    let mut log = rig.log;
    for style in styles {
        for exercise in [pages, bad_blocks, fixed_blocks, conversions, history] {
            let mut rig = Rig::of(profile);
            exercise(&mut rig, style);
            log.append(&mut rig.log);
        }
    }
    log
}

#[test]
fn every_entry_shows_and_no_two_look_alike() {
    let mut seen = vec![("the default drive", workout(&Profile::parse("tape").unwrap()))];
    let mut faults = Vec::new();
    for entry in entries() {
        let profile = Profile::parse(&entry.spec).unwrap();
        let replies = workout(&profile);
        if entry.kind != Kind::Variant && replies == workout(&profile.healthy()) {
            faults.push(format!("{} never shows", entry.name));
        }
        let twins = seen.iter().filter(|(_, other)| *other == replies);
        faults.extend(twins.map(|(twin, _)| format!("{} looks like {twin}", entry.name)));
        seen.push((entry.name, replies));
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn names_are_unique_and_there_are_enough() {
    let count = |kind| entries().filter(|entry| entry.kind == kind).count();
    assert_eq!(entries().map(|entry| entry.name).collect::<BTreeSet<_>>().len(), entries().count());
    assert!(count(Kind::Defect) >= 45 && count(Kind::Variant) >= 10);
}
