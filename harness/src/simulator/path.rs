//! The transport between the program and an emulator. All mishaps strike here.

use super::mishap::Mishap;
use super::setup::Route;
use super::world::{State, World};
use piconform_scsi::op::{self, disk, tape};
use piconform_scsi::sense::{Sense, SenseCode};
use piconform_scsi::{Status, bytes};
use piconform_transports::{Capabilities, Fault, Reply, Request, Tag, Transport};
use std::collections::{BTreeSet, VecDeque};
use std::time::Duration;

/// No scenario needs nearly so many commands.
const MOST_COMMANDS: usize = 300_000;
const SANITIZE_TIME: Duration = Duration::from_secs(30);
const BROKEN: &str = "the connection broke";

/// An operation code with its service action. The last two stand for what is no command.
pub(super) type Name = (u8, u16);
const UNIT_RESET: Name = (0xFF, 1);
const POWER_CYCLE: Name = (0xFF, 2);

fn name_of(cdb: &[u8]) -> Name {
    match cdb[0] {
        op::VARIABLE_LENGTH => (cdb[0], bytes::get(cdb, 8..10).unwrap_or(0) as u16),
        0x48 | 0x83 | 0x9E | 0x9F | 0xA3 => (cdb[0], (cdb[1] & 0x1F).into()),
        code => (code, 0),
    }
}

/// These commands get through whatever state a device is in.
fn is_question(code: u8) -> bool {
    matches!(code, op::INQUIRY | op::REPORT_LUNS | op::REQUEST_SENSE)
}

fn check_condition(key: u8, asc: u8, ascq: u8) -> Reply {
    let sense = Sense::new(SenseCode::new(key, asc, ascq)).to_bytes();
    Reply { status: Status::CHECK_CONDITION, sense, ..Reply::default() }
}

/// One I_T nexus of the program.
#[derive(Default)]
pub(super) struct Link {
    /// The device that its address names, and the one that it leads to.
    address: usize,
    bay: usize,
    is_first: bool,
    nexus: Option<Box<dyn Transport>>,
    is_broken: bool,
    /// The ASC and ASCQ of a unit attention that waits, besides the emulator's own.
    attention: Option<(u8, u8)>,
    /// The device has carried out a command since the last login, reset or power cycle of the program. So the program
    /// can tell that the next reset is not its own.
    is_calm: bool,
    /// The CDB and the data of a command that has timed out, and that the target still holds.
    held: Option<(Vec<u8>, Vec<u8>)>,
    in_flight: usize,
    /// Replies to queued commands that never reached the emulator.
    refused: VecDeque<(Tag, Reply, BTreeSet<String>)>,
}

impl Link {
    fn finish_queue(&mut self) {
        for _ in 0..std::mem::take(&mut self.in_flight) {
            let _ = self.nexus.as_mut().map(|nexus| nexus.complete());
        }
    }
}

/// What becomes of a command before it reaches the emulator.
enum Fate {
    Runs,
    Refused(Reply),
    Lost { has_run: bool, fault: Fault },
}

impl State {
    fn connect(&mut self, at: usize) -> Result<(), Fault> {
        let bay = if self.is_swapped && self.links[at].address == 0 { self.stranger() } else { self.links[at].address };
        if self.is_killed {
            return Err(Fault::Permanent("killed".into()));
        }
        if self.bays[bay].is_off || self.now < self.bays[bay].away_until {
            self.now += Duration::from_secs(1);
            return Err(Fault::Connection(BROKEN.into()));
        }
        let (link, device) = (&mut self.links[at], &mut self.bays[bay]);
        // This ends each task that the nexus still has.
        (link.held, link.in_flight, link.is_broken, link.is_calm) = (None, 0, false, false);
        link.refused.clear();
        if let Some(nexus) = link.nexus.as_mut().filter(|_| self.route != Route::Iscsi && link.bay == bay) {
            return nexus.recover(Duration::ZERO);
        }
        let kept = device.host_nexus.take_if(|_| self.route != Route::Iscsi && link.is_first);
        let (old_bay, old) = (link.bay, link.nexus.replace(kept.unwrap_or_else(|| device.unit.connect())));
        (link.bay, link.attention) = (bay, (self.route == Route::Iscsi).then_some((0x29, 0x00)));
        if old.is_some() && self.route != Route::Iscsi && link.is_first {
            self.bays[old_bay].host_nexus = old;
        }
        Ok(())
    }

