//! The safety gate, through which every command passes. It decides from the CDB, the data-out buffer and the device
//! type what a command would do, and whether the user has allowed that. It trusts nothing that a suite says.

mod disk;
mod tape;
#[cfg(test)]
mod tests;

use super::{BlockSet, Change, DeviceError, DeviceKind, Result};
use piconform_reports::Harm;
use piconform_scsi::bytes;
use piconform_scsi::mode::{Form, Parameters};
use piconform_scsi::op::{self, VARIABLE_LENGTH, action};
use std::ops::Range;

const FORMAT_DEVICE_PAGE: u8 = 0x03;
const MEDIUM_PARTITION_PAGE: u8 = 0x11;

/// What a run may do to a device. Each level includes those before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Consent {
    /// Only commands that change nothing. A tape is not moved.
    #[default]
    None,
    /// Writes inside the scratch ranges, unsaved mode changes and resets. A tape is moved and overwritten.
    Write,
    /// Also FORMAT UNIT, and commands whose effect is not known.
    Format,
}

impl Consent {
    /// The option that gives at least this consent.
    pub(crate) fn flag(self) -> &'static str {
        if self == Self::Format { "--allow-format" } else { "--allow-write" }
    }
}

/// What a command would do.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Effect {
    pub needs: Consent,
    /// The blocks of a disk that it may write.
    pub writes: Vec<Range<u64>>,
    /// What else it may change.
    pub changes: Vec<Change>,
    pub kind: Kind,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) enum Kind {
    #[default]
    Plain,
    ModeSelect(Parameters),
    FormatUnit,
    /// It erases the whole medium, and needs a flag of its own.
    Sanitize,
    /// It moves a tape, fills an XOR buffer or opens a stream. So it is not the same when it is sent again.
    Stateful,
    /// STREAM CONTROL that closes the stream with this identifier.
    ClosesStream(u16),
    /// It changes what a tape holds, and moves it.
    Records,
    /// It erases a tape, and moves it.
    ErasesTape,
    /// It leaves a permanent mark in a disk's health data, such as the grown defect list.
    Wears,
    /// RESERVE, with the operation code of its RELEASE.
    Reserve(u8),
    /// No consent covers it, for this reason.
    Never(&'static str),
}

impl Effect {
    fn needing(needs: Consent) -> Self {
        Self { needs, ..Self::default() }
    }

    /// What the command would destroy.
    pub fn harm(&self) -> Harm {
        match self.kind {
            Kind::FormatUnit | Kind::Sanitize | Kind::ErasesTape | Kind::Never(_) => Harm::Erases,
            _ if self.changes.contains(&Change::Unknown) => Harm::Unknown,
            Kind::ModeSelect(_) if self.changes.contains(&Change::TapeOverwrite) => Harm::Erases,
            _ if self.changes.contains(&Change::Capacity) => Harm::Resizes,
            _ if !self.writes.is_empty() || self.changes.contains(&Change::TapeOverwrite) => Harm::Overwrites,
            _ => Harm::Nothing,
        }
    }

    fn of_kind(self, kind: Kind) -> Self {
        Self { kind, ..self }
    }

    fn changing(mut self, changes: impl IntoIterator<Item = Change>) -> Self {
        self.changes.extend(changes);
        self
    }

    /// The effect of a command that the gate does not know. It may move a tape, as LOAD UNLOAD does.
    fn unknown(device: Option<DeviceKind>) -> Self {
        let motion = (device == Some(DeviceKind::Tape)).then_some(Change::TapeMotion);
        Self::needing(Consent::Format).changing([Change::Unknown]).changing(motion)
    }
}

/// A CDB as a device sees it: every transport pads a short one with zeros.
#[derive(Clone, Copy)]
struct Cdb<'a>(&'a [u8]);

impl Cdb<'_> {
    fn get(self, range: Range<usize>) -> u64 {
        range.fold(0, |value, at| value << 8 | u64::from(self.byte(at)))
    }

    fn byte(self, at: usize) -> u8 {
        self.0.get(at).copied().unwrap_or(0)
    }

    fn action(self) -> u8 {
        self.byte(1) & 0x1F
    }

    /// NACA would leave the unit refusing every initiator after an error, and LINK would keep a task open.
    fn holds_the_unit(self) -> bool {
        let at = match self.byte(0) {
            VARIABLE_LENGTH => 1,
            opcode => [5, 9, 9, 0, 15, 11, 0, 0][usize::from(opcode >> 5)],
        };
        at != 0 && self.byte(at) & 0b101 != 0
    }
}

