//! Two groups of disks that get the same commands, and the dice that choose those.

use piconform_emulator::{Domain, Profile};
use piconform_scsi::{Status, bytes};
use piconform_transports::{Reply, Request, Tag, Transport};
use std::collections::BTreeMap;
use std::time::Duration;

const TIMEOUT: Duration = Duration::from_secs(5);
const DATA_IN: usize = 2 << 20;

/// The first is the disk under test. The next two are its healthy peers, and the last is its second nexus.
type Group = [Box<dyn Transport>; 4];
pub const OTHER_NEXUS: usize = 3;

/// The current format of the twin.
#[derive(Clone, Copy, Default)]
pub struct Format {
    pub capacity: u64,
    pub block: usize,
    pub protection: u8,
    pub exponent: u8,
}

pub struct Twins {
    groups: [Group; 2],
    dice: u64,
    /// Some bytes of each command are replaced at random.
    pub garbles: bool,
    /// A reply has differed.
    pub differ: bool,
    pub is_176: bool,
    pub has_third_party: bool,
    pub format: Format,
}

fn group(profile: &Profile, peers: &Profile) -> Group {
    let domain = Domain::new();
    let [first, second, third] = [profile, peers, peers].map(|profile| domain.add(profile));
    [first.connect(), second.connect(), third.connect(), first.connect()]
}

/// PRE-FETCH succeeds with GOOD or with CONDITION MET, as the cache has room.
fn is_alike(first: &Reply, second: &Reply) -> bool {
    first == second || matches!([first.status, second.status], [Status::CONDITION_MET, Status::GOOD])
}

impl Twins {
    pub fn new(profile: &Profile, twin: &Profile, seed: u64, garbles: bool) -> Self {
        let mut twins = Self {
            groups: [group(profile, twin), group(twin, twin)],
            dice: seed,
            garbles,
            differ: false,
            is_176: twin.standard() == Some("03-176r4"),
            has_third_party: false,
            format: Format::default(),
        };
        twins.has_third_party = twins.ask(&[0xA3, 0x0C, 1, 0x81, 0, 0, 0, 0, 0, 4, 0, 0]).get(1) == Some(&0b011);
        twins.learn_format();
        twins
    }

    /// SplitMix64.
    pub fn roll(&mut self) -> u64 {
        self.dice = self.dice.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.dice ^ self.dice >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        mixed ^ mixed >> 31
    }

    pub fn below(&mut self, limit: usize) -> usize {
        (self.roll() % limit as u64) as usize
    }

    pub fn one_in(&mut self, odds: usize) -> bool {
        self.below(odds) == 0
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    /// Mostly zeros, so that lengths and addresses are often within range.
    pub fn sparse_bytes(&mut self, length: usize) -> Vec<u8> {
        (0..length).map(|_| if self.one_in(5) { self.roll() as u8 } else { 0 }).collect()
    }

    fn garbled(&mut self, original: &[u8]) -> Vec<u8> {
        let mut copy = original.to_vec();
        while self.garbles && !copy.is_empty() && self.one_in(4) {
            let (at, any) = (self.below(copy.len().min(128)), self.roll() as u8);
            match self.below(8) {
                0 => copy.truncate(at + 1),
                _ => copy[at] = self.pick(&[0, 1, 0xFF, any]),
            }
        }
        copy
    }

    /// Sends a command through one nexus of each group, and returns the twin's reply.
    pub fn send_to(&mut self, nexus: usize, cdb: &[u8], data_out: &[u8]) -> Reply {
        let (cdb, data_out) = (&self.garbled(cdb), &self.garbled(data_out));
        let request = Request { cdb, data_out, data_in: DATA_IN, timeout: TIMEOUT };
        let [tested, twin] = self.groups.each_mut().map(|group| group[nexus].execute(&request).unwrap());
        self.differ |= !is_alike(&tested, &twin);
        twin
    }

    /// Puts commands in flight together, and compares the replies of each whatever their order.
    pub fn send_together(&mut self, nexus: usize, commands: &[(Vec<u8>, Vec<u8>)]) {
        let [tested, twin] = self.groups.each_mut().map(|group| {
            for (tag, (cdb, data_out)) in (0..).zip(commands) {
                group[nexus].submit(Tag(tag), &Request { cdb, data_out, data_in: DATA_IN, timeout: TIMEOUT }).unwrap();
            }
            commands.iter().map(|_| group[nexus].complete().unwrap()).collect::<BTreeMap<_, _>>()
        });
        self.differ |= tested.iter().any(|(tag, reply)| !is_alike(reply, &twin[tag]));
    }

    /// Talks to the disk under test and then to its twin, and compares nothing.
    pub fn for_each_disk(&mut self, talk: impl Fn(&mut dyn FnMut(&[u8], &[u8]) -> Reply)) {
        for [disk, ..] in &mut self.groups {
            talk(&mut |cdb, data_out| {
                disk.execute(&Request { cdb, data_out, data_in: DATA_IN, timeout: TIMEOUT }).unwrap()
            });
        }
    }

    pub fn replace_other_nexus(&mut self) {
        self.groups.iter_mut().for_each(|group| group[OTHER_NEXUS] = group[0].open_nexus().unwrap());
    }

    pub fn power_cycle(&mut self) {
        self.groups.iter_mut().for_each(|group| group[0].power_cycle().unwrap());
    }

    pub fn send(&mut self, cdb: &[u8], data_out: &[u8]) -> Reply {
        self.send_to(0, cdb, data_out)
    }

    pub fn reset(&mut self) {
        self.groups.iter_mut().for_each(|group| group[0].reset_unit(TIMEOUT).unwrap());
        self.send(&[0; 6], &[]);
    }

    /// The twin's data-in for a command that is never garbled.
    pub fn ask(&mut self, cdb: &[u8]) -> Vec<u8> {
        let garbles = std::mem::replace(&mut self.garbles, false);
        let reply = (0..30).map(|_| self.send(cdb, &[])).find(|reply| reply.status == Status::GOOD);
        self.garbles = garbles;
        reply.unwrap_or_default().data
    }

    pub fn learn_format(&mut self) {
        let data = self.ask(&[0x9E, 0x10, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 32, 0, 0]);
        let (Some(last), Some(block)) = (bytes::get(&data, 0..8), bytes::get(&data, 8..12)) else {
            return;
        };
        let enabled = self.is_176 && bytes::flag(&self.ask(&[0x12, 0, 0, 0, 36, 0]), 5, 1);
        let protection = if data[12] & 1 == 1 { data[12] / 2 + 1 } else { enabled.into() };
        self.format = Format { capacity: last + 1, block: block as usize, protection, exponent: data[13] >> 4 };
    }
}
