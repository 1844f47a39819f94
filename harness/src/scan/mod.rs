//! A scan of a disk's medium. It sends only commands that read, and checks each interval on the host.

mod check;
mod disk;
mod report;
#[cfg(test)]
mod tests;

pub(crate) use report::Report;

use crate::device::journal::JournalWriter;
use crate::device::watch::Unwatched;
use crate::device::{Answer, Clock, Completion, Device, DeviceError, Io, Settings};
use check::Checker;
use disk::{Disk, ScanError};
use indicatif::ProgressBar;
use piconform_scsi::Status;
use piconform_scsi::asc::{self, qualified};
use piconform_scsi::sense::SenseKey;
use piconform_transports::Transport;
use report::{Field, Medium};
use std::ops::{ControlFlow, Range};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

const DEFAULT_TRANSFER_BYTES: usize = 256 << 10;
const MAX_TRANSFER_BYTES: usize = 4 << 20;
/// The reads that are prepared at a time. The queue drains between batches, so they are long.
const BATCH: usize = 4096;

pub(crate) struct Options<'a> {
    pub first: u64,
    /// `None` is the end of the medium.
    pub last: Option<u64>,
    pub depth: usize,
    /// The blocks in one read.
    pub transfer: Option<u32>,
    pub app_tag: Option<u16>,
    pub timeout: Duration,
    pub interrupt: &'a AtomicBool,
    pub progress: ProgressBar,
    pub clock: &'a dyn Clock,
}

/// Scans the disk behind `transport`. An error is a refusal: this device or path cannot be scanned at all.
pub(crate) fn scan(transport: Box<dyn Transport>, target: String, options: &Options<'_>) -> Result<Report, String> {
    let (timeout, journal) = (Some(options.timeout), JournalWriter::default());
    let settings = Settings {
        timeout,
        force: false,
        allow_wear: false,
        allow_sanitize: false,
        scratch: &[],
        watch: &Unwatched,
        journal,
        clock: options.clock,
        names: None,
    };
    // The device gets no consent, so its safety gate passes only commands that change nothing.
    let mut device = Device::new("", transport, settings);
    let (disk, lbas) = match prepare(&mut device, options) {
        Ok(prepared) => prepared,
        Err(ScanError::Refused(reason)) => return Err(format!("cannot scan {target}: {reason}")),
        Err(ScanError::Stopped(reason)) => {
            let mut report = Report::unreached(target, reason);
            report.notes = device.notes();
            return Ok(report);
        }
    };
    device.begin(crate::Consent::None);
    let wanted = options.transfer.map_or(DEFAULT_TRANSFER_BYTES / disk.block_length, |blocks| blocks as usize);
    let path_limit = device.capabilities().max_transfer.min(MAX_TRANSFER_BYTES) / disk.wire_length();
    let transfer = (wanted.min(path_limit) as u64).min(disk.max_transfer).max(1);
    let checker = Checker::new(&disk, options.app_tag);
    let medium = Medium::new(&disk, &checker, &lbas, transfer, options.depth);
    options.progress.set_length((lbas.end - lbas.start).saturating_mul(disk.block_length as u64));

    let mut scan = Scan { disk: &disk, checker, options, transfer, left: lbas, report: Report::new(target, medium) };
    let start = Instant::now();
    let stopped = scan.run(&mut device).err().map(|(ScanError::Refused(reason) | ScanError::Stopped(reason))| reason);
    scan.report.notes = device.notes();
    Ok(scan.report.finish(start.elapsed(), stopped))
}

fn prepare(device: &mut Device<'_>, options: &Options<'_>) -> Result<(Disk, Range<u64>), ScanError> {
    let disk = Disk::discover(device)?;
    let last = options.last.unwrap_or(disk.last_lba);
    if options.first.max(last) > disk.last_lba {
        return Err(ScanError::Refused(format!("the range goes past the last block, {}", disk.last_lba)));
    }
    disk.check_path_carries_pi(device, options.first)?;
    Ok((disk, options.first..last + 1))
}

struct Scan<'a> {
    disk: &'a Disk,
    checker: Checker,
    options: &'a Options<'a>,
    transfer: u64,
    /// The blocks that are still to be read.
    left: Range<u64>,
    report: Report,
}

