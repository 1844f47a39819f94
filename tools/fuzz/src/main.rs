//! One libFuzzer binary for all targets, of which `FUZZ_TARGET` picks one. `tools/fuzz/run` builds and starts it.
#![no_main]

mod device;
mod files;
mod kernel;
mod pdus;

use std::sync::LazyLock;

struct Target {
    name: &'static str,
    run: fn(&[u8]),
    /// Valid inputs to start from.
    seeds: fn() -> Vec<Vec<u8>>,
}

const TARGETS: &[Target] = &[
    Target { name: "suite", run: files::suite, seeds: files::suite_seeds },
    Target { name: "mix", run: files::mix, seeds: files::mix_seeds },
    Target { name: "result", run: files::result, seeds: files::result_seeds },
    Target { name: "journal", run: files::journal, seeds: files::journal_seeds },
    Target { name: "sense", run: device::sense, seeds: device::sense_seeds },
    Target { name: "pages", run: device::pages, seeds: device::page_seeds },
    Target { name: "replies", run: device::replies, seeds: Vec::new },
    Target { name: "cdb", run: device::cdbs, seeds: device::cdb_seeds },
    Target { name: "target", run: pdus::target, seeds: pdus::target_seeds },
    Target { name: "initiator", run: pdus::initiator, seeds: pdus::initiator_seeds },
    Target { name: "tracefs", run: kernel::trace_line, seeds: kernel::trace_line_seeds },
    Target { name: "vhost", run: kernel::vhost_response, seeds: kernel::vhost_response_seeds },
];

static CHOSEN: LazyLock<&Target> = LazyLock::new(|| {
    let name = std::env::var("FUZZ_TARGET").unwrap_or_default();
    TARGETS.iter().find(|target| target.name == name).unwrap_or_else(|| {
        eprintln!("FUZZ_TARGET is one of {:?}", TARGETS.iter().map(|target| target.name).collect::<Vec<_>>());
        std::process::exit(2)
    })
});

fn write_seeds() {
    let Some(folder) = std::env::var_os("FUZZ_SEEDS").map(std::path::PathBuf::from) else { return };
    for (number, seed) in (CHOSEN.seeds)().iter().enumerate() {
        std::fs::write(folder.join(format!("seed-{number}")), seed).unwrap();
    }
}

libfuzzer_sys::fuzz_target!(init: write_seeds(), |input: &[u8]| (CHOSEN.run)(input));
