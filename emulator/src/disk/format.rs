//! FORMAT UNIT (SBC-4 5.4). A format with IMMED advances by one step for each command that meets it,
//! so that runs are repeatable.

use super::command::Command;
use super::edition::Feature;
use super::layout::{Blocks, Layout};
use super::medium::{Medium, Run, State};
use super::provisioning::unmapped_block;
use super::rules::Rules;
use super::settings::Settings;
use super::{Disk, codes};
use crate::spc::nexus::NexusId;
use crate::spc::task::{Failure, Outcome, Task, require, require_parameter};
use piconform_scsi::bytes;
use piconform_scsi::pi::ProtectionType::{self, Type0, Type1, Type2, Type3};
use piconform_scsi::pi::Tuple;
use piconform_scsi::sense::{Sense, SenseCode};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// A format also ends after this long, for the sake of initiators that poll once a minute.
const LONGEST_FORMAT: Duration = Duration::from_secs(10);
const FOV: u8 = 0x80;
/// DPRY, DCRT, STPF and IP.
const OPTIONS: u8 = 0x78;
const STPF: u8 = 0x10;
const IP: u8 = 0x08;
const IMMED: u8 = 0x02;
const SECURITY_INITIALIZE: u8 = 0x20;
/// What a block holds that a fast format has not written: the remains of an earlier format.
const OLD_DATA: &[u8] = &[0x6D, 0xB6, 0xDB];
const OLD_PI: Tuple = Tuple { guard: 0xDB6D, app_tag: 0xB6DB, ref_tag: 0x6DB6_DB6D };

/// An initialization pattern descriptor.
#[derive(Clone, Debug, Default)]
pub(crate) struct Pattern {
    pub(super) flags: u8,
    pub(super) kind: u8,
    pub(super) bytes: Vec<u8>,
    /// Where it starts in the parameter list.
    pub(super) at: usize,
}

/// The fields of the CDB and of the parameter list, and the format that the medium has now.
#[derive(Clone, Debug)]
pub(crate) struct Request {
    pub(super) fmtpinfo: u8,
    pub(super) ffmt: u8,
    pub(super) has_header: bool,
    /// A request for protection information must have a parameter list (FMTDATA=1).
    pub(super) needs_header: bool,
    pub(super) usage: u8,
    pub(super) options: u8,
    pub(super) p_i_information: u8,
    pub(super) exponent: u8,
    pub(super) pattern: Option<Pattern>,
    /// The pattern's flags that are accepted.
    pub(super) pattern_flags: u8,
    /// The application tag of each block, where the request can give one.
    pub(super) app_tag: Option<u16>,
    pub(super) current: Layout,
    /// The block length that MODE SELECT has chosen.
    pub(super) block: usize,
}

/// An accepted request.
#[derive(Clone, Debug)]
pub(crate) struct Plan {
    /// The block at LBA 0, in the new layout.
    pub(super) first: Blocks,
    /// The reference tag rises from block to block.
    pub(super) increments_ref_tag: bool,
    /// The blocks hold a pattern, so a thin disk must keep them mapped.
    pub(super) patterned: bool,
    /// The medium is not written.
    pub(super) is_fast: bool,
    /// Reading a block fails with this code until the block is written.
    pub(super) unreadable: Option<SenseCode>,
    /// Which I_T nexuses get the unit attention CAPACITY DATA HAS CHANGED: the others, and the one that sent the
    /// command.
    pub(super) attention_for_others: bool,
    pub(super) attention_for_sender: bool,
}

impl Request {
    /// A request with default fields, for a medium that has this layout.
    fn for_layout(layout: Layout) -> Self {
        Self {
            fmtpinfo: 0,
            ffmt: 0,
            has_header: false,
            needs_header: false,
            usage: 0,
            options: 0,
            p_i_information: 0,
            exponent: 0,
            pattern: None,
            pattern_flags: SECURITY_INITIALIZE,
            app_tag: None,
            current: layout,
            block: layout.block,
        }
    }

    /// The plan that formats with this type and exponent.
    pub(super) fn plan(&self, protection: ProtectionType, exponent: u8) -> Plan {
        let layout = Layout { block: self.block, protection, exponent, codec: self.current.codec };
        let pattern = self.pattern.as_ref().map_or(&[][..], |pattern| &pattern.bytes);
        let is_fast = self.ffmt != 0;
        let mut first = Blocks::patterned(layout, 0, if is_fast { OLD_DATA } else { pattern });
        if is_fast {
            first.edit_tuples(|_, tuple| *tuple = OLD_PI);
        }
        Plan {
            first,
            is_fast,
            unreadable: (self.ffmt == 0b10).then_some(codes::UNRECOVERED_READ_ERROR),
            increments_ref_tag: false,
            patterned: self.pattern.is_some(),
            attention_for_others: true,
            attention_for_sender: false,
        }
    }

