//! A device as cases see it: the editions that it is scored against, and the commands that it has been found to lack.

use super::drafts;
use super::entering::NextFormat;
use super::facts::ModePages;
use crate::device::buffer::Buffer;
use crate::device::journal::JournalWriter;
use crate::device::watch::Watch;
use crate::device::{self, Clock, CommandNames, Device, DeviceKind, Format, Nexus, PowerSwitch, State, vpd};
use crate::language::expr::{Fact, Value};
use crate::language::load::Suites;
use crate::language::suite::Edition;
use crate::language::suite::layout::{Command, Source};
use crate::options::Options;
use crate::sequence::KnownFaults;
use crate::stop::Stop;
use piconform_scsi::bytes;
use piconform_scsi::inquiry::{Protection, Standard};
use piconform_scsi::pi::ProtectionType;
use piconform_transports::Transport;
use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::Duration;

/// What all devices of one target's run share.
#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub suites: &'a Suites,
    pub options: &'a Options,
    pub watch: &'a dyn Watch,
    pub journal: JournalWriter<'a>,
    pub clock: &'a dyn Clock,
    /// What cuts the power, for the cases that need that.
    pub power_switch: Option<&'a PowerSwitch>,
    /// For `stress`, how long this attempt at a case is to go on.
    pub stress_left: Option<StressLeft>,
}

/// The rest of a `stress`, whose clock runs on through all attempts.
#[derive(Clone, Copy)]
pub(crate) struct StressLeft {
    pub time: Duration,
    /// The case goes on past its time until it has sent so many commands, to see whether an answer repeats.
    pub least_commands: usize,
}

/// The format that a disk had when the run began.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Original {
    /// `None` if the disk had a reserved protection type. If its format was corrupt, this is the format that it gets
    /// instead.
    pub format: Option<Format>,
    pub exponent: u8,
    pub was_corrupt: bool,
    /// It comes from the journal of a run that was cut off.
    pub is_inherited: bool,
}

pub(crate) struct Unit<'a> {
    pub device: Device<'a>,
    /// Its address, without a secret.
    pub address: String,
    /// The editions that it is scored against.
    pub editions: Vec<Edition>,
    pub original: Original,
    /// The prerequisites of which at least one instance has passed, each with the format in which that counts.
    pub passed: HashSet<(Arc<str>, Option<Format>)>,
    /// What the run had found when its latest sequence began.
    pub known_faults: KnownFaults,
    /// How many blocks further into the scratch range a case starts, while it is tried at another LBA.
    pub scratch_shift: u64,
    pub(super) modes: ModePages,
    suites: &'a Suites,
    /// Whether it implements each command, by the command's name.
    support: HashMap<Arc<str>, KnownSupport>,
}

struct KnownSupport {
    is_implemented: bool,
    /// The value of [`State::readings`] when this was learned. A format may change what the device implements.
    reading: u64,
}

impl Suites {
    /// The layout that a CDB has on this kind of device, if one is known.
    fn layout_of(&self, kind: Option<DeviceKind>, cdb: &[u8]) -> Option<&Arc<Command>> {
        self.commands.iter().find(|command| {
            command.length == cdb.len()
                && command.opcode.matches(cdb)
                && command.device.is_none_or(|own| Some(own) == kind)
        })
    }
}

impl CommandNames for Suites {
    fn describe(&self, kind: Option<DeviceKind>, cdb: &[u8], data_out: &[u8]) -> Option<String> {
        Some(self.layout_of(kind, cdb)?.describe(cdb, data_out))
    }

    fn title(&self, kind: Option<DeviceKind>, cdb: &[u8]) -> Option<String> {
        Some(self.layout_of(kind, cdb)?.title.to_string())
    }
}

impl<'a> Unit<'a> {
    /// Learns which device is behind the transport, and chooses its editions.
    pub fn identify(
        role: &str,
        address: &str,
        transport: Box<dyn Transport>,
        context: Context<'a>,
    ) -> device::Result<Self> {
        let Context { suites, options, watch, journal, clock, .. } = context;
        let Options { timeout, force, allow_wear, allow_sanitize, ref scratch, .. } = *options;
        let settings = device::Settings {
            timeout,
            force,
            allow_wear,
            allow_sanitize,
            scratch,
            watch,
            journal,
            clock,
            names: Some(suites),
        };
        let mut device = Device::new(role, transport, settings);
        device.persist(Device::identify)?;
        device.take_zoned_for_disk();
        let editions = choose_editions(&device, &options.standards);
        if let Some(dialect) = drafts::dialect(&editions) {
            device.set_dialect(dialect);
        }
        let (original, support) = Default::default();
        Ok(Self {
            device,
            address: address.to_owned(),
            editions,
            original,
            known_faults: KnownFaults::default(),
            passed: HashSet::new(),
            scratch_shift: 0,
            modes: ModePages::default(),
            suites,
            support,
        })
    }

