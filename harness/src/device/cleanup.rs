//! Undoing what a case has done: the path is recovered, mode pages are put back, written blocks are made clean.

use super::{Nexus, Order, Unit};
use crate::buffer::Buffer;
use crate::journal::Entry;
use crate::stop::Stop;
use crate::suite::layout::ModePart;
use piconform_scsi::bytes;
use piconform_scsi::mode::PageCode;
use piconform_scsi::opcode::{Opcode, VARIABLE_LENGTH};
use piconform_scsi::pi::{ProtectionType, TUPLE_LEN};
use piconform_scsi::sense::SenseKey;
use piconform_transports::Fault;
use std::time::{Duration, Instant};

/// How long a target that has gone is waited for, at most.
const PATIENCE: Duration = Duration::from_secs(15);

impl Unit<'_> {
    /// Undoes the running case. What cannot be undone is kept for the next call.
    pub fn clean_up(&mut self) -> Result<(), Stop> {
        (self.changes.fragile, self.changes.reset) = (false, false);
        let mut result = Ok(());
        // The path can fail again while we clean.
        for _ in 0..3 {
            self.recover()?;
            result = self.undo();
            if !matches!(result, Err(Stop::Fault(_) | Stop::Reset)) {
                break;
            }
        }
        self.second = None;
        (self.changes.fragile, self.changes.reset) = (false, false);
        result
    }

    /// Whether the path has failed and could not be brought back.
    pub fn is_lost(&self) -> bool {
        self.changes.faulted
    }

    /// What is left to undo, in words.
    pub fn leftovers(&self) -> Option<String> {
        let blocks = (!self.changes.blocks.ranges().is_empty())
            .then(|| format!("blocks {} may hold bad PI", self.changes.blocks));
        let modes = self.has_changed_modes().then(|| "mode pages may be changed until its next reset".to_owned());
        blocks.into_iter().chain(modes).reduce(|blocks, modes| format!("{blocks}, and {modes}"))
    }

    /// Makes the path usable again, if it has failed.
    pub fn recover(&mut self) -> Result<(), Stop> {
        let (start, timeout) = (Instant::now(), self.context.options.timeout());
        for attempt in 0.. {
            if !self.changes.faulted {
                break;
            }
            self.second = None;
            self.pages.forget_modes();
            (self.changes.faulted, self.changes.fragile) = (false, false);
            let back =
                self.first.recover(timeout).map_err(Stop::Fault).and_then(|()| self.test_unit_ready(Nexus::First));
            if let Err(stop) = back {
                self.changes.faulted = true;
                let permanent = matches!(stop, Stop::Fault(Fault::Permanent(_)));
                if permanent || attempt > 0 && (start.elapsed() > timeout.min(PATIENCE) || self.context.watch.is_interrupted()) {
                    return Err(stop);
                }
                self.context.watch.status("waiting for the target to come back");
                std::thread::sleep(Duration::from_millis(100));
            }
        }
        Ok(())
    }

    fn undo(&mut self) -> Result<(), Stop> {
        self.release()?;
        if self.changes.unsettled {
            self.settle()?;
        }
        // Blocks are cleaned even if a page stays changed.
        let modes = self.restore_modes();
        if let Err(Stop::Fault(_)) = modes {
            return modes;
        }
        self.clean_blocks().and(self.check_new_tape()).and(modes)
    }

    /// A host's nexus outlives the run, and its reservation would keep every other host out.
    fn release(&mut self) -> Result<(), Stop> {
        while let Some(&(nexus, opcode)) = self.changes.reservations.last() {
            let cdb = Opcode { code: opcode, service_action: None }.blank_cdb(if opcode < 0x20 { 6 } else { 10 });
            if let Err(fault @ Stop::Fault(_)) = self.send(nexus, &Order::reading(&cdb, 0)) {
                return Err(fault);
            }
            self.changes.reservations.pop();
        }
        Ok(())
    }

    /// A format has replaced what was written. Rewriting it would only hide what the format has left.
    pub fn forget_blocks(&mut self) {
        self.changes.blocks = Default::default();
    }

    fn restore_modes(&mut self) -> Result<(), Stop> {
        let mut result = Ok(());
        // A page that all nexuses share may stand here twice, so the earliest value goes in last.
        for at in (0..self.changes.modes.len()).rev() {
            let (nexus, part, bytes) = self.changes.modes[at].clone();
            let mut restored = Ok(());
            // A tape may first report an error that it had deferred.
            for _ in 0..3 {
                restored = self.restore_mode(nexus, part, &bytes);
                if !matches!(restored, Err(Stop::Error(_))) {
                    break;
                }
            }
            match restored {
                Ok(()) => drop(self.changes.modes.remove(at)),
                Err(Stop::Fault(_)) => return restored,
                Err(_) => result = restored,
            }
        }
        // Restoring a tape's page notes its header anew.
        if result.is_ok() {
            self.changes.modes.clear();
        }
        result
    }

    fn restore_mode(&mut self, nexus: Nexus, part: ModePart, bytes: &[u8]) -> Result<(), Stop> {
        self.changes.fragile = false;
        if self.mode(nexus, part)?.is_none_or(|page| page.user == bytes) {
            return Ok(());
        }
        let (cdb, data) = self.mode_select(nexus, part, bytes)?;
        let answer = self.send(nexus, &Order::writing(&cdb, &data))?.answer;
        if self.shortens_mode_select(&answer) {
            return self.restore_mode(nexus, part, bytes);
        }
        self.changes.fragile = false;
        let failed =
            || Stop::Error(format!("the mode parameters [{}] could not be put back: {answer}", bytes::hex(bytes)));
        if answer.is_good() { Ok(()) } else { Err(failed()) }
    }

    fn clean_blocks(&mut self) -> Result<(), Stop> {
        let step = self.longest().min(0xFFFF);
        // Blocks that an earlier format had may be gone.
        let blocks = self.changes.blocks.shared_with(&self.gate.scratch);
        for range in if self.facts.corrupt { &[] } else { blocks.ranges() } {
            for lba in range.clone().step_by(step as usize) {
                self.write_zeros(lba, step.min(range.end - lba))?;
            }
        }
        self.forget_blocks();
        Ok(())
    }

    /// The device makes the protection information, or else gets what a format would leave.
    fn write_zeros(&mut self, lba: u64, blocks: u64) -> Result<(), Stop> {
        let mut zeros = Buffer::from(vec![0; blocks as usize * self.facts.block_length()]);
        let cdb = self.block_cdb([0x2A, 0x8A], lba, blocks);
        let mut answer = self.send(Nexus::First, &Order::writing(&cdb, &zeros.user))?.answer;
        if answer.is(SenseKey::ILLEGAL_REQUEST, 0x24) && self.facts.interval().is_some() {
            zeros.pi = vec![[0xFF; TUPLE_LEN]; blocks as usize * self.facts.intervals()];
            let cdb = self.unchecked_cdb(cdb, 0x000B, lba, blocks);
            answer = self.send(Nexus::First, &Order::writing(&cdb, &zeros.wire()))?.answer;
        }
        // What is write-protected was not written before, either.
        if answer.is_good() || answer.has_key(SenseKey::DATA_PROTECT) {
            return Ok(());
        }
        Err(Stop::Error(format!(
            "blocks {} may hold test data and bad PI: rewriting them gave {answer}",
            self.changes.blocks
        )))
    }

    /// A READ or WRITE of 10 bytes or, where the address needs it, of 16.
    pub(super) fn block_cdb(&self, [short, long]: [u8; 2], lba: u64, blocks: u64) -> Vec<u8> {
        let (mut cdb, address, count) =
            if lba + blocks <= 1 << 32 { (vec![0; 10], 2..6, 7..9) } else { (vec![0; 16], 2..10, 10..14) };
        cdb[0] = if cdb.len() == 10 { short } else { long };
        bytes::put(&mut cdb, address, lba);
        bytes::put(&mut cdb, count, blocks);
        cdb
    }

    /// The same command with protect code 011b, for which type 2 needs the 32-byte form with this service action.
    pub(super) fn unchecked_cdb(&self, mut cdb: Vec<u8>, action: u16, lba: u64, blocks: u64) -> Vec<u8> {
        let mut flags = 1;
        if self.facts.capacity.protection == Some(ProtectionType::Type2) {
            (cdb, flags) = (Opcode { code: VARIABLE_LENGTH, service_action: Some(action) }.blank_cdb(32), 10);
            bytes::put(&mut cdb, 12..20, lba);
            bytes::put(&mut cdb, 28..32, blocks);
        }
        cdb[flags] = 0b011 << 5;
        cdb
    }

    /// Whether the drive has rewound.
    pub(super) fn rewind(&mut self) -> Result<bool, Stop> {
        let timeout = Some(self.context.options.timeout.unwrap_or(Duration::from_secs(1800)));
        let order = Order { timeout, ..Order::reading(&[0x01, 0, 0, 0, 0, 0], 0) };
        // The first try may only collect a deferred error.
        let rewound =
            self.send(Nexus::First, &order)?.answer.is_good() || self.send(Nexus::First, &order)?.answer.is_good();
        (self.changes.fragile, self.tape_moved) = (false, false);
        Ok(rewound)
    }

    /// Undoes what is left at the end of a run.
    pub fn finish(&mut self) -> Result<(), Stop> {
        self.clean_up()?;
        if self.tape_moved && self.withdrawn.is_none() {
            self.rewind()?;
        }
        Ok(())
    }

    /// Takes on what a run that was cut off had still to undo.
    pub fn inherit(&mut self, entry: &Entry) {
        match entry {
            Entry::Dirty { role, blocks } if *role == *self.role => self.changes.blocks.add(blocks.clone()),
            Entry::Mode { role, page, bytes } if *role == *self.role => {
                let part = page.map_or(ModePart::Header, |(page, subpage)| ModePart::Page(PageCode { page, subpage }));
                self.changes.modes.push((Nexus::First, part, bytes.clone()));
            }
            Entry::Clean => self.changes = Default::default(),
            _ => {}
        }
    }
}