impl Scan<'_> {
    fn run(&mut self, device: &mut Device<'_>) -> Result<(), ScanError> {
        while !self.left.is_empty() {
            self.stream(device)?;
            if !self.left.is_empty() {
                self.read_with_retries(device, self.transfer.min(self.left.end - self.left.start))?;
            }
        }
        Ok(())
    }

    fn interrupted(&self) -> bool {
        self.options.interrupt.load(Ordering::Relaxed)
    }

    /// Keeps reads in flight until a batch is done, or one of them is anything but plainly good.
    fn stream(&mut self, device: &mut Device<'_>) -> Result<(), ScanError> {
        let (disk, end) = (self.disk, self.left.end);
        let reads = self.left.clone().step_by(self.transfer as usize).take(BATCH).map(|lba| {
            let blocks = self.transfer.min(end - lba);
            (disk.read(lba, blocks), blocks as usize * disk.wire_length())
        });
        let reads: Vec<_> = reads.collect();
        let reads: Vec<Io<'_>> = reads.iter().map(|(cdb, data_in)| Io::reading(cdb, *data_in)).collect();
        let mut reformatted = None;
        let depth = if self.options.depth > 1 && device.may_queue()? { self.options.depth } else { 1 };
        let outcome = device.read_many(&reads, depth, &mut |index, reply| {
            if reply.status != Status::GOOD || reply.data.len() != reads[index].data_in {
                // The device reports this unit attention only once, so a retry would not see it.
                let answer = Answer::new(reply.status, &reply.sense);
                reformatted = Some(answer).filter(|answer| answer.code() == Some(disk::CAPACITY_CHANGED));
                return ControlFlow::Break(());
            }
            self.accept(&reply.data);
            if self.interrupted() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        match (reformatted, outcome) {
            (Some(answer), _) => Err(self.failure(&answer)),
            (None, Err(DeviceError::Fault(fault))) => {
                device.recover().map_err(|again| ScanError::Stopped(format!("{fault}; then {again}")))
            }
            (None, outcome) => Ok(outcome?),
        }
    }

    fn failure(&self, answer: &Answer) -> ScanError {
        ScanError::Stopped(format!("the read of block {} failed with {answer}", self.left.start))
    }

    /// Reads the next blocks with retries, and then one at a time if the device cannot give them all.
    fn read_with_retries(&mut self, device: &mut Device<'_>, blocks: u64) -> Result<(), ScanError> {
        if self.interrupted() {
            return Err(ScanError::Stopped("interrupted".into()));
        }
        let (lba, length) = (self.left.start, blocks as usize * self.disk.wire_length());
        let Completion { reply, answer, .. } = disk::send(device, &self.disk.read(lba, blocks), length)?;
        match bad_field(&answer) {
            Some(_) if blocks > 1 => (0..blocks).try_for_each(|_| self.read_with_retries(device, 1))?,
            Some(field) => {
                self.report.note(field, lba, || format!("the read failed with {answer}"));
                self.advance(1);
            }
            None if !answer.is_good() => return Err(self.failure(&answer)),
            None if reply.data.len() != length => {
                let received = reply.data.len();
                return Err(ScanError::Stopped(format!(
                    "the read of block {lba} gave {received} bytes instead of {length}"
                )));
            }
            None => self.accept(&reply.data),
        }
        Ok(())
    }

    fn accept(&mut self, data: &[u8]) {
        self.checker.check(self.left.start, data, &mut self.report);
        self.advance((data.len() / self.disk.wire_length()) as u64);
    }

    fn advance(&mut self, blocks: u64) {
        self.left.start += blocks;
        self.report.blocks_done += blocks;
        self.options.progress.inc(blocks * self.disk.block_length as u64);
    }
}

/// What a failed read says about the blocks themselves. Some devices and adapters check even when told not to.
fn bad_field(answer: &Answer) -> Option<Field> {
    let code = answer.code().filter(|_| !answer.is_good())?;
    match (code.asc, code.ascq) {
        qualified::GUARD_CHECK_FAILED => Some(Field::Guard),
        qualified::APPLICATION_TAG_CHECK_FAILED => Some(Field::AppTag),
        qualified::REFERENCE_TAG_CHECK_FAILED => Some(Field::RefTag),
        // MEDIUM FORMAT CORRUPTED is about the whole medium.
        (asc::MEDIUM_FORMAT_CORRUPTED, _) => None,
        _ => (code.key == SenseKey::MEDIUM_ERROR).then_some(Field::Unreadable),
    }
}
