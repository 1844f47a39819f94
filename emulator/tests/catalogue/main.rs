//! Seeded random tours: each disk of the catalogue differs from its healthy twin, and none can be crashed.

mod blocks;
mod drafts;
mod history;
mod newer;
mod twins;
mod unit;

use piconform_emulator::{Kind, Profile, Seeded, catalogue};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use std::collections::BTreeSet;
use twins::Twins;

/// An entry that so many tours do not show counts as hidden.
const MOST_TOURS: u64 = 4000;

fn disks() -> Vec<Seeded> {
    catalogue().filter(|entry| entry.spec.starts_with("disk?")).collect()
}

/// Sends a few dozen sequences, and stops at the first reply that differs unless the twins garble.
fn tour(mut twins: Twins) -> bool {
    for _ in 0..40 {
        match twins.below(23) {
            0 => unit::claims(&mut twins),
            1 => unit::format(&mut twins),
            2 | 3 => unit::modes(&mut twins),
            4..=9 if twins.has_third_party => drafts::third_party(&mut twins),
            10 if twins.is_176 => drafts::copy(&mut twins),
            11 => unit::nexus_loss(&mut twins),
            12 | 13 => newer::sequence(&mut twins),
            22 => unit::block_length(&mut twins),
            _ => blocks::sequence(&mut twins),
        }
        if twins.differ && !twins.garbles {
            break;
        }
    }
    twins.differ
}

#[test]
fn every_entry_parses_and_has_its_own_name() {
    let mut specs = BTreeSet::new();
    for entry in catalogue() {
        let profile = Profile::parse(&entry.spec).unwrap_or_else(|error| panic!("{error}"));
        assert!(specs.insert((profile.is_tape(), entry.name)), "{} stands twice", entry.name);
        assert!(entry.name.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-')), "{}", entry.name);
    }
}

#[test]
fn an_initiator_can_observe_every_entry() {
    let is_hidden = |entry: &Seeded| {
        let profile = Profile::parse(&entry.spec).unwrap();
        let twin = if entry.kind == Kind::Variant { Profile::parse("disk").unwrap() } else { profile.healthy() };
        !(0..MOST_TOURS).any(|seed| tour(Twins::new(&profile, &twin, seed, false)))
    };
    let hidden: Vec<_> = disks()
        .into_iter()
        .filter(|entry| !history::needs_history(entry))
        .filter(is_hidden)
        .map(|entry| entry.name)
        .collect();
    assert_eq!(hidden, [""; 0]);
}

#[test]
fn equal_disks_give_equal_replies() {
    for spec in ["disk", "disk?standard=sbc2r11", "disk?standard=03-176r4"] {
        let profile = Profile::parse(spec).unwrap();
        assert!(!(0..20).any(|seed| tour(Twins::new(&profile, &profile, seed, false))), "{spec}");
    }
}

/// The most memory that this process has held, in MiB, where the system tells.
fn peak_memory() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kib: u64 = status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse().ok()?;
    Some(kib >> 10)
}

/// A profile of the catalogue, or one with an extreme geometry.
fn any_spec() -> impl Strategy<Value = String> {
    let extremes =
        ["strip_pi=1", "blocks=1", "blocks=0x1000000000000000", "block=32&type=3&exponent=4", "third_party=1"];
    let extremes = extremes.map(|keys| format!("disk?{keys}")).to_vec();
    let seeded: Vec<_> = disks().into_iter().map(|entry| entry.spec).collect();
    prop_oneof![1 => prop::sample::select(extremes), 4 => prop::sample::select(seeded)]
        .prop_map(|spec| format!("{spec}&memory_mb=4"))
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..ProptestConfig::default()
    })]

    #[test]
    fn garbled_commands_never_panic_or_exhaust_memory(spec in any_spec(), seed: u64) {
        let profile = Profile::parse(&spec).unwrap();
        tour(Twins::new(&profile, &profile.healthy(), seed, true));
        prop_assert!(peak_memory().is_none_or(|mib| mib < 512));
    }

    #[test]
    fn random_cdbs_never_panic_or_exhaust_memory(spec in any_spec(), seed: u64) {
        let profile = Profile::parse(&spec).unwrap();
        let mut twins = Twins::new(&profile, &profile.healthy(), seed, false);
        for opcode in 0..=255 {
            let lengths = [twins.pick(&[0, 5, 9, 11, 15, 31, 63]), twins.pick(&[0, 4, 24, 520, 1024])];
            let [cdb, data] = lengths.map(|length| twins.sparse_bytes(length));
            twins.send(&[&[opcode], &cdb[..]].concat(), &data);
        }
        prop_assert!(peak_memory().is_none_or(|mib| mib < 512));
    }
}
