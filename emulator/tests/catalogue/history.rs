//! Long random traffic, in which commands meet what earlier ones have left in the caches and the queue.

use crate::blocks::{self, COMPARE_WRITE, Extent, ORWRITE, READ, VERIFY, WRITE, WRITE_SAME, WRITE_VERIFY, XDWRITEREAD};
use crate::twins::{OTHER_NEXUS, Twins};
use crate::{disks, unit};
use piconform_emulator::{Profile, Seeded};
use rstest::rstest;

const AREA: usize = 16_000;
const STEPS: usize = 2000;
/// A defect that so many runs do not show counts as hidden.
const MOST_RUNS: u64 = 12;

pub fn needs_history(entry: &Seeded) -> bool {
    entry.name.starts_with("history-") || entry.name.starts_with("power-")
}

struct Traffic {
    twins: Twins,
    last: Extent,
    cuts_power: bool,
}

impl Traffic {
    /// Says whether any reply differs.
    fn differs(profile: &Profile, twin: &Profile, seed: u64, cuts_power: bool) -> bool {
        let mut traffic = Self { twins: Twins::new(profile, twin, seed, false), last: Extent::at(0, 1, 0), cuts_power };
        // The twins have read their capacity data, in which physical blocks show by right.
        traffic.twins.differ = false;
        (0..STEPS).any(|_| {
            traffic.step();
            traffic.twins.differ
        })
    }

    /// A range that often continues or overlaps the last one.
    fn extent(&mut self) -> Extent {
        let (twins, last) = (&mut self.twins, self.last);
        let longest = if twins.one_in(60) { 2048 } else { twins.pick(&[4, 4, 16, 16, 64]) };
        let (blocks, near, far) = (1 + twins.below(longest), twins.below(48) as u64, twins.below(AREA) as u64);
        let (end, near) = (last.lba + last.blocks, (last.lba + near).saturating_sub(32));
        let lba = if twins.one_in(12) { far } else { twins.pick(&[end, end, last.lba, near, near]) };
        self.last = Extent::filled_anyhow(twins, lba % AREA as u64, blocks as u64);
        self.last
    }

    /// The CDB and the data-out of any command that has a protect code.
    fn access(&mut self, extent: Extent) -> (Vec<u8>, Vec<u8>) {
        let twins = &mut self.twins;
        let rare = [VERIFY, WRITE_VERIFY, WRITE_SAME, WRITE_SAME, ORWRITE, COMPARE_WRITE, XDWRITEREAD];
        let op = if twins.one_in(5) { twins.pick(&rare) } else { twins.pick(&[READ, WRITE]) };
        let size = if twins.format.protection == 2 { 3 } else { twins.below(3) };
        let code = if twins.format.protection == 0 { 0 } else { twins.pick(&[0, 0, 1, 1, 2, 3, 3, 3, 4, 5]) };
        let dpo_fua = if op == WRITE_SAME { 0 } else { twins.pick(&[0, 0, 0, 0, 0, 0, 0x08, 0x10]) };
        let damages = twins.pick(&[0, 0, 1, 2]);
        let mut data = match op {
            READ | VERIFY => Vec::new(),
            WRITE_SAME => extent.first().buffer(twins, code, damages),
            COMPARE_WRITE => extent.buffer(twins, code, damages).repeat(2),
            _ => extent.buffer(twins, code, damages),
        };
        // The blocks at which firmware might begin a new piece of a long transfer.
        if let Some(byte) = data.get_mut(256 * 520).filter(|_| twins.one_in(2)) {
            *byte ^= 1;
        }
        (extent.cdb(op, size, code << 5 | dpo_fua), data)
    }

    /// Up to 32 commands in flight that do not overlap.
    fn burst(&mut self, nexus: usize) {
        // Which command meets a unit attention would depend on the order.
        while !self.twins.send_to(nexus, &[0; 6], &[]).sense.is_empty() {}
        let mut lba = self.last.lba;
        let mut commands = Vec::new();
        for _ in 0..2 + self.twins.below(31) {
            let blocks = 1 + self.twins.below(8) as u64;
            let extent = Extent::filled_anyhow(&mut self.twins, lba, blocks);
            commands.push(self.access(extent));
            lba += blocks;
        }
        self.twins.send_together(nexus, &commands);
    }

    /// PRE-FETCH, SYNCHRONIZE CACHE or UNMAP.
    fn manage(&mut self, extent: Extent) {
        let range = [&extent.lba.to_be_bytes()[..], &(extent.blocks as u32).to_be_bytes()].concat();
        match self.twins.pick(&[0x42, 0x90, 0x91]) {
            0x42 => {
                let list = [&[0, 22, 0, 16, 0, 0, 0, 0], &range[..], &[0; 4]].concat();
                self.twins.send(&[0x42, 0, 0, 0, 0, 0, 0, 0, 24, 0], &list)
            }
            opcode => self.twins.send(&[&[opcode, 0], &range[..], &[0, 0]].concat(), &[]),
        };
    }

    fn step(&mut self) {
        let (extent, nexus) = (self.extent(), self.twins.pick(&[0, 0, 0, OTHER_NEXUS]));
        match self.twins.below(100) {
            0 if self.cuts_power => self.twins.power_cycle(),
            1 => blocks::maintain(&mut self.twins, extent),
            2 | 3 => {
                // WCE, RCD and DPICZ.
                let (page, bit) = self.twins.pick(&[(0x08, 0x04), (0x08, 0x01), (0x0A, 0x08)]);
                unit::toggle_in_each(&mut self.twins, page, bit);
            }
            4 | 5 => self.burst(nexus),
            6..12 => self.manage(extent),
            _ => {
                let (cdb, data) = self.access(extent);
                self.twins.send_to(nexus, &cdb, &data);
            }
        }
    }
}

fn shows(entry: &Seeded, runs: u64, cuts_power: bool) -> bool {
    let profile = Profile::parse(&entry.spec).unwrap();
    (0..runs).any(|seed| Traffic::differs(&profile, &profile.healthy(), seed, cuts_power))
}

#[test]
fn long_traffic_shows_every_defect_of_history() {
    let entries: Vec<_> = disks().into_iter().filter(needs_history).collect();
    assert!(entries.len() >= 43);
    let hidden = entries.iter().filter(|entry| !shows(entry, MOST_RUNS, entry.name.starts_with("power-")));
    assert_eq!(hidden.map(|entry| entry.name).collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn no_power_defect_shows_while_the_power_stays_on() {
    let entries: Vec<_> = disks().into_iter().filter(|entry| entry.name.starts_with("power-")).collect();
    assert_eq!(entries.iter().map(|entry| shows(entry, 1, false)).collect::<Vec<_>>(), [false; 3]);
}

#[rstest]
fn correct_caches_change_no_reply(
    #[values(
        "read_cache=1024",
        "write_cache=512",
        "physical_exponent=3",
        "reorder=true",
        "read_cache=1&write_cache=3",
        "read_cache=1024&write_cache=512&physical_exponent=3&reorder=true"
    )]
    keys: &str,
    #[values("type=0", "type=1", "type=2&exponent=1")] format: &str,
) {
    let [tested, plain] =
        [format!("disk?{format}&{keys}"), format!("disk?{format}")].map(|spec| Profile::parse(&spec).unwrap());
    assert!(!(0..2).any(|seed| Traffic::differs(&tested, &plain, seed, false)));
}