    /// The protection type that FMTPINFO and PROTECTION FIELD USAGE ask for (SBC-4 table 44).
    fn protection(&self, settings: &Settings) -> Outcome<ProtectionType> {
        let choices: &[ProtectionType] = match self.fmtpinfo {
            0b00 => &[Type0],
            0b01 => &[],
            0b10 => &[Type1],
            _ => &[Type2, Type3],
        };
        require(choices.iter().any(|&choice| settings.supports_at(choice, self.block as u32)), 1)?;
        require(self.fmtpinfo == 0 || self.has_header || !self.needs_header, 1)?;
        let chosen =
            choices.get(usize::from(self.usage)).filter(|&&choice| settings.supports_at(choice, self.block as u32));
        chosen.copied().ok_or(Failure::in_parameters(0))
    }

    fn validate(&self, settings: &Settings) -> Outcome<Plan> {
        // With SECURITY INITIALIZE, FMTPINFO and the header are ignored, so the protection type does not change.
        let keeps_type = self.pattern.as_ref().is_some_and(|pattern| pattern.flags & SECURITY_INITIALIZE != 0);
        let (protection, exponent) = if keeps_type {
            (self.current.protection, self.current.exponent)
        } else {
            let protection = self.protection(settings)?;
            require_parameter(self.options & FOV != 0 || self.options & OPTIONS == 0, 1)?;
            require_parameter(self.options & (FOV | STPF) != FOV || !settings.needs_stpf, 1)?;
            require_parameter(self.p_i_information == 0, 3)?;
            (protection, self.exponent)
        };
        let layout = Layout { block: self.block, protection, exponent, ..self.current };
        require_parameter(exponent == 0 || (settings.has_intervals() && layout.is_legal()), 3)?;
        if let Some(pattern) = &self.pattern {
            if self.ffmt != 0 {
                return Err(codes::INVALID_FAST_FORMAT.into());
            }
            require_parameter(settings.has("init_pattern"), 1)?;
            require_parameter(pattern.flags & !self.pattern_flags == 0, pattern.at)?;
            require_parameter(pattern.kind <= 1, pattern.at + 1)?;
            let fits = (pattern.kind == 0) == pattern.bytes.is_empty() && pattern.bytes.len() <= self.block;
            require_parameter(fits, pattern.at + 2)?;
        }
        Ok(self.plan(protection, exponent))
    }
}

/// Whether the medium can be used.
#[derive(Debug)]
pub(super) enum Readiness {
    Ready,
    Formatting { plan: Plan, sender: NexusId, polls: u16, began: Instant },
    Corrupt,
}

/// The plan of the format that a disk starts with.
pub(super) fn first_plan(settings: &Settings, rules: &Rules) -> Plan {
    let layout = settings.layout();
    let request = Request::for_layout(layout);
    let mut plan = request.plan(layout.protection, layout.exponent);
    rules.first_format.iter().for_each(|hook| hook(&request, &mut plan));
    plan
}

/// The medium that a plan leaves. `unmapped` is what its unmapped blocks read as.
pub(super) fn formatted_medium(settings: &Settings, plan: Plan, unmapped: &Arc<Run>) -> Medium {
    let (memory, blocks) = (settings.memory(), settings.most_blocks(plan.first.layout));
    // With LBPRZ=0 the content of an unmapped block is unspecified, so the format may unmap every block.
    let reads_alike = plan.first.bytes == unmapped.first.bytes || !settings.lbprz || plan.is_fast;
    if settings.is_thin() && !plan.patterned && !plan.increments_ref_tag && reads_alike {
        return Medium::new(blocks, Arc::clone(unmapped), State::Unmapped, memory);
    }
    Medium::new(
        blocks,
        Arc::new(Run { first: plan.first, increments_ref_tag: plan.increments_ref_tag }),
        plan.unreadable.map_or(State::Mapped, State::Unreadable),
        memory,
    )
}

impl Disk {
    pub(super) fn format_unit(&mut self, command: &Command, task: &mut Task<'_>) -> Outcome {
        let mut request = self.format_request(command, task)?;
        self.rules.format_request.iter().for_each(|hook| hook(&mut request));
        let mut verdict = request.validate(&self.settings);
        self.rules.format_verdict.iter().for_each(|hook| hook(&request, &mut verdict));
        if request.options & IMMED != 0 && self.settings.format_polls > 0 {
            self.readiness =
                Readiness::Formatting { plan: verdict?, sender: task.nexus, polls: 0, began: Instant::now() };
        } else {
            self.finish_format(verdict?, task.nexus);
        }
        Ok(())
    }

