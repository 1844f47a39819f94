//! One logical unit, and the only way to send it a command. This layer knows nothing of suites and cases.
//!
//! The *path* is everything between piconform and the device: the transport, the driver and the adapter. An *answer*
//! is the status and the sense data of a reply. *Consent* is what the user has allowed, such as `--allow-write`.
//!
//! | Module | Job |
//! |---|---|
//! | `gate` | What a command would do, and whether the user has allowed that |
//! | `link` | The nexuses, and what the path can carry |
//! | `passage` | The one way of every command: the gate, the identity and the record, and then its end |
//! | `send`, `queue` | Sending one command, or many at once, along that way |
//! | `patience`, `attention`, `recovery` | States that pass, resets, and a path that has failed |
//! | `incidents` | The count of all that was retried or discarded |
//! | `identity` | Which unit this is |
//! | `state`, `vpd`, `modes` | What it reports, which a format or MODE SELECT can change |
//! | `condition`, `preflight` | Whether it can be tested, with `contents`, `siblings` and `zones` |
//! | `power`, `script` | Cutting its power, and waiting for it |
//! | `record`, `change`, `snapshot`, `journal` | The record of changes, and how the run found the device |
//! | `restore`, `finish`, `remedy` | Undoing the record after a case and at the end, and saying what is left |

mod attention;
pub(crate) mod block_lengths;
mod block_set;
pub(crate) mod blocks;
pub(crate) mod buffer;
mod change;
mod clock;
mod condition;
mod contents;
mod error;
mod finish;
mod gate;
pub(crate) mod geometry;
mod identity;
mod incidents;
mod io;
pub(crate) mod journal;
mod link;
pub(crate) mod modes;
mod passage;
mod patience;
mod power;
pub(crate) mod preflight;
mod queue;
mod record;
mod recovery;
mod remedy;
pub(crate) mod restore;
mod script;
mod send;
mod siblings;
mod signatures;
pub(crate) mod snapshot;
mod state;
mod tag_page;
mod tape;
pub(crate) mod vpd;
pub(crate) mod watch;
mod zones;

pub(crate) use block_set::BlockSet;
pub(crate) use change::Change;
pub(crate) use clock::{Clock, EmulatorClock, WallClock};
pub(crate) use condition::Condition;
pub(crate) use error::{DeviceError, Result};
pub(crate) use finish::finish;
pub use gate::Consent;
pub(crate) use gate::{Effect, Kind as EffectKind};
pub(crate) use geometry::Geometry;
pub(crate) use identity::{DeviceKind, Identity};
pub(crate) use incidents::Incident;
pub(crate) use io::{Answer, Completion, Io};
pub(crate) use link::Nexus;
pub(crate) use modes::ModePart;
pub(crate) use power::PowerSwitch;
pub(crate) use remedy::{Differences, left_in_journal};
pub(crate) use snapshot::Snapshot;
pub(crate) use state::{Dialect, FORMATTING, Format, State};

use gate::Gate;
use identity::IdentityCheck;
use journal::{Entry, JournalWriter};
use link::{Health, Link};
use piconform_scsi::op::{MODE_SELECT_6, MODE_SELECT_10};
use piconform_transports::{Capabilities, Transport};
use record::Record;
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::Duration;
use watch::Watch;

/// How long a command may take, unless the user or the command says otherwise.
pub(crate) const TIMEOUT: Duration = Duration::from_secs(30);
/// Every disk is taken to accept a transfer of this many blocks, unless it reports a lower limit.
pub(crate) const ALWAYS_ACCEPTED_BLOCKS: u64 = 16;
/// The time-outs of a tape drive, in general and for MODE SELECT. They are the longest that LTO and 3592 drives are
/// given.
const TAPE_TIMEOUT: Duration = Duration::from_secs(60);
const TAPE_SELECT_TIMEOUT: Duration = Duration::from_secs(300);

/// Describes a CDB and its data-out buffer as text, for the trace.
pub(crate) trait CommandNames: Sync {
    fn describe(&self, kind: Option<DeviceKind>, cdb: &[u8], data_out: &[u8]) -> Option<String>;

    /// The name of the command alone.
    fn title(&self, kind: Option<DeviceKind>, cdb: &[u8]) -> Option<String>;
}

/// The settings with which a run or a scan opens its devices.
#[derive(Clone, Copy)]
pub(crate) struct Settings<'a> {
    /// The user's time-out, which overrides the default time-outs of the commands.
    pub timeout: Option<Duration>,
    /// A medium that holds data may be overwritten.
    pub force: bool,
    /// Commands that mark a drive's health data need no more consent than a write.
    pub allow_wear: bool,
    pub allow_sanitize: bool,
    /// The blocks that may be written. If empty, a few ranges are chosen.
    pub scratch: &'a [RangeInclusive<u64>],
    pub watch: &'a dyn Watch,
    pub journal: JournalWriter<'a>,
    pub clock: &'a dyn Clock,
    pub names: Option<&'a dyn CommandNames>,
}

