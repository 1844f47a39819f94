//! The tape drive: its state, and the path that every command takes to its handler.

mod catalogue;
mod claims;
mod codes;
mod command;
mod commands;
mod drafts;
mod edition;
mod explicit;
mod history;
#[cfg(feature = "insides")]
mod insides;
mod medium;
mod nexus;
mod pages;
mod position;
mod protection;
mod read;
mod rules;
mod settings;
mod standard;
mod verify;
mod write;

pub(crate) use settings::Settings;

use crate::spc::inquiry::{self, Inquiry};
use crate::spc::model::{Entry, Model, Place};
use crate::spc::nexus::{Attentions, NexusId};
use crate::spc::opcodes::{self, Usage};
use crate::spc::task::{Failure, Outcome, Task};
use crate::spc::unit::Device;
use command::Command;
use commands::{Op, Spec};
use explicit::AddressMode;
use history::Motion;
use medium::Tape;
use nexus::Nexus;
use pages::Mode;
use piconform_scsi::sense::SenseFormat;
use protection::{Protection, ProtectionFields};
use rules::{Ending, Rules};
use settings::Cartridge;
use std::collections::BTreeMap;

impl Model for Settings {
    const DEVICE: &'static str = "tape";
    const PRODUCT: &'static str = "EMULATED TAPE";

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
        let mut rules = Rules::default();
        (self.edition().install)(&mut rules);
        entries.iter().for_each(|entry| (entry.apply)(&mut rules));
        Box::new(Drive::new(self.clone(), rules, &place))
    }
}

struct Drive {
    settings: Settings,
    rules: Rules,
    inquiry: Inquiry,
    commands: Vec<Spec>,
    attentions: Attentions,
    nexuses: BTreeMap<NexusId, Nexus>,
    /// The protection that a new nexus starts with.
    initial_fields: ProtectionFields,
    mode: Mode,
    address_mode: AddressMode,
    cartridge: Cartridge,
    tape: Tape,
    last_motion: Option<Motion>,
}

impl Drive {
    fn new(settings: Settings, rules: Rules, place: &Place) -> Self {
        let mut inquiry = claims::inquiry(&settings, &place.identity);
        rules.inquiry.iter().for_each(|hook| hook(&mut inquiry));
        Self {
            inquiry,
            commands: commands::offered(&settings),
            attentions: Attentions::default(),
            nexuses: BTreeMap::new(),
            initial_fields: ProtectionFields::default(),
            mode: Mode::new(&settings, &rules),
            address_mode: AddressMode::default(),
            cartridge: settings.cartridge,
            tape: Tape::new(&settings),
            last_motion: None,
            settings,
            rules,
        }
    }

    fn usages(&self) -> impl Iterator<Item = Usage> {
        self.commands.iter().map(|spec| spec.usage)
    }

    fn decode(&mut self, task: &mut Task<'_>) -> Outcome<Command> {
        let Some(Spec { op, usage }) = self.commands.iter().copied().find(|spec| spec.usage.matches(task)) else {
            return Err(opcodes::unsupported(task, self.usages()));
        };
        usage.check_frame(task)?;
        if let Some(at) = (1..usage.map.len() - 1).find(|&at| task.byte(at) & !usage.map[at] != 0) {
            return Err(Failure::in_cdb(at));
        }
        let fields = self.nexus(task.nexus).fields;
        let mut command = Command {
            op,
            size: usage.map.len(),
            flags: task.byte(1),
            count: 0,
            start: None,
            addressing: None,
            block_length: self.mode.block_length,
            buffered: self.mode.buffered,
            protection: Protection::new(fields, &self.settings),
            policy: self.rules.policy,
            previous: self.last_motion,
        };
        if command.buffered && op == Op::Write {
            command.policy.timing = self.settings.write_errors;
        }
        command.decode(task)?;
        self.rules.decode.iter().try_for_each(|hook| hook(task, fields, &mut command))?;
        self.rules.command.iter().for_each(|hook| hook(&mut command));
        Ok(command)
    }

