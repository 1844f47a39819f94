//! The command set: each command's name and CDB usage, and which commands a profile offers.

use super::Disk;
use super::command::Command;
use super::settings::Settings;
use super::standard::ADDED_COMMANDS;
use crate::spc::opcodes::{self, Usage};
use crate::spc::task::{Outcome, Task};
use piconform_yaml::unknown;

/// A command, whatever the size of its CDB.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Op {
    Unsupported,
    TestUnitReady,
    RequestSense,
    Inquiry,
    ReportLuns,
    ReportOpcodes,
    SendDiagnostic,
    StartStop,
    ModeSense,
    ModeSelect,
    Reserve,
    Release,
    ReserveIn,
    ReserveOut,
    ReadCapacity,
    FormatUnit,
    Read,
    Write,
    Verify,
    WriteVerify,
    WriteSame,
    WriteAtomic,
    WriteStream,
    WriteScattered,
    StreamControl,
    WriteToken,
    Sanitize,
    OrWrite,
    CompareWrite,
    Unmap,
    GetLbaStatus,
    Reassign,
    Prefetch,
    SyncCache,
    ReadLong,
    WriteLong,
    XdRead,
    XdWrite,
    XdWriteRead,
    XpWrite,
    XdWriteExtended,
    Rebuild,
    Regenerate,
    ExtendedCopy,
    CopyResults,
}

use Op::*;

impl Op {
    pub(super) fn is_third_party_xor(self) -> bool {
        matches!(self, XdWriteExtended | Rebuild | Regenerate)
    }

    pub(super) fn is_xor(self) -> bool {
        matches!(self, XdRead | XdWrite | XdWriteRead | XpWrite) || self.is_third_party_xor()
    }

    /// Whether it is one of the writes that SBC-4 has added.
    fn is_newer_write(self) -> bool {
        matches!(self, WriteAtomic | WriteStream | WriteScattered)
    }

    pub(super) fn is_new_in_sbc4(self) -> bool {
        self.is_newer_write() || self == StreamControl
    }

    /// Whether the 32-byte CDB carries expected tags, which makes it a command for type 2 alone.
    pub(super) fn has_type_2_form(self) -> bool {
        matches!(self, Read | Write | Verify | WriteVerify | WriteSame) || self.is_newer_write()
    }

    /// Whether the command writes blocks from its data-out buffer under a WRPROTECT or ORPROTECT code.
    pub(super) fn is_protected_write(self) -> bool {
        matches!(
            self,
            Write | WriteVerify | WriteSame | OrWrite | CompareWrite | XdWrite | XdWriteRead | XdWriteExtended
        ) || self.is_newer_write()
    }

    /// Whether the command addresses a range of blocks.
    pub(super) fn has_range(self) -> bool {
        matches!(self, Read | Verify | Prefetch | SyncCache | ReadLong | WriteLong)
            || self.is_protected_write()
            || self.is_xor()
    }
}

/// One CDB.
#[derive(Clone, Copy, Debug)]
pub(super) struct Spec {
    pub(super) op: Op,
    /// The name for `without`, to which the size can be added.
    name: &'static str,
    pub(super) usage: Usage,
}