pub(crate) struct Device<'a> {
    /// The name of its role in the cases, as in `--role`. Empty for the target itself.
    role: Arc<str>,
    settings: Settings<'a>,
    link: Link,
    queue: queue::Queue,
    gate: Gate,
    identity: Identity,
    identity_check: IdentityCheck,
    state: State,
    vpd: vpd::Cache,
    modes: modes::Cache,
    record: Record<'a>,
    resets: attention::Resets,
    incidents: incidents::Incidents,
    /// The checks before the test are over, or an earlier run has left changes.
    has_begun: bool,
    /// The drive has reported a new cartridge, which has not been looked at.
    has_new_tape: bool,
    /// How many formats it has accepted.
    formats: u32,
    /// Why the consent to write was withdrawn during the run, if it was.
    consent_withdrawn: Option<String>,
    /// What the user should be told.
    notes: Vec<String>,
}

impl<'a> Device<'a> {
    /// A device of which nothing is known yet. Its gate passes only commands that change nothing.
    pub fn new(role: &str, transport: Box<dyn Transport>, settings: Settings<'a>) -> Self {
        Self {
            role: role.into(),
            settings,
            link: Link::new(transport),
            queue: queue::Queue::default(),
            gate: Gate {
                allows_wear: settings.allow_wear,
                allows_sanitize: settings.allow_sanitize,
                ..Gate::default()
            },
            identity: Identity::default(),
            identity_check: IdentityCheck::Unpinned,
            state: State::default(),
            vpd: vpd::Cache::default(),
            modes: modes::Cache::default(),
            record: Record::new(role, settings.journal),
            resets: attention::Resets::default(),
            incidents: incidents::Incidents::default(),
            has_begun: false,
            has_new_tape: false,
            formats: 0,
            consent_withdrawn: None,
            notes: Vec::new(),
        }
    }

    /// Reads the device type and the identity with INQUIRY, which works even while another initiator is using the
    /// device.
    pub fn identify(&mut self) -> Result {
        let inquiry = identity::inquire(self, Nexus::First)?;
        let kind = DeviceKind::of(&inquiry);
        (self.gate.device, self.state.kind, self.state.protect) = (kind, kind, inquiry.protect);
        self.link.learn_hazards(&inquiry.vendor, &inquiry.product, self.state.is_tape());
        self.identity = Identity::read(self, Nexus::First, inquiry)?;
        self.identity_check = IdentityCheck::Pinned { unverified: Vec::new() };
        Ok(())
    }

    /// Waits until the device is ready, and reads again all that a format can change.
    pub fn read_state(&mut self) -> Result {
        state::read(self)
    }

    /// Treats a host-managed zoned disk as an ordinary one. That is safe if the caller only reads, or stops when
    /// [`preflight::medium`] objects.
    pub fn take_zoned_for_disk(&mut self) {
        if self.identity.inquiry.device_type == zones::HOST_MANAGED {
            (self.gate.device, self.state.kind) = (Some(DeviceKind::Disk), Some(DeviceKind::Disk));
        }
    }

    pub fn set_dialect(&mut self, dialect: Dialect) {
        self.state.dialect = Some(dialect);
    }

    /// Begins the test, with this consent.
    pub fn begin(&mut self, consent: Consent) {
        (self.gate.consent, self.has_begun) = (consent, true);
    }

    /// While formats are barred, FORMAT UNIT is not sent. Nor is SANITIZE, because the disk needs a format after it.
    pub fn bar_formats(&mut self, are_barred: bool) {
        self.gate.bars_formats = are_barred;
    }

    /// Takes over the record of an interrupted run. Give `could_format` if that run did not record each change.
    pub fn inherit(&mut self, entries: &[Entry], could_format: Option<bool>) {
        self.record.inherit(entries);
        could_format.into_iter().for_each(|could_format| self.record.assume_unrecorded_changes(could_format));
        self.state.first_block_length = self.found_geometry().map(|found| found.block_length);
        self.has_begun = !self.record.is_empty();
        // The earlier run's commands have ended with its process or its login.
        self.record.settle(Change::Task(Nexus::First));
    }

    /// Keeps this host's other users away from it for as long as it is open.
    pub fn hold(&mut self) -> std::result::Result<(), String> {
        self.link.first.hold()
    }

    pub fn has_snapshot(&self) -> bool {
        self.record.found().is_some()
    }

    /// Whether the run has been allowed to change it.
    pub fn has_consent(&self) -> bool {
        self.gate.consent > Consent::None
    }