    /// Refuses a command that cannot run now, before the tape moves.
    fn admit(&mut self, command: &Command, task: &Task<'_>) -> Outcome {
        self.deliver_deferred(task.nexus, command)?;
        command.check_flags()?;
        match self.cartridge {
            Cartridge::Absent if command.op.needs_medium() => return Err(codes::MEDIUM_NOT_PRESENT.into()),
            Cartridge::Unloaded if command.op.needs_medium() => return Err(codes::LOAD_REQUIRED.into()),
            _ => {}
        }
        let only_flushes = command.op == Op::WriteFilemarks && command.count == 0;
        if self.settings.write_protect && command.op.writes() && !only_flushes {
            return Err(codes::WRITE_PROTECTED.into());
        }
        match command.op.writes() && !only_flushes && !self.tape.is_at_end() {
            true if self.settings.worm => return Err(codes::WORM_OVERWRITE_ATTEMPTED.into()),
            true if self.settings.append_only => return Err(codes::OPERATOR_SELECTED_WRITE_PROTECT.into()),
            _ => {}
        }
        self.address_mode.admit(command, self.mode.locked_addressing())
    }

    fn run(&mut self, command: &Command, task: &mut Task<'_>) -> Outcome {
        match command.op {
            Op::TestUnitReady => {}
            Op::RequestSense => self.request_sense(task)?,
            Op::Inquiry => self.inquiry.answer(task)?,
            Op::ReportLuns => inquiry::report_luns(task)?,
            Op::ReportOpcodes => opcodes::report(task, &self.usages().collect::<Vec<_>>())?,
            Op::ModeSense => self.mode_sense(task)?,
            Op::ModeSelect => self.mode_select(task)?,
            Op::PreventRemoval => self.nexus(task.nexus).prevents_removal = task.flag(4, 0),
            Op::BlockLimits => self.block_limits(command, task),
            Op::LoadUnload => self.load_unload(task)?,
            Op::Rewind => self.rewind(),
            Op::ReadPosition => self.read_position(command, task)?,
            Op::Locate => self.locate(command, task)?,
            Op::Space => self.space(command)?,
            Op::Read | Op::ReadReverse | Op::Recover => self.read(command, task)?,
            Op::Verify => self.verify(command, task)?,
            Op::Write => self.write(command, task)?,
            Op::WriteFilemarks => self.write_filemarks(command)?,
            Op::Erase => self.erase(command)?,
        }
        Ok(())
    }
}

impl Device for Drive {
    fn attach(&mut self, nexus: NexusId) {
        self.attentions.attach(nexus);
        self.nexus(nexus);
    }

    fn detach(&mut self, nexus: NexusId) {
        self.attentions.detach(nexus);
        self.nexuses.remove(&nexus);
    }

    fn reset(&mut self) {
        self.tape.flush();
        self.attentions.reset();
        self.address_mode.end_sequence();
        self.mode = Mode::new(&self.settings, &self.rules);
        self.initial_fields = ProtectionFields::default();
        for nexus in self.nexuses.values_mut() {
            let fields = if self.rules.protection_survives_reset { nexus.fields } else { ProtectionFields::default() };
            *nexus = Nexus { fields, ..Nexus::default() };
        }
    }

    fn power_cycle(&mut self) {
        self.tape.lose_buffer();
        self.reset();
        self.nexuses.values_mut().for_each(|nexus| *nexus = Nexus::default());
        (self.address_mode, self.last_motion) = (AddressMode::default(), None);
        self.tape.enter(0);
        self.attentions.power_on();
    }

    fn execute(&mut self, task: &mut Task<'_>) -> Outcome {
        self.attentions.intercept(task)?;
        let command = self.decode(task)?;
        let outcome = self.admit(&command, task).and_then(|()| {
            let outcome = self.run(&command, task);
            self.address_mode.follow(&command, &outcome, (self.tape.partition(), self.tape.position()) == (0, 0));
            outcome
        });
        self.last_motion = Motion::after(&command, &outcome);
        let mut ending = Ending { outcome, data_in: &mut task.data_in, tape: &mut self.tape };
        self.rules.end.iter().for_each(|hook| hook(&command, &mut ending));
        ending.outcome
    }

    #[cfg(feature = "insides")]
    fn insides(&self) -> crate::insides::Insides {
        self.look_inside()
    }

    fn sense_format(&self) -> SenseFormat {
        if self.mode.d_sense() { SenseFormat::Descriptor } else { SenseFormat::Fixed }
    }
}