/// Commands that are defined outside the general table, with the code that runs them.
pub(super) struct CommandSet {
    pub(super) specs: &'static [Spec],
    pub(super) is_offered: fn(&Settings) -> bool,
    pub(super) run: fn(&mut Disk, &Command, &mut Task<'_>) -> Outcome,
    /// Whether this CDB may make the disk send commands to other devices.
    pub(super) calls_peers: fn(&[u8]) -> bool,
}

pub(super) const fn plain(op: Op, name: &'static str, map: &'static [u8]) -> Spec {
    Spec { op, name, usage: Usage::plain(map) }
}

pub(super) const fn action(op: Op, name: &'static str, map: &'static [u8]) -> Spec {
    Spec { op, name, usage: Usage::with_action(map) }
}

const fn shared(op: Op, name: &'static str, usage: Usage) -> Spec {
    Spec { op, name, usage }
}

/// The usage map of a fixed-length CDB that evaluates the bytes from 2 on, except those in `unused`.
pub(super) const fn map<const N: usize>(opcode: u8, flags: u8, unused: &[usize]) -> [u8; N] {
    let mut map = [0xFF; N];
    (map[0], map[1], map[N - 1]) = (opcode, flags, 0x07);
    clear(map, unused)
}

/// The usage map of a variable-length CDB that evaluates the bytes from 12 on, except those in `unused`.
pub(super) const fn long<const N: usize>(action: u8, flags: u8, unused: &[usize]) -> [u8; N] {
    let mut map = clear([0xFF; N], &[2, 3, 4, 5, 6, 8]);
    (map[0], map[1], map[9], map[10], map[11]) = (0x7F, 0x07, action, flags, 0);
    clear(map, unused)
}

const fn clear<const N: usize>(mut map: [u8; N], mut unused: &[usize]) -> [u8; N] {
    while let [at, rest @ ..] = unused {
        map[*at] = 0;
        unused = rest;
    }
    map
}

pub(super) const fn set<const N: usize>(mut map: [u8; N], at: usize, bits: u8) -> [u8; N] {
    map[at] = bits;
    map
}

const NO_TAGS: &[usize] = &[20, 21, 22, 23, 24, 25, 26, 27];
const RESERVE_IN: &[usize] = &[2, 3, 4, 5, 6];

const GENERAL: &[Spec] = &[
    shared(TestUnitReady, "test_unit_ready", opcodes::TEST_UNIT_READY),
    shared(RequestSense, "request_sense", opcodes::REQUEST_SENSE),
    shared(Inquiry, "inquiry", opcodes::INQUIRY),
    shared(ReportLuns, "report_luns", opcodes::REPORT_LUNS),
    shared(ReportOpcodes, "report_opcodes", opcodes::REPORT_SUPPORTED_OPCODES),
    shared(ModeSense, "mode_sense", opcodes::MODE_SENSE_6),
    shared(ModeSense, "mode_sense", opcodes::MODE_SENSE_10),
    shared(ModeSelect, "mode_select", opcodes::MODE_SELECT_6),
    shared(ModeSelect, "mode_select", opcodes::MODE_SELECT_10),
    plain(SendDiagnostic, "send_diagnostic", &map::<6>(0x1D, 0xE4, &[2])),
    plain(StartStop, "start_stop", &[0x1B, 0x01, 0, 0, 0x01, 0x07]),
    plain(Reserve, "reserve", &map::<6>(0x16, 0, &[2, 3, 4])),
    plain(Release, "reserve", &map::<6>(0x17, 0, &[2, 3, 4])),
    action(ReserveIn, "persistent_reserve", &map::<10>(0x5E, 0, RESERVE_IN)),
    action(ReserveIn, "persistent_reserve", &map::<10>(0x5E, 1, RESERVE_IN)),
    action(ReserveIn, "persistent_reserve", &map::<10>(0x5E, 2, RESERVE_IN)),
    action(ReserveIn, "persistent_reserve", &map::<10>(0x5E, 3, RESERVE_IN)),
    action(ReserveOut, "persistent_reserve", &map::<10>(0x5F, 0, &[2, 3, 4])),
    action(ReserveOut, "persistent_reserve", &map::<10>(0x5F, 1, &[3, 4])),
    action(ReserveOut, "persistent_reserve", &map::<10>(0x5F, 2, &[3, 4])),
    action(ReserveOut, "persistent_reserve", &map::<10>(0x5F, 3, &[2, 3, 4])),
    action(ReserveOut, "persistent_reserve", &map::<10>(0x5F, 4, &[3, 4])),
    action(ReserveOut, "persistent_reserve", &map::<10>(0x5F, 5, &[3, 4])),
    action(ReserveOut, "persistent_reserve", &map::<10>(0x5F, 6, &[2, 3, 4])),
    plain(ReadCapacity, "read_capacity", &map::<10>(0x25, 0, &[2, 3, 4, 5, 6, 7, 8])),
    action(ReadCapacity, "read_capacity", &map::<16>(0x9E, 0x10, &[2, 3, 4, 5, 6, 7, 8, 9, 14])),
    plain(FormatUnit, "format_unit", &[0x04, 0xFF, 0, 0, 0, 0x07]),
    plain(Read, "read", &map::<6>(0x08, 0x1F, &[])),
    plain(Read, "read", &map::<10>(0x28, 0xF8, &[6])),
    plain(Read, "read", &map::<12>(0xA8, 0xF8, &[10])),
    plain(Read, "read", &map::<16>(0x88, 0xF8, &[14])),
    action(Read, "read", &long::<32>(0x09, 0xF8, &[])),
    plain(Write, "write", &map::<6>(0x0A, 0x1F, &[])),
    plain(Write, "write", &map::<10>(0x2A, 0xF8, &[6])),
    plain(Write, "write", &map::<12>(0xAA, 0xF8, &[10])),
    plain(Write, "write", &map::<16>(0x8A, 0xF8, &[14])),
    action(Write, "write", &long::<32>(0x0B, 0xF8, &[])),
    plain(Verify, "verify", &map::<10>(0x2F, 0xF6, &[6])),
    plain(Verify, "verify", &map::<12>(0xAF, 0xF6, &[10])),
    plain(Verify, "verify", &map::<16>(0x8F, 0xF6, &[14])),
    action(Verify, "verify", &long::<32>(0x0A, 0xF6, &[])),
    plain(WriteVerify, "write_verify", &map::<10>(0x2E, 0xF6, &[6])),
    plain(WriteVerify, "write_verify", &map::<12>(0xAE, 0xF6, &[10])),
    plain(WriteVerify, "write_verify", &map::<16>(0x8E, 0xF6, &[14])),
    action(WriteVerify, "write_verify", &long::<32>(0x0C, 0xF6, &[])),
    plain(WriteSame, "write_same", &map::<10>(0x41, 0xF8, &[6])),
    plain(WriteSame, "write_same", &map::<16>(0x93, 0xF9, &[14])),
    action(WriteSame, "write_same", &long::<32>(0x0D, 0xF9, &[])),
    plain(WriteAtomic, "write_atomic", &map::<16>(0x9C, 0xF8, &[14])),
    action(WriteAtomic, "write_atomic", &set(set(long::<32>(0x0F, 0xF8, &[]), 4, 0xFF), 5, 0xFF)),
    plain(WriteStream, "write_stream", &map::<16>(0x9A, 0xF8, &[14])),
    action(WriteStream, "write_stream", &set(set(long::<32>(0x10, 0xF8, &[]), 4, 0xFF), 5, 0xFF)),
    action(StreamControl, "write_stream", &map::<16>(0x9E, 0x74, &[2, 3, 6, 7, 8, 9, 14])),
    action(WriteScattered, "write_scattered", &set(map::<16>(0x9F, 0x12, &[3, 6, 7, 14]), 2, 0xF8)),
    action(
        WriteScattered,
        "write_scattered",
        &long::<32>(0x11, 0xF8, &[14, 15, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27]),
    ),
    action(WriteToken, "write_using_token", &map::<16>(0x83, 0x11, &[2, 3, 4, 5, 14])),
    action(Sanitize, "sanitize", &map::<10>(0x48, 0xA1, &[2, 3, 4, 5, 6])),
    action(Sanitize, "sanitize", &map::<10>(0x48, 0xA2, &[2, 3, 4, 5, 6])),
    action(Sanitize, "sanitize", &map::<10>(0x48, 0xA3, &[2, 3, 4, 5, 6])),
    plain(OrWrite, "orwrite", &map::<16>(0x8B, 0xF8, &[14])),
    action(OrWrite, "orwrite", &set(set(long::<32>(0x0E, 0xF8, &[]), 2, 0x07), 3, 0x0F)),
    plain(CompareWrite, "compare_and_write", &map::<16>(0x89, 0xF8, &[10, 11, 12, 14])),
    plain(Unmap, "unmap", &map::<10>(0x42, 0x01, &[2, 3, 4, 5, 6])),
    action(GetLbaStatus, "get_lba_status", &map::<16>(0x9E, 0x12, &[14])),
    plain(Reassign, "reassign_blocks", &map::<6>(0x07, 0x03, &[2, 3, 4])),
    plain(Prefetch, "prefetch", &map::<10>(0x34, 0x02, &[6])),
    plain(Prefetch, "prefetch", &map::<16>(0x90, 0x02, &[14])),
    plain(SyncCache, "sync_cache", &map::<10>(0x35, 0x02, &[6])),
    plain(SyncCache, "sync_cache", &map::<16>(0x91, 0x02, &[14])),
    plain(ReadLong, "read_long", &map::<10>(0x3E, 0x04, &[6])),
    action(ReadLong, "read_long", &set(map::<16>(0x9E, 0x11, &[10, 11]), 14, 0x02)),
    plain(WriteLong, "write_long", &map::<10>(0x3F, 0xE0, &[6])),
    action(WriteLong, "write_long", &map::<16>(0x9F, 0xF1, &[10, 11, 14])),
    plain(XdRead, "xdread", &map::<10>(0x52, 0x01, &[6])),
    action(XdRead, "xdread", &long::<32>(0x03, 0x01, NO_TAGS)),
    plain(XdWrite, "xdwrite", &map::<10>(0x50, 0xFC, &[6])),
    action(XdWrite, "xdwrite", &long::<32>(0x04, 0xFC, NO_TAGS)),
    plain(XpWrite, "xpwrite", &map::<10>(0x51, 0x19, &[6])),
    action(XpWrite, "xpwrite", &long::<32>(0x06, 0x19, NO_TAGS)),
    plain(XdWriteRead, "xdwriteread", &map::<10>(0x53, 0xFD, &[6])),
    action(XdWriteRead, "xdwriteread", &long::<32>(0x07, 0xFD, NO_TAGS)),
];

const GROUPS: [&str; 3] = ["optional", "xor", "cdb32"];

impl Spec {
    pub(super) fn size(&self) -> usize {
        self.usage.map.len()
    }