fn mode_select(cdb: Cdb<'_>, data: &[u8], device: Option<DeviceKind>) -> Effect {
    let form = if cdb.byte(0) == op::MODE_SELECT_6 { Form::Six } else { Form::Ten };
    let Some(list) = Parameters::parse(form, data) else {
        return Effect::unknown(device);
    };
    let has_page = |code: u8| list.pages.iter().any(|page| page.first().is_some_and(|first| first & 0x3F == code));
    let of_medium: &[Change] = match device {
        Some(DeviceKind::Disk) if !list.descriptors.is_empty() || has_page(FORMAT_DEVICE_PAGE) => {
            &[Change::Capacity, Change::BlockLength]
        }
        // The Medium Partition page can erase the tape.
        Some(DeviceKind::Tape) if has_page(MEDIUM_PARTITION_PAGE) => &[Change::TapeMotion, Change::TapeOverwrite],
        Some(_) => &[],
        None => &[Change::Unknown],
    };
    let mut changes = of_medium.to_vec();
    // With SP set, the pages outlast the run. Without PF, the parameter list is vendor specific.
    changes.extend((cdb.byte(1) & 0x03 != 0).then_some(Change::SavedPages));
    changes.extend((!bytes::flag(cdb.0, 1, 4) && !list.pages.is_empty()).then_some(Change::Unknown));
    let needs = if changes.is_empty() { Consent::Write } else { Consent::Format };
    Effect::needing(needs).changing(changes).of_kind(Kind::ModeSelect(list))
}

/// What the commands of SPC do, which mean the same on every kind of device.
fn common(cdb: Cdb<'_>, data: &[u8], device: Option<DeviceKind>) -> Option<Effect> {
    Some(match (cdb.byte(0), cdb.action()) {
        (op::TEST_UNIT_READY | op::REQUEST_SENSE | op::INQUIRY | op::REPORT_LUNS, _)
        | (op::MODE_SENSE_6 | op::MODE_SENSE_10 | op::RECEIVE_DIAGNOSTIC_RESULTS | op::PERSISTENT_RESERVE_IN, _)
        | (op::THIRD_PARTY_COPY_IN, action::RECEIVE_COPY_OPERATING_PARAMETERS)
        | (
            op::MAINTENANCE_IN,
            action::REPORT_IDENTIFYING_INFORMATION
            | action::REPORT_TARGET_PORT_GROUPS
            | action::REPORT_SUPPORTED_OPERATION_CODES
            | action::REPORT_SUPPORTED_TASK_MANAGEMENT_FUNCTIONS
            | action::REPORT_TIMESTAMP,
        ) => Effect::default(),
        // With its SP bit, it would save the counters.
        (op::LOG_SENSE, flags) if flags & 1 == 0 => Effect::default(),
        (op::MODE_SELECT_6 | op::MODE_SELECT_10, _) => mode_select(cdb, data, device),
        (op::RESERVE_6, _) if device.is_some() => Effect::needing(Consent::Write).of_kind(Kind::Reserve(op::RELEASE_6)),
        (op::RESERVE_10, _) if device.is_some() => {
            Effect::needing(Consent::Write).of_kind(Kind::Reserve(op::RELEASE_10))
        }
        (op::RELEASE_6 | op::RELEASE_10, _) if device.is_some() => Effect::needing(Consent::Write),
        _ => return None,
    })
}

pub(super) fn classify(device: Option<DeviceKind>, cdb: &[u8], data: &[u8]) -> Effect {
    let cdb = Cdb(cdb);
    let own = || match device? {
        DeviceKind::Disk => disk::classify(cdb, data),
        DeviceKind::Tape => tape::classify(cdb),
    };
    let effect = common(cdb, data, device).or_else(own).unwrap_or_else(|| Effect::unknown(device));
    Effect { needs: if cdb.holds_the_unit() { Consent::Format } else { effect.needs }, ..effect }
}

/// The gate of one device.
#[derive(Debug, Default)]
pub(crate) struct Gate {
    /// `None` until the device has said what it is, and for any other kind.
    pub device: Option<DeviceKind>,
    pub consent: Consent,
    /// `--allow-wear` was given, so the commands of [`Kind::Wears`] need only the consent to write.
    pub allows_wear: bool,
    pub allows_sanitize: bool,
    pub bars_formats: bool,
    pub scratch: BlockSet,
}

impl Gate {
    pub fn admit(&self, cdb: &[u8], data_out: &[u8]) -> Result<Effect> {
        let effect = classify(self.device, cdb, data_out);
        if let Kind::Never(reason) = effect.kind {
            return Err(DeviceError::NotSent(reason.into()));
        }
        let is_lifted = self.allows_wear && effect.kind == Kind::Wears && !Cdb(cdb).holds_the_unit();
        self.allow(if is_lifted { Consent::Write } else { effect.needs })?;
        if effect.kind == Kind::Sanitize && !self.allows_sanitize {
            return Err(DeviceError::NotSent("needs --allow-sanitize".into()));
        }
        if self.bars_formats && matches!(effect.kind, Kind::FormatUnit | Kind::Sanitize) {
            return Err(DeviceError::FormatsBarred);
        }
        if effect.writes.iter().any(|range| !self.scratch.covers(range)) {
            return Err(DeviceError::NotSent("would write outside the scratch ranges".into()));
        }
        Ok(effect)
    }

    pub fn allow(&self, needs: Consent) -> Result {
        if needs <= self.consent { Ok(()) } else { Err(DeviceError::NeedsConsent(needs)) }
    }
}
