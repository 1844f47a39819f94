//! Draws a correct device, and a job for it.

use super::dice::Dice;
use crate::Suites;
use crate::language::suite::{DeviceKind, Instance};
use piconform_emulator::{Kind, Profile, catalogue};
use std::collections::BTreeMap;
use std::sync::LazyLock;

pub(super) static SUITES: LazyLock<Suites> = LazyLock::new(|| Suites::builtin().unwrap());

pub(super) const BLOCK_LENGTHS: &str = "--block-length 512,4096";
pub(super) static SUITES_AT_LENGTHS: LazyLock<Suites> =
    LazyLock::new(|| Suites::builtin().unwrap().with_block_lengths(&[512, 4096]));

/// The serial number of the target.
pub(super) const SERIAL: &str = "MINE";
pub(super) const ROLES: [&str; 2] = ["peer", "parity"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Task {
    Run,
    Stress,
    Scan,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Route {
    /// An I_T nexus ends with its connection, and each login brings a unit attention.
    Iscsi,
    /// The host's I_T nexus outlasts the program. The adapter carries CDBs up to this length.
    Node { max_cdb: usize },
}

/// What the owner has done to a device before the job.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum History {
    Nothing,
    /// Mode values are in force that have not been saved.
    UnsavedModes,
    /// A format was cut off.
    Corrupt,
}

#[derive(Clone, Debug)]
pub(super) struct Setup {
    /// The text after `emu:`, without a serial number. A device with a role has the same.
    pub profile: String,
    pub history: History,
    pub route: Route,
    /// After an erase, the disk fails each read until it is formatted.
    pub erase_spoils_reads: bool,
    pub task: Task,
    /// Each with its value, as in `--short-stroke 1GiB`.
    pub flags: Vec<String>,
}

/// The ids of the built-in cases of the ratified editions for one kind of device, by the name of their case.
type Families = BTreeMap<&'static str, Vec<&'static str>>;

fn families(kind: DeviceKind) -> &'static Families {
    static ALL: LazyLock<[Families; 2]> = LazyLock::new(|| {
        [DeviceKind::Disk, DeviceKind::Tape].map(|kind| {
            let fits = |instance: &&Instance| {
                let suite = &instance.case.suite;
                suite.device == Some(kind) && !suite.editions.iter().any(|edition| edition.is_draft())
            };
            let mut families = Families::new();
            for instance in SUITES.offered().iter().filter(fits) {
                families.entry(&instance.case.name).or_default().push(&instance.id);
            }
            families
        })
    });
    &ALL[kind as usize]
}

/// The legal variants of the ratified editions, each with the device that it is for.
static VARIANTS: LazyLock<Vec<(bool, &'static str)>> = LazyLock::new(|| {
    let variants = catalogue().filter(|entry| entry.kind == Kind::Variant);
    let profiles = variants.map(|entry| (Profile::parse(&entry.spec).unwrap(), entry.name));
    profiles
        .filter(|(profile, _)| profile.standard().is_none())
        .map(|(profile, name)| (profile.is_tape(), name))
        .collect()
});

/// `base` with up to `most` legal variants, of which none excludes another.
pub(super) fn with_variants(dice: &mut Dice, base: &str, most: usize) -> String {
    let is_tape = Profile::parse(base).unwrap().is_tape();
    let offered: Vec<&str> = VARIANTS.iter().filter(|(tape, _)| *tape == is_tape).map(|(_, name)| *name).collect();
    let (mut chosen, mut profile) = (Vec::new(), base.to_owned());
    for _ in 0..dice.below(most + 1) {
        chosen.push(dice.pick(&offered));
        let wider = format!("{base}{}variant={}", if base.contains('?') { '&' } else { '?' }, chosen.join(","));
        match Profile::parse(&wider) {
            Ok(_) if !contradicts_itself(&wider) => profile = wider,
            _ => drop(chosen.pop()),
        }
    }
    profile
}