    /// The program has ended. Commands in flight come to their end, and so do those that a target has held.
    pub fn end_links(&mut self) {
        (0..self.bays.len()).for_each(|bay| self.land_held(bay));
        for mut link in std::mem::take(&mut self.links) {
            link.finish_queue();
            if self.route != Route::Iscsi && link.is_first && link.nexus.is_some() {
                self.bays[link.bay].host_nexus = link.nexus;
            }
        }
    }

    fn land_held(&mut self, bay: usize) {
        for link in self.links.iter_mut().filter(|link| link.bay == bay) {
            if let Some((cdb, data_out)) = link.held.take() {
                super::world::ask(&mut *self.bays[bay].unit.connect(), &cdb, &data_out, 0);
            }
        }
    }

    fn links_of(&mut self, bay: usize) -> impl Iterator<Item = &mut Link> {
        self.links.iter_mut().filter(move |link| link.bay == bay)
    }

    fn cut_power(&mut self, bay: usize, seconds: u64) {
        self.links_of(bay).for_each(|link| link.held = None);
        self.bays[bay].unit.connect().power_cycle().unwrap();
        self.bays[bay].not_ready = Some((0x01, self.now + Duration::from_secs(seconds)));
    }

    /// Lets the planned mishap happen, if there is one for this command.
    fn strike(&mut self, at: usize, name: Name, request: &Request<'_>) -> Option<Fate> {
        let number = self.commands.len() - 1;
        let mishap = self.plan.iter().find(|(own, _)| *own == number)?.1;
        let (bay, route) = (self.links[at].bay, self.route);
        let broken = |has_run: bool| Some(Fate::Lost { has_run, fault: Fault::Connection(BROKEN.into()) });
        let timed_out = |has_run: bool| Some(Fate::Lost { has_run, fault: Fault::Timeout(request.timeout) });
        // Nobody could notice a swap before the device has said who it is. The user names only the target's serial.
        let can_swap = self.links[at].address == 0 && self.bays[0].received.more_than_questions;
        if matches!(mishap, Mishap::Swap { .. }) && !can_swap || bay == self.stranger() {
            return None;
        }
        self.mishaps.push(mishap);
        match mishap {
            Mishap::Kill { has_run, host_loses_power } => {
                if host_loses_power {
                    self.journal.bytes.truncate(self.journal.flushed);
                }
                self.is_killed = true;
                return broken(has_run);
            }
            Mishap::Signal => self.is_signalled = true,
            Mishap::LostReply { has_run } if route == Route::Iscsi => return broken(has_run),
            Mishap::LostReply { has_run } => return timed_out(has_run),
            Mishap::LateWrite => {
                let is_write = request.data_out.len() >= 512 && request.data_in == 0;
                self.links[at].held = is_write.then(|| (request.cdb.to_vec(), request.data_out.to_vec()));
                return timed_out(false);
            }
            Mishap::Hangs | Mishap::AlwaysBusy => self.bays[bay].stuck.push((name, mishap)),
            Mishap::Reset => {
                self.links_of(bay).for_each(|link| link.held = None);
                self.bays[bay].unit.connect().reset_unit(Duration::ZERO).unwrap();
                self.bays[bay].was_disturbed = true;
            }
            Mishap::PowerLoss { seconds } => {
                self.cut_power(bay, seconds);
                self.bays[bay].was_disturbed = true;
            }
            Mishap::PowerOff { has_run } => return broken(has_run),
            Mishap::NotReady { ascq, seconds } if self.bays[bay].not_ready.is_none_or(|(own, _)| own != 0x0B) => {
                self.bays[bay].not_ready = Some((ascq, self.now + Duration::from_secs(seconds)));
            }
            Mishap::NotReady { .. } => {}
            Mishap::Standby => self.bays[bay].not_ready = Some((0x0B, Duration::MAX)),
            Mishap::HardwareError if !is_question(name.0) && name.0 != 0xFF => {
                self.signs.insert("04/44/00".into());
                self.bays[bay].received.may_be_wiped |= matches!(name.0, disk::FORMAT_UNIT | disk::SANITIZE);
                self.bays[bay].received.has_overwritten_tape |= self.records(name);
                return Some(Fate::Refused(check_condition(0x4, 0x44, 0x00)));
            }
            Mishap::HardwareError => {}
            Mishap::Swap { has_run } => {
                self.is_swapped = true;
                self.links_of(bay).for_each(|link| link.is_broken = true);
                return broken(has_run);
            }
            Mishap::FullJournal => self.journal.room = Some(20),
        }
        None
    }