    /// The geometry that it had when the run began.
    pub fn found_geometry(&self) -> Option<Geometry> {
        self.record.found()?.geometry
    }

    pub fn condition(&self, answer: &Answer) -> Option<Condition> {
        Condition::of(answer, self.state.is_tape())
    }

    pub fn note(&mut self, note: String) {
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }

    /// Counts something for the report.
    pub fn count(&mut self, incident: Incident) {
        self.incidents.count(incident);
    }

    /// What the user should be told, apart from what is left to undo.
    pub fn notes(&self) -> Vec<String> {
        [self.notes.clone(), self.incidents.lines()].concat()
    }

    /// The time-out of a command that has none of its own. A tape drive gets longer, because it may flush its buffer
    /// first.
    fn timeout(&self, cdb: &[u8]) -> Duration {
        self.settings.timeout.unwrap_or(match cdb.first() {
            Some(&(MODE_SELECT_6 | MODE_SELECT_10)) if self.state.is_tape() => TAPE_SELECT_TIMEOUT,
            _ if self.state.is_tape() => TAPE_TIMEOUT,
            _ => TIMEOUT,
        })
    }

    /// Drops the written blocks from the record after a format. Rewriting them would only hide what the format has
    /// left there.
    pub fn forget_blocks(&mut self) {
        self.record.forget_blocks();
    }

    pub fn role(&self) -> &Arc<str> {
        &self.role
    }

    pub fn identity(&self) -> &Identity {
        &self.identity
    }

    pub fn state(&self) -> &State {
        &self.state
    }

    pub fn scratch(&self) -> &BlockSet {
        &self.gate.scratch
    }

    pub fn capabilities(&self) -> Capabilities {
        self.link.capabilities
    }

    /// The transport of the first I_T nexus, for the methods that send no command.
    pub fn path(&self) -> &dyn Transport {
        &*self.link.first
    }

    pub fn second_is_open(&self) -> bool {
        self.link.second.is_some()
    }

    pub fn formats(&self) -> u32 {
        self.formats
    }

    pub fn consent_withdrawn(&self) -> Option<&str> {
        self.consent_withdrawn.as_deref()
    }

    /// How the unit behind the path has changed, if it has.
    pub fn change(&self) -> Option<&str> {
        if let IdentityCheck::Changed(change) = &self.identity_check { Some(change) } else { None }
    }

    /// Whether the path has failed and has not been brought back, or leads elsewhere now.
    pub fn is_lost(&self) -> bool {
        self.link.health == Health::Faulted || matches!(self.identity_check, IdentityCheck::Changed(_))
    }

    /// Whether a mode page has been changed since the last clean-up.
    pub fn has_changed_modes(&self) -> bool {
        !self.record.modes.is_empty()
    }

    /// Whether the run has erased the disk, and has not formatted it since.
    pub fn is_erased(&self) -> bool {
        self.record.is_open(Change::Erase)
    }

    /// Whether it takes a full format to give every block valid PI again.
    pub fn has_undefined_pi(&self) -> bool {
        self.is_erased() || self.record.is_open(Change::FastFormat)
    }

    /// Whether the run has sent any command that could have altered the geometry.
    pub fn may_be_reshaped(&self) -> bool {
        self.record.may_have_reshaped()
    }

    /// How often it may have lost its state without the run's doing.
    pub fn unexpected_resets(&self) -> u64 {
        self.resets.unexpected
    }

    /// How often it has left a command undone for a trouble of its own, such as BUSY or HARDWARE ERROR.
    pub fn troubles(&self) -> u64 {
        self.incidents.final_answers
    }

    /// Why no more cases can run, if one of piconform's own commands gets no answer or a write may still land.
    pub fn obstruction(&self) -> Option<String> {
        let needed = |(cdb, strike)| format!("{} {strike}, and the run cannot do without it", self.title(cdb));
        let may_land = self.record.is_open(Change::Task(Nexus::Second));
        let late = || may_land.then(|| "a command that got no answer could not be ended".to_owned());
        self.link.unanswered().map(needed).or_else(late)
    }

    /// What a command would do, whether or not it is allowed.
    pub fn effect_of(&self, io: &Io<'_>) -> Effect {
        gate::classify(self.gate.device, io.cdb, io.data_out)
    }

    /// The most blocks that one command may move. A device that names no limit is not asked for more than 1 MiB.
    pub fn max_transfer_blocks(&self) -> u64 {
        let blocks = |bytes: usize| (bytes / self.state.protected_length().max(1)) as u64;
        let own = if self.state.max_transfer == 0 { blocks(1 << 20) } else { self.state.max_transfer };
        own.min(blocks(self.link.capabilities.max_transfer.min(8 << 20))).max(1)
    }
}

impl Drop for Device<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            let _ = restore::clean_up(self);
        }
    }
}
