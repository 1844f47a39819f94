//! The disk: its state, and the path that every command takes to its handler.

mod app_tag_page;
mod atomic;
mod caching;
mod catalogue;
mod claims;
mod codes;
mod command;
mod commands;
mod context;
mod drafts;
mod edition;
mod erase;
mod format;
#[cfg(feature = "insides")]
mod insides;
mod layout;
mod medium;
mod orwrite;
mod pages;
mod protection;
mod provisioning;
mod read_cache;
mod recording;
mod repair;
mod reservations;
mod rules;
mod scattered;
mod settings;
mod standard;
mod streams;
mod transfer;
mod validation;
mod verify;
mod write_cache;
mod write_same;
mod xor;

pub(crate) use settings::Settings;

use crate::spc::inquiry::{self, Identity};
use crate::spc::model::{Entry, Model, Place};
use crate::spc::nexus::{Attentions, NexusId};
use crate::spc::opcodes::{self, Usage};
use crate::spc::task::{Outcome, Task, require};
use crate::spc::unit::{Device, Peers};
use command::Command;
use commands::{Op, Spec};
use context::{Context, History};
use format::Readiness;
use medium::{Medium, Run};
use piconform_scsi::sense::{Sense, SenseFormat};
use protection::Fields;
use recording::{Cause, Recording};
use rules::{Ending, PowerLoss, Rules};
use std::collections::VecDeque;
use std::sync::Arc;

impl Model for Settings {
    const DEVICE: &'static str = "disk";
    const PRODUCT: &'static str = "EMULATED DISK";

    type Rules = Rules;

    fn catalogue() -> impl Iterator<Item = &'static Entry<Rules>> {
        catalogue::entries()
    }

    fn validate(&self) -> Result<(), String> {
        self.check()
    }

    fn standard(&self) -> Option<&'static str> {
        self.standard.proposal_name()
    }

    fn build(&self, entries: &[&'static Entry<Rules>], place: Place) -> Box<dyn Device> {
        let mut rules = Rules::new(self);
        (self.edition().install)(&mut rules, self);
        entries.iter().for_each(|entry| (entry.apply)(&mut rules));
        Box::new(Disk::new(self.clone(), rules, place))
    }
}

struct Disk {
    settings: Settings,
    rules: Rules,
    identity: Identity,
    peers: Peers,
    commands: Vec<Spec>,
    commands_seen: u64,
    attentions: Attentions,
    reservations: reservations::Reservations,
    pages: pages::Pages,
    readiness: Readiness,
    medium: Medium,
    /// What an unmapped block of this medium reads as.
    unmapped: Arc<Run>,
    generations: orwrite::Generations,
    xor_results: xor::Results,
    streams: streams::Streams,
    read_cache: read_cache::ReadCache,
    write_cache: write_cache::WriteCache,
    recent_recordings: VecDeque<Recording>,
    history: History,
}

impl Disk {
    fn new(settings: Settings, rules: Rules, place: Place) -> Self {
        let commands = commands::offered(&settings);
        let can_set_policy = commands.iter().any(|spec| spec.op == Op::OrWrite && spec.size() == 32);
        let plan = format::first_plan(&settings, &rules);
        let unmapped = provisioning::unmapped_block(&settings, settings.layout(), rules.policy.unmapped_pi);
        let mut disk = Self {
            pages: pages::Pages::new(&settings, commands.iter().any(|spec| spec.op.is_xor())),
            medium: format::formatted_medium(&settings, plan, &unmapped),
            generations: orwrite::Generations::with_policy(settings.orwrite_policy.filter(|_| can_set_policy)),
            settings,
            rules,
            identity: place.identity,
            peers: place.peers,
            commands,
            commands_seen: 0,
            attentions: Attentions::default(),
            reservations: reservations::Reservations::default(),
            readiness: Readiness::Ready,
            unmapped,
            xor_results: xor::Results::default(),
            streams: streams::Streams::new(),
            read_cache: read_cache::ReadCache::default(),
            write_cache: write_cache::WriteCache::default(),
            recent_recordings: VecDeque::new(),
            history: History::default(),
        };
        disk.resize(disk.settings.most_blocks(disk.medium.layout));
        disk.store_contents();
        disk.empty_caches();
        disk
    }

    /// Puts what the profile's `holds` says on the medium. The PI stays as the format left it.
    fn store_contents(&mut self) {
        let layout = self.medium.layout;
        let (block, interval) = (layout.block as u64, layout.block >> layout.exponent);
        let stride = layout.stored_len() >> layout.exponent;
        for (start, bytes) in self.settings.contents().unwrap_or_default() {
            for (offset, byte) in (start..).zip(bytes) {
                let (mut stored, at) =
                    (self.medium.recorded(offset / block..offset / block + 1), (offset % block) as usize);
                stored.bytes[at / interval * stride + at % interval] = byte;
                // A medium that is out of memory stays as it is.
                let _ = self.medium.write(&stored, medium::State::Mapped);
            }
        }
    }