    /// The answer of a device whose state keeps the command from running.
    fn refusal(&mut self, at: usize, name: Name) -> Option<Reply> {
        let (link, now) = (&mut self.links[at], self.now);
        let bay = &mut self.bays[link.bay];
        if bay.stuck.contains(&(name, Mishap::AlwaysBusy)) && name.0 != 0xFF {
            self.signs.insert("BUSY".into());
            return Some(Reply { status: Status::BUSY, ..Reply::default() });
        }
        if is_question(name.0) || name.0 == 0xFF {
            return None;
        }
        match bay.not_ready {
            Some((ascq, end)) if now < end => {
                if link.is_calm || ascq != 0x01 {
                    self.signs.insert(format!("02/04/{ascq:02X}"));
                }
                return Some(check_condition(0x2, 0x04, ascq));
            }
            Some((0x0A, _)) => link.attention = link.attention.or(Some((0x2A, 0x06))),
            _ => {}
        }
        bay.not_ready = None;
        let reads = matches!(name, (disk::READ_10 | disk::READ_16, _) | (op::VARIABLE_LENGTH, op::long::READ_32));
        match link.attention.take() {
            Some((asc, ascq)) => Some(check_condition(0x6, asc, ascq)),
            None if now < bay.sanitizes_until => Some(check_condition(0x2, 0x04, 0x1B)),
            None => (bay.is_erased && self.erase_spoils_reads && reads).then(|| check_condition(0x3, 0x11, 0x00)),
        }
    }

    fn fate(&mut self, at: usize, name: Name, request: &Request<'_>) -> Fate {
        let link = &self.links[at];
        if self.is_killed || link.is_broken || self.bays[link.bay].is_off {
            let fault =
                if self.is_killed { Fault::Permanent("killed".into()) } else { Fault::Connection(BROKEN.into()) };
            return Fate::Lost { has_run: false, fault };
        }
        assert!(self.commands.len() < MOST_COMMANDS, "the job does not end");
        self.commands.push(name);
        self.now += Duration::from_millis(1);
        let received = &mut self.bays[link.bay].received;
        received.more_than_questions |= !is_question(name.0) && name.0 != op::TEST_UNIT_READY;
        received.has_written |= request.data_out.len() >= 512 || matches!(name.0, disk::UNMAP | disk::REASSIGN_BLOCKS);
        let struck = self.strike(at, name, request);
        let hangs = self.bays[self.links[at].bay].stuck.contains(&(name, Mishap::Hangs));
        match struck {
            Some(Fate::Refused(reply)) => Fate::Refused(reply),
            Some(Fate::Lost { has_run, fault }) => {
                // A refusal that is lost on its way cannot show in the report.
                let signs = self.signs.clone();
                let has_run = has_run && !hangs && self.refusal(at, name).is_none();
                self.signs = signs;
                Fate::Lost { has_run, fault }
            }
            _ if hangs => Fate::Lost { has_run: false, fault: Fault::Timeout(request.timeout) },
            _ => self.refusal(at, name).map_or(Fate::Runs, Fate::Refused),
        }
    }