/// A disk with a write cache needs SYNCHRONIZE CACHE, and one whose capacity can shrink needs MODE SELECT.
fn contradicts_itself(profile: &str) -> bool {
    let needs_more = ["pi_blocks=", "write_cache=256", "write_cache=64", "write-cache", "reordering"];
    profile.contains("mandatory-commands-only") && needs_more.iter().any(|key| profile.contains(key))
}

fn draw_disk(dice: &mut Dice) -> String {
    // The owner has data in a block outside the scratch ranges.
    let common = format!("holds=500000:c0ffee&format_polls={}&sanitize=true", dice.pick(&[0, 3, 3, 30]));
    if dice.chance(50) {
        let drive = dice.pick(&Profile::drives().collect::<Vec<_>>());
        return format!("{drive}?{common}{}", dice.pick(&["", "", "&type=1", "&write_cache=256"]));
    }
    let keys = [
        dice.pick(&["type=0", "type=0", "type=1", "type=2", "type=3", "type=2&exponent=1", "type=3&exponent=2"]),
        dice.pick(&["block=512", "block=512", "block=520", "block=4096"]),
        dice.pick(&["blocks=1000000", "blocks=1000000&pi_blocks=980000", "blocks=5000000000"]),
        dice.pick(&["ato=true", "ato=false", "ato=true&dpicz=true", "ato=true&rwwp=true", "d_sense=true"]),
        dice.pick(&["write_cache=0", "write_cache=256", "write_cache=64&reorder=true&read_cache=64"]),
        dice.pick(&["thin=true", "thin=false", "max_transfer=0&hidden_max_transfer=64", "state=stopped"]),
    ];
    format!("disk?{common}&{}", keys.join("&"))
}

fn draw_tape(dice: &mut Dice) -> String {
    let cartridge = dice.pick(&["partitions=2", "partitions=1", "label=KEEP&position=3", "label=KEEP&position=1"]);
    format!("tape?{cartridge}&{}", dice.pick(&["block=0", "block=512", "write_errors=deferred", "lbp=false"]))
}

impl Setup {
    pub fn draw(dice: &mut Dice) -> Self {
        let kind = if dice.chance(25) { DeviceKind::Tape } else { DeviceKind::Disk };
        let base = if kind == DeviceKind::Tape { draw_tape(dice) } else { draw_disk(dice) };
        let history = match dice.below(20) {
            0 if kind == DeviceKind::Disk && !base.contains("format_polls=0") => History::Corrupt,
            0..10 => History::UnsavedModes,
            _ => History::Nothing,
        };
        let task = match dice.below(20) {
            0 if kind == DeviceKind::Disk => Task::Scan,
            0..3 => Task::Stress,
            _ => Task::Run,
        };
        let route = dice.pick(&[Route::Iscsi, Route::Iscsi, Route::Node { max_cdb: 32 }, Route::Node { max_cdb: 16 }]);
        let (profile, erase_spoils_reads) = (with_variants(dice, &base, 3), dice.chance(50));
        let mut setup = Self { profile, history, route, erase_spoils_reads, task, flags: Vec::new() };
        setup.draw_flags(dice, kind);
        setup
    }

