//! The shared vocabulary against literal bytes. The emulator and the runner both use it, so neither can check it.

mod block;
mod capacity;
mod crc;
mod field;
mod inquiry;
mod mode;
mod opcode;
mod pi;
mod sense;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

fn hex(text: &str) -> Vec<u8> {
    text.split_whitespace().map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect()
}

/// The same cases on every run.
fn seeded() -> Config {
    Config { cases: 1000, rng_seed: RngSeed::Fixed(10), failure_persistence: None, ..Config::default() }
}

/// Bytes that are often small, so that length fields often point inside the buffer.
fn noise() -> impl Strategy<Value = Vec<u8>> {
    proptest::collection::vec(prop_oneof![Just(0), 0..24u8, any::<u8>()], 0..96)
}
