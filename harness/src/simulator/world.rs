//! All that surrounds the program: the devices, the time, the signals and the journal's file.

use super::mishap::{Mishap, Planned};
use super::path::{Link, Name};
use super::setup::{History, ROLES, Route, SERIAL, Setup};
use crate::device::journal::Store;
use crate::device::watch::Watch;
use crate::device::{Answer, Clock};
use piconform_emulator::insides::Insides;
use piconform_emulator::{Domain, Profile};
use piconform_scsi::cdb;
use piconform_transports::{LogicalUnit, Reply, Request, Transport};
use std::collections::BTreeSet;
use std::io;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// What the program has sent to one device.
#[derive(Debug, Default)]
pub(super) struct Received {
    /// The FORMAT UNIT commands that the device has accepted.
    pub formats: usize,
    /// A FORMAT UNIT or a SANITIZE was sent, and the program was not told that it was refused.
    pub may_be_wiped: bool,
    pub has_overwritten_tape: bool,
    pub has_written: bool,
    /// Anything but INQUIRY, TEST UNIT READY and REQUEST SENSE.
    pub more_than_questions: bool,
}

/// One device, and what ails it.
pub(super) struct Bay {
    pub unit: Arc<dyn LogicalUnit>,
    /// Its insides as it came from the factory, and as the job found it.
    pub factory: Insides,
    pub found: Insides,
    pub received: Received,
    /// The I_T nexus that the host keeps between two programs.
    pub host_nexus: Option<Box<dyn Transport>>,
    pub is_off: bool,
    /// It cannot be reached before this time.
    pub away_until: Duration,
    /// An ASCQ of LOGICAL UNIT NOT READY, and when that state ends.
    pub not_ready: Option<(u8, Duration)>,
    pub sanitizes_until: Duration,
    pub is_erased: bool,
    /// The commands that it never carries out.
    pub stuck: Vec<(Name, Mishap)>,
    /// Something other than the program has reset it, or cut its power.
    pub was_disturbed: bool,
}

#[derive(Default)]
pub(super) struct JournalFile {
    pub bytes: Vec<u8>,
    pub flushed: usize,
    pub room: Option<usize>,
}

pub(super) struct State {
    domain: Domain,
    pub route: Route,
    pub erase_spoils_reads: bool,
    /// The target, the devices with a role, and last a stranger.
    pub bays: Vec<Bay>,
    /// The target's address leads to the stranger.
    pub is_swapped: bool,
    pub links: Vec<Link>,
    pub now: Duration,
    pub commands: Vec<Name>,
    pub plan: Vec<Planned>,
    /// The mishaps since the program was last started, and those from before that still last.
    pub mishaps: Vec<Mishap>,
    /// The words that the report must have, since the program has met these mishaps.
    pub signs: BTreeSet<String>,
    pub is_killed: bool,
    pub is_signalled: bool,
    /// The user interrupts the run at its first failure.
    pub stops_at_failure: bool,
    pub journal: JournalFile,
}

#[derive(Clone)]
pub(super) struct World {
    state: Arc<Mutex<State>>,
    start: Instant,
    is_tracing: bool,
}

/// Sends a command as the owner does, past unit attentions and a format in progress.
pub(super) fn ask(nexus: &mut dyn Transport, cdb: &[u8], data_out: &[u8], data_in: usize) -> Reply {
    let request = Request { cdb, data_out, data_in, timeout: Duration::from_secs(60) };
    let is_passing = |reply: &Reply| {
        let sense = piconform_scsi::sense::Sense::parse(&reply.sense);
        reply.status == piconform_scsi::Status::BUSY
            || reply.status == piconform_scsi::Status::TASK_SET_FULL
            || sense.is_some_and(|sense| {
                sense.deferred || sense.code.key.0 == 6 || matches!((sense.code.asc, sense.code.ascq), (4, 4 | 0x14))
            })
    };
    std::iter::repeat_with(|| nexus.execute(&request).unwrap()).take(100).find(|reply| !is_passing(reply)).unwrap()
}

/// Flips a bit of a mode page without saving it, if the device allows that.
fn flip_mode(nexus: &mut dyn Transport, page: u8, byte: usize, mask: u8) {
    let mut list = ask(nexus, &[0x5A, 0x08, page, 0, 0, 0, 0, 0, 0xFF, 0], &[], 255).data;
    if list.len() > 8 + byte {
        (list[1], list[3], list[8]) = (0, list[3] & 0x70, page);
        list[8 + byte] ^= mask;
        ask(nexus, &[0x55, 0x10, 0, 0, 0, 0, 0, 0, list.len() as u8, 0], &list, 0);
    }
}

impl Bay {
    fn new(domain: &Domain, position: usize, setup: &Setup, serial: &str) -> Self {
        let separator = if setup.profile.contains('?') { '&' } else { '?' };
        let unit = domain.add(&Profile::parse(&format!("{}{separator}serial={serial}", setup.profile)).unwrap());
        let (factory, mut owner) = (domain.insides(position), unit.connect());
        match setup.history {
            History::UnsavedModes => [0x08, 0x0A].into_iter().for_each(|page| flip_mode(&mut *owner, page, 2, 0x04)),
            History::Corrupt if position == 0 => {
                ask(&mut *owner, &[0x04, 0x10, 0, 0, 0, 0], &[0, 0x02, 0, 0], 0);
                owner.reset_unit(Duration::ZERO).unwrap();
            }
            _ => {}
        }
        Self {
            unit,
            factory,
            found: domain.insides(position),
            received: Received::default(),
            host_nexus: None,
            is_off: false,
            away_until: Duration::ZERO,
            not_ready: None,
            sanitizes_until: Duration::ZERO,
            is_erased: false,
            stuck: Vec::new(),
            was_disturbed: false,
        }
    }