    /// Takes the format that the disk has now as its original one.
    pub fn note_original(&mut self) {
        let state = self.state();
        self.original = Original { format: state.format(), exponent: state.capacity.exponent, ..Original::default() };
        self.note_corruption();
    }

    /// A corrupt disk is to end in the type that it reports, if it claims that, and otherwise in type 0.
    pub fn note_corruption(&mut self) {
        let state = self.state();
        if state.corrupt && !self.original.is_inherited {
            let reported = state.capacity.protection.map_or(0, ProtectionType::number);
            let format = Format {
                other_length: None,
                protection: if state.supports(reported.into()) { reported } else { 0 },
                intervals: false,
            };
            self.original = Original { format: Some(format), was_corrupt: true, ..Original::default() };
        }
    }

    pub fn state(&self) -> &State {
        self.device.state()
    }

    /// Whether this prerequisite has passed for the present format.
    pub fn has_passed(&self, name: &Arc<str>) -> bool {
        self.passed.contains(&(name.clone(), self.state().format()))
    }

    /// The path of its device node, if it is reached through one.
    pub fn node(&self) -> Option<&str> {
        Some(self.address.strip_prefix("dix:").unwrap_or(&self.address)).filter(|path| path.starts_with('/'))
    }

    pub fn page(&mut self, nexus: Nexus, source: &Source) -> Result<vpd::Page, Stop> {
        Ok(match source {
            Source::Vpd(code) => vpd::page(&mut self.device, *code)?,
            Source::Mode(part) => device::modes::current(&mut self.device, nexus, *part)?,
            Source::Reply(cdb, length) => {
                vpd::query(&mut self.device, nexus, cdb, *length)?.map(|data| Arc::new(Buffer::from(data)))
            }
        })
    }

    pub fn layout_of(&self, cdb: &[u8]) -> Option<&Arc<Command>> {
        self.suites.layout_of(self.state().kind, cdb)
    }

    /// Whether it implements a command in its present format, if that has been found out.
    pub fn known_support(&self, command: &Command) -> Option<bool> {
        self.support
            .get(&command.name)
            .filter(|known| known.reading == self.state().readings)
            .map(|known| known.is_implemented)
    }

    pub fn note_support(&mut self, command: &Command, is_implemented: bool) {
        self.support.insert(command.name.clone(), KnownSupport { is_implemented, reading: self.state().readings });
    }

    pub(super) fn fact(&self, fact: Fact, next: &NextFormat) -> Value {
        let (device, state) = (&self.device, self.state());
        let id = |bytes: &[u8]| bytes::get(bytes, 0..bytes.len().min(8)).unwrap_or(0).into();
        match fact {
            // No type has this number, so a reserved P_TYPE matches nothing.
            Fact::Type => state.capacity.protection.map_or(8, ProtectionType::number).into(),
            Fact::Exponent => state.capacity.exponent.into(),
            Fact::Intervals => state.intervals().into(),
            Fact::WantedExponent => self.wanted_exponent(next.block_length).into(),
            Fact::WantedBlockLength => next.block_length.into(),
            Fact::WantsFastFormat => next.is_fast.into(),
            Fact::BlockLength => state.block_length().into(),
            Fact::LastLba => state.capacity.last_lba.into(),
            Fact::Protect => state.protect.into(),
            Fact::Spt => state.spt.into(),
            Fact::GrdChk => state.protection.grd_chk.into(),
            Fact::AppChk => state.protection.app_chk.into(),
            Fact::RefChk => state.protection.ref_chk.into(),
            Fact::NoPiChk => state.protection.no_pi_chk.into(),
            Fact::PiISup => next.p_i_i_sup.into(),
            Fact::Longest => {
                // Cases start a few blocks into the scratch range, so leave room for that.
                let main = device.scratch().main();
                device.max_transfer_blocks().min((main.end - main.start).saturating_sub(32).max(1)).into()
            }
            Fact::LastScratch => device.scratch().main().end.saturating_sub(1).into(),
            Fact::Scratch => device.scratch().main().start.saturating_add(self.scratch_shift).into(),
            Fact::Sbc4 => self.editions.contains(&Edition::Sbc4).into(),
            Fact::ListsCommands => state.listed.is_some().into(),
            Fact::PortId => id(&device.identity().port_id),
            Fact::UnitId => id(&device.identity().unit_id),
            Fact::SecondNexus => device.capabilities().second_nexus.into(),
            Fact::SecondIsOpen => device.second_is_open().into(),
            Fact::PathCdb => device.capabilities().max_cdb.into(),
            Fact::PiNeeds16Bytes => device.capabilities().pi_needs_16_bytes.into(),
            Fact::PathTransfer => device.capabilities().max_transfer.into(),
        }
    }