    fn spec_of(&self, task: &Task<'_>) -> Option<Spec> {
        self.commands.iter().copied().find(|spec| spec.usage.matches(task))
    }

    /// The command as its CDB and the disk's state give it.
    fn parse(&self, spec: Option<Spec>, task: &Task<'_>) -> Command {
        let mut command = Command {
            op: spec.map_or(Op::Unsupported, |spec| spec.op),
            nexus: task.nexus,
            size: spec.map_or(task.cdb.len(), |spec| spec.size()),
            number: self.commands_seen,
            capacity: self.medium.capacity,
            lba: 0,
            blocks: 0,
            flags: 0,
            protect: 0,
            xorpinfo: false,
            expected: None,
            layout: self.medium.layout,
            control: self.pages.control(),
            policy: self.rules.policy,
            context: Context::default(),
        };
        command.decode(task);
        command
    }

    fn decode(&mut self, spec: Option<Spec>, task: &Task<'_>) -> Command {
        let mut command = self.parse(spec, task);
        command.context = self.context(&command, task);
        self.commands_seen += 1;
        self.rules.command.iter().for_each(|hook| hook(&mut command));
        command
    }

    /// Refuses a command that cannot run now, before any of its data moves.
    fn admit(&mut self, spec: Option<Spec>, command: &Command, task: &Task<'_>) -> Outcome {
        if self.settings.ua_interlock {
            self.attentions.intercept_and_keep(task)?;
        }
        self.attentions.intercept(task)?;
        let Some(spec) = spec else {
            return Err(opcodes::unsupported(task, self.commands.iter().map(|spec| spec.usage)));
        };
        spec.usage.check_frame(task)?;
        if command.policy.obeys_reservations {
            self.reservations.admit(command)?;
        }
        let mut verdict = self.check_state(command).and_then(|()| protection::admit(command));
        self.rules.admit.iter().for_each(|hook| hook(command, &mut verdict));
        verdict?;
        self.check_range(command)
    }

    fn check_state(&mut self, command: &Command) -> Outcome {
        let op = command.op;
        if matches!(op, Op::Inquiry | Op::ReportLuns | Op::RequestSense) {
            return Ok(());
        }
        if let Some(progress) = self.poll_format() {
            return Err(progress.into());
        }
        let needs_medium = op.has_range()
            || matches!(op, Op::TestUnitReady | Op::Unmap | Op::GetLbaStatus | Op::Reassign | Op::WriteToken);
        if needs_medium && matches!(self.readiness, Readiness::Corrupt) {
            return Err(codes::MEDIUM_FORMAT_CORRUPTED.into());
        }
        if op.is_xor() && command.control.xordis { Err(codes::INVALID_OPCODE.into()) } else { Ok(()) }
    }

    fn check_range(&self, command: &Command) -> Outcome {
        if !command.op.has_range() {
            return Ok(());
        }
        if command.lba >= command.capacity || command.lbas().end > command.capacity {
            return Err(codes::LBA_OUT_OF_RANGE.into());
        }
        let unlimited = matches!(command.op, Op::WriteSame | Op::Prefetch | Op::SyncCache | Op::Rebuild);
        require(unlimited || command.blocks <= self.settings.transfer_limit(command.layout), command.blocks_at())
    }

    fn run(&mut self, command: &Command, task: &mut Task<'_>) -> Outcome {
        match command.op {
            Op::Unsupported => Err(codes::INVALID_OPCODE.into()),
            Op::TestUnitReady => Ok(()),
            Op::Prefetch => self.prefetch(command),
            Op::SyncCache => self.synchronize_cache(command),
            // The disk is always started, so only START=1 is accepted.
            Op::StartStop => require(task.byte(4) == 1, 4),
            Op::RequestSense => {
                let corrupt = matches!(self.readiness, Readiness::Corrupt);
                let state = self.poll_format().or(corrupt.then(|| Sense::new(codes::MEDIUM_FORMAT_CORRUPTED)));
                self.attentions.request_sense(task, state)
            }
            Op::Inquiry => self.inquiry().answer(task),
            Op::ReportLuns => inquiry::report_luns(task),
            Op::ReportOpcodes => {
                opcodes::report(task, &self.commands.iter().map(|spec| spec.usage).collect::<Vec<Usage>>())
            }
            // Only the default self-test exists.
            Op::SendDiagnostic => require(command.flags >> 5 == 0, 1).and(require(task.field(3..5) == 0, 3)),
            Op::ModeSense => self.mode_sense(task),
            Op::ModeSelect => self.mode_select(command, task),
            Op::Reserve => require(command.flags & 0x1F == 0, 1).map(|()| self.reservations.reserve(task.nexus)),
            Op::Release => require(command.flags & 0x1F == 0, 1).map(|()| self.reservations.release(task.nexus)),
            Op::ReserveIn => self.reservations.report(task),
            Op::ReserveOut => self.reservations.change(task, &mut self.attentions),
            Op::ReadCapacity => self.read_capacity(command, task),
            Op::FormatUnit => self.format_unit(command, task),
            Op::Read => self.read(command, task),
            Op::Write => self.write(command, task),
            Op::WriteAtomic => self.write_atomic(command, task),
            Op::WriteStream => self.write_stream(command, task),
            Op::WriteScattered => self.write_scattered(command, task),
            Op::StreamControl => self.stream_control(task),
            Op::WriteToken => self.write_using_token(command, task),
            Op::Sanitize => self.sanitize(command, task),
            Op::Verify => self.verify(command, task),
            Op::WriteVerify => self.write_and_verify(command, task),
            Op::WriteSame => self.write_same(command, task),
            Op::OrWrite => self.orwrite(command, task),
            Op::CompareWrite => self.compare_and_write(command, task),
            Op::Unmap => self.unmap(command, task),
            Op::GetLbaStatus => self.get_lba_status(task),
            Op::Reassign => self.reassign_blocks(command, task),
            Op::ReadLong => self.read_long(command, task),
            Op::WriteLong => self.write_long(command, task),
            Op::XdRead => self.xdread(command, task),
            Op::XdWrite => self.xdwrite(command, task),
            Op::XdWriteRead => self.xdwriteread(command, task),
            Op::XpWrite => self.xpwrite(command, task),
            _ => commands::run_added(self, command, task),
        }
    }
}