    /// Breaks a link, after its command has met a fault.
    fn lose(&mut self, at: usize, name: Name, fault: Fault) -> Fault {
        let bay = self.links[at].bay;
        self.links[at].is_broken = true;
        self.bays[bay].received.may_be_wiped |= matches!(name.0, disk::FORMAT_UNIT | disk::SANITIZE) && !self.is_tape();
        self.bays[bay].received.has_overwritten_tape |= self.records(name);
        if let Fault::Timeout(time) = fault {
            self.now += time;
        }
        if self.mishaps.last().is_some_and(|last| matches!(last, Mishap::PowerOff { .. }))
            && self.plan.iter().any(|(number, _)| number + 1 == self.commands.len())
            && !self.bays.iter().any(|bay| bay.is_off)
        {
            self.cut_power(bay, 0);
            (self.bays[bay].is_off, self.bays[bay].was_disturbed) = (true, true);
        }
        if self.links[at].is_calm && !self.is_swapped {
            self.signs.insert(if matches!(fault, Fault::Timeout(_)) { "no answer within" } else { BROKEN }.into());
        }
        fault
    }

    fn is_tape(&self) -> bool {
        self.bays[0].found.tape.is_some()
    }

    fn records(&self, (code, _): Name) -> bool {
        use tape::*;
        self.is_tape()
            && matches!(code, WRITE_6 | WRITE_16 | WRITE_FILEMARKS_6 | WRITE_FILEMARKS_16 | ERASE_6 | ERASE_16)
    }

    /// Notes what the emulator has done.
    fn observe(&mut self, at: usize, name: Name, reply: &Reply) {
        let (records, link) = (self.records(name), &mut self.links[at]);
        let (bay, code) = (&mut self.bays[link.bay], Sense::parse(&reply.sense).map(|sense| sense.code));
        bay.received.has_overwritten_tape |= records;
        if code.is_some_and(|code| code.key.0 == 6 && code.asc == 0x29) && link.is_calm && bay.was_disturbed {
            self.signs.insert("06/29/".into());
        }
        if reply.status != Status::GOOD {
            return;
        }
        link.is_calm |= !is_question(name.0);
        match name {
            (disk::FORMAT_UNIT, _) => (bay.received.formats, bay.is_erased) = (bay.received.formats + 1, false),
            (disk::SANITIZE, action) => (bay.sanitizes_until, bay.is_erased) = (self.now + SANITIZE_TIME, action != 1),
            _ => return,
        }
        bay.received.may_be_wiped = true;
    }

    fn run(&mut self, at: usize, request: &Request<'_>) -> Result<Reply, Fault> {
        let reply = self.links[at].nexus.as_mut().unwrap().execute(request)?;
        self.observe(at, name_of(request.cdb), &reply);
        // A block descriptor with another length costs some disks their format.
        if matches!((request.cdb, request.data_out), ([0x55, ..], [_, _, _, _, _, _, _, 8 | 16, ..])) && !self.is_tape()
        {
            let bay = self.links[at].bay;
            self.bays[bay].received.may_be_wiped |= self.insides(bay).geometry.is_none();
        }
        // A held write does most harm just after another one.
        if request.data_out.iter().any(|&byte| byte != 0) && request.data_out.len() >= 512 {
            self.land_held(self.links[at].bay);
        }
        Ok(reply)
    }

    /// A reset or a power cycle of the program's own.
    fn upset(&mut self, at: usize, name: Name, timeout: Duration) -> Result<(), Fault> {
        let fate = self.fate(at, name, &Request { cdb: &[], data_out: &[], data_in: 0, timeout });
        let bay = self.links[at].bay;
        if matches!(fate, Fate::Runs | Fate::Lost { has_run: true, .. }) {
            self.links_of(bay).for_each(|link| (link.held, link.is_calm) = (None, false));
            if name == UNIT_RESET {
                self.links[at].nexus.as_mut().unwrap().reset_unit(timeout)?;
            } else {
                self.cut_power(bay, 25);
                self.bays[bay].away_until = self.now + Duration::from_secs(5);
                self.links_of(bay).for_each(|link| link.is_broken = true);
            }
        }
        let Fate::Lost { fault, .. } = fate else { return Ok(()) };
        let fault = self.lose(at, name, fault);
        // A script that has failed may still have cut the power, so the next fault is no surprise.
        self.links[at].is_calm &= name != POWER_CYCLE;
        Err(fault)
    }
}