    fn draw_flags(&mut self, dice: &mut Dice, kind: DeviceKind) {
        let is_run_on_disk = self.task == Task::Run && kind == DeviceKind::Disk;
        let formats = is_run_on_disk && dice.chance(65);
        let writes = formats || dice.chance(93);
        let is_short = formats && dice.chance(40);
        // Each flag comes with the cases that need it.
        let flags = [
            (formats, "--allow-format", ""),
            (writes && !formats, "--allow-write", ""),
            (is_short, "--short-stroke 128MiB", ""),
            (formats && !is_short && dice.chance(10), "--leave-format", ""),
            (formats && dice.chance(25), "--allow-sanitize", "disk/erase/"),
            (is_run_on_disk && dice.chance(20), "--allow-wear", "disk/persistence/"),
            (is_run_on_disk && dice.chance(20), "--power-cycle COMMAND", "disk/outage/power"),
            (is_run_on_disk && dice.chance(15), "--role", "xor/raid/"),
            (self.task == Task::Run && dice.chance(10), dice.pick(&["--shard 1/2", "--shard 2/3"]), ""),
            (kind == DeviceKind::Disk && dice.chance(10), "--scratch 3000..3999", ""),
            (dice.chance(if kind == DeviceKind::Tape { 30 } else { 5 }), "--force", ""),
            (dice.chance(20), "--timeout 5", ""),
            (dice.chance(75), "--resume journal", ""),
        ];
        for (_, flag, cases) in flags.into_iter().filter(|(is_given, ..)| *is_given) {
            match flag {
                "--role" => self.flags.extend(ROLES.map(|role| format!("--role {role}=/dev/{role}"))),
                flag => self.flags.push(flag.to_owned()),
            }
            if !cases.is_empty() {
                self.flags.extend(draw_filters(dice, kind, cases));
            }
        }
        self.flags.push(format!("--seed {}", dice.below(1000)));
        if self.task == Task::Run {
            self.flags.push("--sequence-length 80".into());
            for _ in 0..=dice.below(4) {
                let suite = dice.pick(&["", "", "", "", "", "disk/sequence", "disk/newer-writes", "tape/sequence"]);
                self.flags.extend(draw_filters(dice, kind, suite));
            }
        }
        if formats && dice.chance(35) {
            self.profile += dice.pick(&["", "&fast_format=1"]);
            let case = dice.pick(&["disk/path/write", "disk/read/bad-field", "disk/sequence/random"]);
            let values = dice.pick(&["type=1", "type=2,intervals=one"]);
            let narrowing = if case.ends_with("bad-field") { ",code=1,field=guard,block=first" } else { "" };
            self.flags
                .extend([BLOCK_LENGTHS.to_owned(), format!("--filter {case}[{values}{narrowing},block_length=*]")]);
        }
    }

    pub fn has(&self, flag: &str) -> bool {
        has(&self.flags, flag)
    }

    /// The flags with which a forgetful user resumes.
    pub fn other_flags(&self, dice: &mut Dice) -> Vec<String> {
        let mut flags = self.flags.clone();
        let kind = if self.profile.starts_with("tape") { DeviceKind::Tape } else { DeviceKind::Disk };
        let given: Vec<&str> =
            ["--role", "--short-stroke", "--shard", "--leave-format", "--allow-format", "--filter", "--block-length"]
                .into_iter()
                .filter(|flag| self.has(flag))
                .collect();
        if !given.is_empty() {
            let dropped = dice.pick(&given);
            flags.retain(|flag| !flag.starts_with(dropped));
            // The cases at other lengths go with their flag.
            if dropped == "--block-length" {
                flags.retain(|flag| !flag.contains("block_length="));
            }
            if dropped == "--filter" {
                flags.extend(draw_filters(dice, kind, ""));
            }
        }
        flags
    }
}

pub(super) fn has(flags: &[String], flag: &str) -> bool {
    flags.iter().any(|own| own.starts_with(flag))
}

/// Filters for up to two instances of one case. Its name starts with `prefix`, if the device has such a case.
fn draw_filters(dice: &mut Dice, kind: DeviceKind, prefix: &str) -> Vec<String> {
    let all = families(kind);
    let prefix = if all.keys().any(|name| name.starts_with(prefix)) { prefix } else { "" };
    let ids =
        dice.pick(&all.iter().filter(|(name, _)| name.starts_with(prefix)).map(|(_, ids)| ids).collect::<Vec<_>>());
    // Most drives have type 1, and no intervals.
    let usual: Vec<&str> = ids.iter().copied().filter(|id| id.contains("type=1")).collect();
    [ids, if usual.is_empty() { ids } else { &usual }].map(|ids| format!("--filter {}", dice.pick(ids))).into()
}