/// The command as the disk sees it if the path removes protection information (the `strip_pi` key).
fn stripped(mut command: Command) -> Command {
    (command.protect, command.xorpinfo) = (0, false);
    (command.policy.checks, command.policy.exact_buffer) = (Fields::NONE, false);
    command
}

impl Device for Disk {
    fn attach(&mut self, nexus: NexusId) {
        self.attentions.attach(nexus);
    }

    fn detach(&mut self, nexus: NexusId) {
        self.attentions.detach(nexus);
        self.reservations.release(nexus);
        self.xor_results.forget(nexus);
        self.rules.nexus_loss.iter().for_each(|hook| hook(&mut self.medium));
    }

    fn reset(&mut self) {
        if !self.rules.policy.reset_keeps_cached_writes {
            self.empty_caches();
        }
        self.destage(caching::EVERY_LBA, Cause::Reset);
        self.history.reset_since_write = true;
        self.complete_format();
        if matches!(self.readiness, Readiness::Formatting { .. }) {
            self.readiness = Readiness::Corrupt;
        }
        self.attentions.reset();
        self.reservations.reset();
        self.pages.all.reset();
        self.pages.fit_tag_mask();
        self.xor_results.clear();
        self.streams.clear();
        self.rules.reset.iter().for_each(|hook| hook(&mut self.medium));
    }

    fn power_cycle(&mut self) {
        let mut power_loss =
            PowerLoss { lost: &self.write_cache.segments, recent: &self.recent_recordings, medium: &mut self.medium };
        self.rules.power_loss.iter().for_each(|hook| hook(&mut power_loss));
        self.empty_caches();
        self.reset();
        self.pages.selected_block_length = self.medium.layout.block as u32;
        self.pages.selected_blocks = self.medium.capacity;
        self.reservations = reservations::Reservations::default();
        self.generations = orwrite::Generations::default();
        self.history = History::default();
        self.attentions.power_on();
    }

    fn reorders(&self) -> bool {
        self.settings.reorder
    }

    fn error_aborts_queue(&self) -> bool {
        self.settings.qerr && self.pages.error_aborts_queue()
    }

    fn execute(&mut self, task: &mut Task<'_>) -> Outcome {
        self.complete_format();
        let spec = self.spec_of(task);
        let command = self.decode(spec, task);
        let outcome = self.admit(spec, &command, task);
        let command = if self.settings.strip_pi { stripped(command) } else { command };
        let outcome = outcome.and_then(|()| {
            self.destage_for(&command);
            let outcome = self.run(&command, task);
            self.history.note(&command, &outcome);
            outcome
        });
        let Task { cdb, data_out, data_in, .. } = task;
        let mut ending = Ending { cdb, data_out, outcome, data_in, medium: &mut self.medium };
        self.rules.end.iter().for_each(|hook| hook(&command, &mut ending));
        ending.outcome
    }

    #[cfg(feature = "insides")]
    fn insides(&self) -> crate::insides::Insides {
        self.look_inside()
    }

    fn sense_format(&self) -> SenseFormat {
        let descriptor = self.pages.control().d_sense && self.rules.policy.obeys_d_sense;
        if descriptor { SenseFormat::Descriptor } else { SenseFormat::Fixed }
    }

    fn calls_peers(&self, cdb: &[u8]) -> bool {
        standard::ADDED_COMMANDS.iter().any(|set| (set.calls_peers)(cdb))
    }
}