    /// The protection interval exponent for a format with intervals. The first choice is the disk's original exponent.
    /// The next gives intervals of 512 bytes, which is what drives offer. The last gives four or two intervals in a
    /// block.
    fn wanted_exponent(&self, length: u32) -> u8 {
        match if self.state().is_other_length(length) { 0 } else { self.original.exponent } {
            0 if length > 512 && length.is_power_of_two() => (length / 512).ilog2() as u8,
            0 if length.is_multiple_of(8) => 2,
            0 => 1,
            original => original,
        }
    }

    /// What the report says of the device.
    pub fn describe(&self) -> piconform_reports::Device {
        let (identity, state) = (self.device.identity(), self.state());
        let Standard { vendor, product, revision, device_type, .. } = &identity.inquiry;
        let bit = |set: bool| u8::from(set).to_string();
        let mut claims = vec![("PROTECT", bit(state.protect))];
        claims.extend(state.protect.then(|| ("SPT", format!("{:03b}b", state.spt))));
        if state.is_disk() {
            let Protection { types, grd_chk, app_chk, ref_chk, no_pi_chk, p_i_i_sup } = &state.protection;
            let format = match state.format() {
                Some(format) => format.to_string(),
                None if state.corrupt => "corrupt".into(),
                None => "PROT_EN=1 with a reserved P_TYPE".into(),
            };
            let blocks = format!("{} of {} bytes", u128::from(state.capacity.last_lba) + 1, state.block_length());
            claims.splice(0..0, [("format", format), ("blocks", blocks)]);
            let lengths: Vec<String> = state.block_lengths.iter().map(u32::to_string).collect();
            claims.extend((!lengths.is_empty()).then(|| ("block lengths", lengths.join(", "))));
            if state.protect {
                let types: Vec<String> = types.iter().map(|claimed| claimed.number().to_string()).collect();
                claims.push(("types", types.join(", ")));
                let bits = [
                    ("GRD_CHK", grd_chk),
                    ("APP_CHK", app_chk),
                    ("REF_CHK", ref_chk),
                    ("NO_PI_CHK", no_pi_chk),
                    ("P_I_I_SUP", p_i_i_sup),
                ];
                claims.extend(bits.map(|(name, set)| (name, bit(*set))));
                claims.push(("P_I_EXPONENT", state.capacity.exponent.to_string()));
            }
        }
        piconform_reports::Device {
            kind: state.kind.map_or_else(|| format!("{device_type:02X}h"), |kind| kind.to_string()),
            vendor: vendor.clone(),
            product: product.clone(),
            firmware: revision.clone(),
            serial: identity.serial.clone(),
            designator: identity.designator(),
            claims: claims.into_iter().map(|(name, value)| (name.to_owned(), value)).collect(),
        }
    }
}

/// The editions of `--standard` that apply to this kind of device. If there are none, the most lenient edition that the
/// device's INQUIRY data allows.
fn choose_editions(device: &Device<'_>, named: &[Edition]) -> Vec<Edition> {
    let kind = device.state().kind;
    let claims_sbc4 = device.identity().inquiry.claims_sbc4_or_newer();
    let mut editions: Vec<Edition> = named.iter().copied().filter(|edition| Some(edition.device()) == kind).collect();
    if editions.is_empty() {
        editions.extend(kind.map(|kind| match kind {
            DeviceKind::Tape => Edition::Ssc4,
            DeviceKind::Disk if claims_sbc4 => Edition::Sbc4,
            DeviceKind::Disk => Edition::Sbc3,
        }));
    }
    editions
}
