//! Looks for signs that a medium holds somebody's data.

use super::signatures::{self, END_BYTES, START_BYTES};
use super::{Nexus, Order, Unit};
use crate::options::Consent;
use crate::stop::Stop;
use crate::suite::DeviceKind;
use piconform_scsi::bytes;
use piconform_scsi::sense::SenseKey;
use std::time::Duration;

impl Unit<'_> {
    /// Why writing to the medium needs `--force`, if it does. This moves a tape.
    pub fn contents(&mut self) -> Result<Option<String>, Stop> {
        match self.facts.kind {
            Some(DeviceKind::Disk) if !self.facts.corrupt => self.disk_contents(),
            Some(DeviceKind::Tape) => self.tape_contents(),
            Some(DeviceKind::Disk) => Ok(None),
            None => Ok(Some("it is neither a disk nor a tape drive, so it may hold anything".into())),
        }
    }

    /// Looks at a cartridge that was loaded during the run, and shuts the gate if it needs `--force`.
    pub(super) fn check_new_tape(&mut self) -> Result<(), Stop> {
        if !self.tape_changed {
            return Ok(());
        }
        let contents = self.tape_contents();
        self.tape_changed |= contents.is_err();
        if let Some(reason) = contents? {
            self.gate.consent = Consent::None;
            self.withdrawn = Some(format!("the tape was changed, and {reason}. --force overwrites it"));
        }
        Ok(())
    }

    fn disk_contents(&mut self) -> Result<Option<String>, Stop> {
        let (length, blocks) = (self.facts.block_length(), self.facts.capacity.last_lba.saturating_add(1));
        let span = |bytes: usize| (bytes.div_ceil(length) as u64).min(blocks);
        let (Some(start), Some(end)) =
            (self.read(0, span(START_BYTES))?, self.read(blocks - span(END_BYTES), span(END_BYTES))?)
        else {
            return Ok(Some("its first or last blocks cannot be read, so it may hold anything".into()));
        };
        Ok(signatures::on_disk(&start, &end, length).map(|name| format!("it holds {name}")))
    }

    /// Reads user data, unchecked if the protection information is in the way.
    fn read(&mut self, first: u64, blocks: u64) -> Result<Option<Vec<u8>>, Stop> {
        let mut data = Vec::new();
        let step = self.longest().min(128);
        for lba in (first..first + blocks).step_by(step as usize) {
            let count = step.min(first + blocks - lba);
            let mut cdb = self.block_cdb([0x28, 0x88], lba, count);
            let mut response =
                self.send(Nexus::First, &Order::reading(&cdb, count as usize * self.facts.block_length()))?;
            if let Some(interval) =
                self.facts.interval().filter(|_| response.answer.is(SenseKey::ABORTED_COMMAND, 0x10))
            {
                cdb = self.unchecked_cdb(cdb, 0x0009, lba, count);
                response =
                    self.send(Nexus::First, &Order::reading(&cdb, count as usize * self.facts.protected_length()))?;
                response.reply.data = crate::buffer::Buffer::from_wire(response.reply.data, interval).user;
            }
            if !response.answer.is_good() {
                return Ok(None);
            }
            data.append(&mut response.reply.data);
        }
        Ok(Some(data))
    }

    fn tape_contents(&mut self) -> Result<Option<String>, Stop> {
        let ready = self.test_unit_ready(Nexus::First)?;
        self.tape_changed = false;
        if ready.is(SenseKey::NOT_READY, 0x3A) {
            return Ok(None);
        }
        let length = self.capabilities.max_transfer.min(1 << 16);
        let timeout = Some(self.context.options.timeout.unwrap_or(Duration::from_secs(1800)));
        let rewound = self.rewind()?;
        // A drive that is fixed in explicit address mode takes only READ (16).
        let mut short = [0x08, 0, 0, 0, 0, 0];
        bytes::put(&mut short, 2..5, length as u64);
        let mut long = [0x88, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0];
        bytes::put(&mut long, 12..15, length as u64);
        let mut response = self.send(Nexus::First, &Order { timeout, ..Order::reading(&short, length) })?;
        if response.answer.code().is_some_and(|code| (code.asc, code.ascq) == (0x20, 0x06)) {
            response = self.send(Nexus::First, &Order { timeout, ..Order::reading(&long, length) })?;
        }
        self.rewind()?;
        let answer = &response.answer;
        let readable = answer.is_good() || answer.has_key(SenseKey::NO_SENSE) || answer.has_key(SenseKey::BLANK_CHECK);
        // Some drives call a tape that has never been written a medium error: RECORDED ENTITY NOT FOUND.
        let known = rewound && (readable || answer.is(SenseKey::MEDIUM_ERROR, 0x14));
        let unknown =
            || (!known).then(|| format!("its first block cannot be read ({answer}), so it may hold anything"));
        Ok(signatures::on_tape(&response.reply.data).map(|name| format!("it holds {name}")).or_else(unknown))
    }
}