    fn format_request(&self, command: &Command, task: &mut Task<'_>) -> Outcome<Request> {
        let edition = self.settings.edition();
        let ffmt = if edition.has(Feature::Ffmt) || self.settings.fast_format { task.byte(4) & 0b11 } else { 0 };
        require(ffmt == 0 || (self.settings.fast_format && ffmt != 0b11), 4)?;
        let (long_list, list_format) = (command.flag(5), command.flags & 0b111);
        require(!long_list || self.settings.has("long_header"), 1)?;
        let mut request = Request {
            fmtpinfo: command.flags >> 6,
            ffmt,
            has_header: command.flag(4),
            needs_header: edition.has(Feature::FmtpinfoNeedsList),
            block: self.pages.selected_block_length as usize,
            ..Request::for_layout(self.medium.layout)
        };
        if !request.has_header {
            require(list_format == 0, 1)?;
            return Ok(request);
        }
        require(list_format <= 0b101, 1)?;
        let mut receive = |length: usize| task.receive(length).map_err(|_| codes::PARAMETER_LIST_LENGTH_ERROR);
        let header = receive(if long_list { 8 } else { 4 })?;
        (request.usage, request.options) = (header[0] & 0b111, header[1]);
        if long_list {
            (request.p_i_information, request.exponent) = (header[3] >> 4, header[3] & 0x0F);
        }
        let (mut end, length_at) = (header.len(), header.len() / 2);
        if request.options & (FOV | IP) == FOV | IP {
            let at = end;
            end += 4 + bytes::get(receive(at + 4)?, at + 2..at + 4).unwrap_or(0) as usize;
            let descriptor = &receive(end)?[at..];
            request.pattern =
                Some(Pattern { flags: descriptor[0], kind: descriptor[1], bytes: descriptor[4..].to_vec(), at });
        }
        let defects = bytes::get(header, length_at..header.len()).unwrap_or(0) as usize;
        require_parameter(defects.is_multiple_of(if list_format == 0 { 4 } else { 8 }), length_at)?;
        let list_length = end.saturating_add(defects);
        receive(list_length)?;
        self.rules.format_list.iter().try_for_each(|hook| hook(&mut request, task, list_length))?;
        Ok(request)
    }

    fn finish_format(&mut self, plan: Plan, sender: NexusId) {
        let layout = plan.first.layout;
        let capacity = self.pages.selected_blocks.min(self.settings.most_blocks(layout));
        if (layout, capacity) != (self.medium.layout, self.medium.capacity) {
            if plan.attention_for_others {
                self.attentions.raise_for_others(sender, codes::CAPACITY_DATA_CHANGED);
            }
            if plan.attention_for_sender {
                self.attentions.raise(sender, codes::CAPACITY_DATA_CHANGED);
            }
        }
        self.history.was_format_fast = plan.is_fast;
        self.unmapped = unmapped_block(&self.settings, layout, self.rules.policy.unmapped_pi);
        self.medium = formatted_medium(&self.settings, plan, &self.unmapped);
        self.resize(capacity);
        self.empty_caches();
        self.xor_results.clear();
        self.streams.clear();
        self.readiness = Readiness::Ready;
    }

    /// Ends a format whose progress has been reported often enough.
    pub(super) fn complete_format(&mut self) {
        if matches!(self.readiness, Readiness::Formatting { polls, began, .. }
            if polls >= self.settings.format_polls || began.elapsed() >= LONGEST_FORMAT)
            && let Readiness::Formatting { plan, sender, .. } = std::mem::replace(&mut self.readiness, Readiness::Ready)
        {
            self.finish_format(plan, sender);
        }
    }

    /// The sense data of a format in progress. Each call advances the progress indication by one step.
    pub(super) fn poll_format(&mut self) -> Option<Sense> {
        let Readiness::Formatting { polls, .. } = &mut self.readiness else {
            return None;
        };
        *polls = polls.saturating_add(1);
        let progress = (u32::from(*polls) << 16) / (u32::from(self.settings.format_polls) + 1);
        let [high, low] = (progress as u16).to_be_bytes();
        Some(Sense { key_specific: Some([0x80, high, low]), ..Sense::new(codes::FORMAT_IN_PROGRESS) })
    }
}