    /// Sends commands over the host's own I_T nexus, as a tool such as `sg_format` does.
    pub fn by_hand(&mut self, cdb: &[u8], data_out: &[u8], data_in: usize) -> Result<Vec<u8>, String> {
        let nexus = self.host_nexus.get_or_insert_with(|| self.unit.connect());
        match ask(&mut **nexus, cdb, data_out, data_in) {
            reply if Answer::new(reply.status, &reply.sense).is_good() => Ok(reply.data),
            reply => Err(format!("{cdb:02x?} is answered with {}, {:02x?}", reply.status, reply.sense)),
        }
    }
}

impl State {
    pub fn insides(&self, bay: usize) -> Insides {
        self.domain.insides(bay)
    }

    pub fn stranger(&self) -> usize {
        self.bays.len() - 1
    }

    /// Time passes after the program has ended. What the devices were doing comes to its end.
    pub fn settle(&mut self) {
        self.end_links();
        self.now += Duration::from_secs(3600);
        for at in 0..self.bays.len() {
            if self.insides(at).is_formatting {
                let _ = self.bays[at].by_hand(&cdb::TEST_UNIT_READY, &[], 0);
            }
        }
    }

    /// Somebody mends all that lasts.
    pub fn mend(&mut self) {
        (self.is_swapped, self.journal.room) = (false, None);
        self.mishaps.clear();
        for bay in &mut self.bays {
            (bay.is_off, bay.not_ready) = (false, None);
            bay.stuck.clear();
        }
    }

    /// The program is about to be started, for the first time or again.
    pub fn begin(&mut self) {
        self.end_links();
        (self.is_killed, self.is_signalled) = (false, false);
        self.mishaps.retain(|mishap| mishap.lasts() || matches!(mishap, Mishap::FullJournal));
        self.signs.clear();
    }
}

impl World {
    pub fn new(setup: &Setup, plan: &[Planned]) -> Self {
        let domain = Domain::new();
        let roles = ROLES.into_iter().filter(|_| setup.has("--role"));
        let serials = [SERIAL].into_iter().chain(roles).chain(["STRANGER"]);
        let bays = serials.enumerate().map(|(position, serial)| Bay::new(&domain, position, setup, serial)).collect();
        let state = State {
            domain,
            route: setup.route,
            erase_spoils_reads: setup.erase_spoils_reads,
            bays,
            is_swapped: false,
            links: Vec::new(),
            now: Duration::ZERO,
            commands: Vec::new(),
            plan: plan.to_vec(),
            mishaps: Vec::new(),
            signs: BTreeSet::new(),
            is_killed: false,
            is_signalled: false,
            stops_at_failure: false,
            journal: JournalFile::default(),
        };
        let is_tracing = std::env::var_os("SIMULATOR_TRACE").is_some_and(|which| which == "all" || !plan.is_empty());
        Self { state: Arc::new(Mutex::new(state)), start: Instant::now(), is_tracing }
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Clock for World {
    fn now(&self) -> Instant {
        self.start + self.state().now
    }

    fn sleep(&self, time: Duration) {
        self.state().now += time;
    }
}

impl Watch for World {
    fn finished(&self, case: &piconform_reports::Case) {
        let mut state = self.state();
        state.is_signalled |= state.stops_at_failure && case.verdict == piconform_reports::Verdict::Fail;
    }

    fn is_tracing(&self) -> bool {
        self.is_tracing
    }

    fn trace(&self, line: &str) {
        let state = self.state();
        if self.is_tracing && !state.is_killed {
            println!("{:5} {:9.3} {line}", state.commands.len() as isize - 1, state.now.as_secs_f64());
        }
    }

    fn is_interrupted(&self) -> bool {
        let state = self.state();
        // A killed program runs on unheard, and this ends it soon.
        state.is_signalled || state.is_killed
    }
}

impl Store for World {
    fn append(&mut self, line: &[u8]) -> io::Result<()> {
        let state = &mut *self.state();
        if state.is_killed {
            return Ok(());
        }
        let fits = line.len().min(state.journal.room.unwrap_or(usize::MAX));
        state.journal.bytes.extend(&line[..fits]);
        state.journal.room = state.journal.room.map(|room| room - fits);
        if fits == line.len() {
            return Ok(());
        }
        state.signs.insert("the journal".into());
        Err(io::ErrorKind::StorageFull.into())
    }

    fn flush(&mut self) -> io::Result<()> {
        let journal = &mut self.state().journal;
        journal.flushed = journal.bytes.len();
        Ok(())
    }
}

/// The parts of `ranges` that lie in none of `others`.
pub(super) fn without(ranges: &[Range<u64>], others: &[Range<u64>]) -> Vec<Range<u64>> {
    others.iter().fold(ranges.to_vec(), |ranges, other| {
        let parts =
            ranges.iter().flat_map(|own| [own.start..own.end.min(other.start), own.start.max(other.end)..own.end]);
        parts.filter(|part| !part.is_empty()).collect()
    })
}