pub(super) struct Path {
    world: World,
    link: usize,
}

impl Path {
    pub fn open(world: &World, address: usize, is_first: bool) -> Result<Box<dyn Transport>, Fault> {
        let mut state = world.state();
        let link = state.links.len();
        state.links.push(Link { address, bay: address, is_first, ..Link::default() });
        state.connect(link)?;
        Ok(Box::new(Self { world: world.clone(), link }))
    }
}

impl Drop for Path {
    fn drop(&mut self) {
        let mut state = self.world.state();
        // A command that the target holds outlasts the connection.
        if let Some(link) = state.links.get_mut(self.link).filter(|link| !link.is_first) {
            link.nexus = None;
        }
    }
}

impl Transport for Path {
    fn execute(&mut self, request: &Request<'_>) -> Result<Reply, Fault> {
        let (mut state, name) = (self.world.state(), name_of(request.cdb));
        match state.fate(self.link, name, request) {
            Fate::Runs => state.run(self.link, request),
            Fate::Refused(reply) => Ok(reply),
            Fate::Lost { has_run, fault } => {
                if has_run {
                    // The program learns nothing from this reply.
                    let (was_calm, signs) = (state.links[self.link].is_calm, state.signs.clone());
                    state.run(self.link, request)?;
                    (state.links[self.link].is_calm, state.signs) = (was_calm, signs);
                }
                Err(state.lose(self.link, name, fault))
            }
        }
    }

    fn submit(&mut self, tag: Tag, request: &Request<'_>) -> Result<(), Fault> {
        let (mut state, name) = (self.world.state(), name_of(request.cdb));
        // A refusal need only show in the report if the program comes to collect it.
        let earlier = std::mem::take(&mut state.signs);
        let fate = state.fate(self.link, name, request);
        let signs = std::mem::replace(&mut state.signs, earlier);
        let link = &mut state.links[self.link];
        if matches!(fate, Fate::Runs | Fate::Lost { has_run: true, .. }) {
            link.nexus.as_mut().unwrap().submit(tag, request)?;
            link.in_flight += 1;
        }
        match fate {
            Fate::Runs => {}
            Fate::Refused(reply) => link.refused.push_back((tag, reply, signs)),
            Fate::Lost { has_run, fault } => {
                if has_run {
                    link.finish_queue();
                }
                return Err(state.lose(self.link, name, fault));
            }
        }
        Ok(())
    }

    fn complete(&mut self) -> Result<(Tag, Reply), Fault> {
        let mut state = self.world.state();
        let link = &mut state.links[self.link];
        if link.is_broken {
            return Err(Fault::Connection(BROKEN.into()));
        }
        if link.in_flight == 0 {
            let (tag, reply, signs) =
                link.refused.pop_front().ok_or_else(|| Fault::Protocol("no command is in flight".into()))?;
            state.signs.extend(signs);
            return Ok((tag, reply));
        }
        link.in_flight -= 1;
        let (tag, reply) = link.nexus.as_mut().unwrap().complete()?;
        state.observe(self.link, (disk::READ_10, 0), &reply);
        Ok((tag, reply))
    }

    fn capabilities(&self) -> Capabilities {
        let state = self.world.state();
        let mut capabilities = state.links[self.link].nexus.as_ref().unwrap().capabilities();
        if let Route::Node { max_cdb } = state.route {
            (capabilities.max_cdb, capabilities.bidirectional, capabilities.second_nexus) = (max_cdb, false, false);
        }
        capabilities
    }

    fn reset_unit(&mut self, timeout: Duration) -> Result<(), Fault> {
        self.world.state().upset(self.link, UNIT_RESET, timeout)
    }

    fn power_cycle(&mut self) -> Result<(), Fault> {
        self.world.state().upset(self.link, POWER_CYCLE, Duration::from_secs(30))
    }

    fn open_nexus(&mut self) -> Result<Box<dyn Transport>, Fault> {
        let address = self.world.state().links[self.link].address;
        Self::open(&self.world, address, false)
    }

    fn recover(&mut self, _timeout: Duration) -> Result<(), Fault> {
        self.world.state().connect(self.link)
    }
}