    fn sized_name(&self) -> String {
        format!("{}{}", self.name, self.size())
    }

    fn is_mandatory(&self) -> bool {
        match self.op {
            Read | Write => matches!(self.size(), 10 | 16),
            op => matches!(op, TestUnitReady | RequestSense | Inquiry | ReportLuns | SendDiagnostic | ReadCapacity),
        }
    }

    fn is_offered(&self, settings: &Settings) -> bool {
        let enabled = match self.op {
            Unmap | GetLbaStatus => settings.is_thin(),
            // A host learns the limits of an atomic write from VPD page B0h alone.
            WriteAtomic => settings.has("vpd_b0"),
            WriteToken => settings.zero_token,
            Sanitize => settings.sanitize,
            _ => true,
        };
        // FORMAT UNIT is mandatory too, but arrays and scsi_debug lack it, so a profile can name it.
        let members = [self.op != FormatUnit, self.op.is_xor(), self.size() >= 32];
        let in_group = GROUPS.into_iter().zip(members).any(|(group, member)| member && !settings.has(group));
        let removed = in_group || !settings.has(self.name) || !settings.has(&self.sized_name());
        self.is_mandatory() || (enabled && !removed)
    }
}

/// The commands of a disk.
pub(super) fn offered(settings: &Settings) -> Vec<Spec> {
    let general = GENERAL.iter().copied().filter(settings.edition().has_command);
    let added = ADDED_COMMANDS.iter().filter(|set| (set.is_offered)(settings)).flat_map(|set| set.specs);
    let with_ffmt = |spec: Spec| match spec.op {
        FormatUnit if settings.fast_format => Spec { usage: Usage::plain(&[0x04, 0xFF, 0, 0, 0x03, 0x07]), ..spec },
        _ => spec,
    };
    general.chain(added.copied()).filter(|spec| spec.is_offered(settings)).map(with_ffmt).collect()
}

/// Runs a command that belongs to a [`CommandSet`].
pub(super) fn run_added(disk: &mut Disk, command: &Command, task: &mut Task<'_>) -> Outcome {
    let set = ADDED_COMMANDS.iter().find(|set| set.specs.iter().any(|spec| spec.op == command.op));
    (set.ok_or(super::codes::INVALID_OPCODE)?.run)(disk, command, task)
}

/// Every command that any disk can have.
fn all() -> impl Iterator<Item = &'static Spec> {
    GENERAL.iter().chain(ADDED_COMMANDS.iter().flat_map(|set| set.specs))
}

/// Says why `without` cannot name this. `features` are the other things that it can name.
pub(super) fn check_removable(name: &str, features: &[&str]) -> Result<(), String> {
    let mut named = all().filter(|spec| spec.name == name || spec.sized_name() == name).peekable();
    if named.peek().is_none() && !GROUPS.contains(&name) {
        let known = all().map(|spec| spec.name).chain(GROUPS).chain(features.iter().copied());
        return Err(format!("`without`: {}", unknown("command or feature", name, known)));
    }
    match named.find(|spec| spec.is_mandatory()) {
        Some(spec) => Err(format!("`without`: {} is mandatory", spec.sized_name())),
        None => Ok(()),
    }
}
