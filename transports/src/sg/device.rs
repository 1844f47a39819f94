//! The [`Transport`] over one open device node.

use super::hold::{self, Hold};
use super::ioctl::{self, Handle};
use super::outcome;
use super::sysfs::{NodeId, Presence, Refusal, Unit};
use super::workers::{QUEUE_DEPTH, Workers};
use crate::dix;
use crate::hazards::{self, Setting};
use crate::{Capabilities, Fault, Reply, Request, Tag, Transport};
use nix::errno::Errno;
use nix::fcntl::OFlag;
use piconform_scsi::{bytes, op};
use std::cell::OnceCell;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

const SHORTEST_CDB: usize = 6;
const ORDINARY_CDB: usize = 16;
const LONGEST_CDB: usize = 32;
/// Generous, because the kernel answers a time-out with resets.
const PROBE_TIMEOUT: Duration = Duration::from_secs(30);
/// How long the kernel may go on refusing the call itself, for lack of memory for instance.
const CALL_PATIENCE: Duration = Duration::from_secs(1);
const RESET_PAUSE: Duration = Duration::from_millis(10);
/// The drivers that have no handler for LOGICAL UNIT RESET.
const WITHOUT_UNIT_RESET: [&str; 2] = ["megaraid_sas", "storvsc_host"];
const RECOVERY_PAUSE: Duration = Duration::from_millis(250);

pub(crate) struct Device {
    handle: Handle,
    unit: Unit,
    presence: Presence,
    setting: Setting,
    max_transfer: usize,
    max_cdb: OnceCell<usize>,
    lun_in_cdb: Option<u8>,
    /// The node that serves as the second nexus.
    second: Option<PathBuf>,
    workers: Workers,
    hold: Hold,
}

impl Device {
    pub fn open(path: &Path) -> Result<Self, Fault> {
        let refuse = |refusal: Refusal| Fault::Address(format!("{} {refusal}", path.display()));
        // Identified before it is opened: merely opening some devices, a watchdog for one, has effects.
        let metadata = fs::metadata(path).map_err(|error| cannot_open(path, &error))?;
        let id = NodeId::of(&metadata).ok_or_else(|| refuse(Refusal::NotScsi))?;
        let unit = Unit::behind(Path::new("/"), &id).map_err(refuse)?;
        let presence = unit.presence().map_err(|error| cannot_open(path, &error))?;

        // Prefer the sg node, which has no side effects. Closing a disk node makes udev read the disk. The st driver
        // sends commands of its own, and refuses ours after a reset.
        let sg = unit.generic();
        let (file, generic) = match sg.as_ref().map(|node| open_node(&node.path(), &node.id, OFlag::O_RDWR)) {
            Some(Ok(file)) => (Ok(file), true),
            Some(Err(error)) if error.kind() == ErrorKind::ResourceBusy => (Err(error), true),
            _ => (open_node(path, &id, OFlag::O_RDWR), sg.is_some_and(|node| node.id == id)),
        };
        let file = file.map_err(|error| cannot_open(path, &error))?;
        let handle = Handle::new(file, generic).map_err(outcome::refused)?;
        let max_transfer = unit.max_transfer(handle.queue_limit().unwrap_or(Capabilities::default().max_transfer));
        let (setting, lun_in_cdb) = (unit.setting(), unit.lun_in_cdb());
        Ok(Self {
            handle,
            setting,
            unit,
            presence,
            max_transfer,
            max_cdb: OnceCell::new(),
            lun_in_cdb,
            second: None,
            workers: Workers::default(),
            hold: Hold::default(),
        })
    }

    pub fn with_second(self, path: &Path) -> Result<Self, Fault> {
        let other = Self::open(path)?.unit;
        let fault = match self.unit.paths().iter().position(|unit| *unit == other) {
            Some(0) => "is the same path as the target, so it gives no second I_T nexus",
            Some(_) => return Ok(Self { second: Some(path.to_owned()), ..self }),
            None => "does not lead to the target's logical unit",
        };
        Err(Fault::Address(format!("{} {fault}", path.display())))
    }

    pub fn unit(&self) -> &Unit {
        &self.unit
    }

    /// Every command goes through here, the transport's own too.
    fn send(&self, request: &Request<'_>) -> Result<Reply, Fault> {
        if let Some(reason) = hazards::objection(&self.setting, request.cdb) {
            return Err(Fault::Unsupported(reason.into()));
        }
        self.handle.run(request).map_err(|fault| self.unless_removed(fault))
    }

    fn unless_removed(&self, fault: Fault) -> Fault {
        if self.presence.has_ended() { removed() } else { fault }
    }

    /// Refuses a command that the kernel or the adapter would not carry as it is.
    fn check(&self, request: &Request<'_>) -> Result<(), Fault> {
        let (cdb, buffer) = (request.cdb.len(), request.data_in.max(request.data_out.len()));
        let obstacle = if request.data_in > 0 && !request.data_out.is_empty() {
            "a bidirectional command".to_owned()
        } else if cdb < SHORTEST_CDB || (cdb > ORDINARY_CDB && cdb > self.max_cdb()) {
            format!("a CDB of {cdb} bytes")
        } else if self
            .lun_in_cdb
            .zip(request.cdb.get(1))
            .is_some_and(|(lun, flags)| flags >> 5 != 0 && flags >> 5 != lun)
        {
            "a protect field to a SCSI-2 device, because the kernel writes the LUN over it".to_owned()
        } else if self.setting.driver == "megaraid_sas" && !self.setting.is_tape && ends_with_the_erasure(request) {
            "a format or an erase without IMMED, because its firmware ends each command after 255 s".to_owned()
        } else if buffer > self.max_transfer {
            format!("{buffer} bytes at once; the limit is {}", self.max_transfer)
        } else {
            return hazards::objection(&self.setting, request.cdb)
                .map_or(Ok(()), |reason| Err(Fault::Unsupported(reason.into())));
        };
        Err(Fault::Unsupported(format!("SG_IO on this adapter cannot carry {obstacle}")))
    }

    /// INQUIRY, padded to `cdb_len` bytes. It changes nothing, and leaves a unit attention pending.
    fn inquire(&self, cdb_len: usize) -> Result<Reply, Fault> {
        let mut cdb = vec![op::INQUIRY, 0, 0, 0, 36];
        cdb.resize(cdb_len, 0);
        self.send(&Request { cdb: &cdb, data_out: &[], data_in: 36, timeout: PROBE_TIMEOUT })
    }

    /// The kernel does not publish an adapter's limit, but fails a longer CDB before the adapter sees it.
    fn max_cdb(&self) -> usize {
        *self.max_cdb.get_or_init(|| {
            // More than one try, so that a passing fault does not cost the run its 32-byte cases.
            let mut tries = (0..3).map(|_| self.inquire(LONGEST_CDB));
            match tries.find(|result| matches!(result, Ok(_) | Err(Fault::Timeout(_)))) {
                Some(Ok(_)) => LONGEST_CDB,
                _ => ORDINARY_CDB,
            }
        })
    }
}

impl Transport for Device {
    fn execute(&mut self, request: &Request<'_>) -> Result<Reply, Fault> {
        self.check(request).and_then(|()| self.send(request))
    }

    fn submit(&mut self, tag: Tag, request: &Request<'_>) -> Result<(), Fault> {
        self.check(request)?;
        let (unit, presence, own) = (&self.unit, &self.presence, &self.handle);
        // The sg driver takes only 16 commands on one descriptor, and keeps a buffer for each descriptor.
        let open = || {
            let node = unit.generic().filter(|_| own.generic);
            // The node may be that of another device, which has taken the address.
            if presence.has_ended() {
                return Err(removed());
            }
            let file =
                node.map_or_else(|| own.file.try_clone(), |node| open_node(&node.path(), &node.id, OFlag::O_RDWR));
            Handle::new(file.map_err(|error| Fault::Host(format!("cannot open the node again: {error}")))?, own.generic)
                .map_err(outcome::refused)
        };
        self.workers.submit(tag, request, open)
    }

    fn complete(&mut self) -> Result<(Tag, Reply), Fault> {
        self.workers.complete().map_err(|fault| self.unless_removed(fault))
    }

    fn capabilities(&self) -> Capabilities {
        let reset = self.unit.may_reset() && !WITHOUT_UNIT_RESET.contains(&&*self.setting.driver);
        let (max_cdb, max_transfer, second_nexus) = (self.max_cdb(), self.max_transfer, self.second.is_some());
        Capabilities {
            max_cdb,
            max_transfer,
            reset,
            second_nexus,
            queue_depth: if self.setting.is_tape { 1 } else { QUEUE_DEPTH },
            ..Capabilities::default()
        }
    }

    fn describe(&self) -> Vec<(String, String)> {
        self.unit.describe()
    }

    fn route_with_pi(&self) -> Option<String> {
        let target = format!("dix:{}", self.unit.disk()?.path().display());
        Some(if self.setting.vendor == "LIO-ORG" || self.setting.driver == "tcm_loopback" {
            "LIO takes PI through vhost-scsi: export the back store there, and name vhost:WWPN/TPGT/LUN".to_owned()
        } else {
            dix::adapter::advice(&self.unit, &target)
        })
    }

    fn in_use(&self) -> Option<String> {
        hold::in_use(&self.unit)
    }

    fn hold(&mut self) -> Result<(), String> {
        self.hold = Hold::default();
        self.hold = hold::take(&self.unit, &self.handle.file, self.handle.generic)?;
        Ok(())
    }

    /// The st driver sets the time limit.
    fn report_rewind(&mut self, _timeout: Duration) -> Result<(), Fault> {
        let own = Some(&self.handle.file).filter(|_| !self.handle.generic && self.setting.is_tape);
        let told = self.hold.tape.as_ref().or(own).map_or(Ok(()), ioctl::rewind);
        told.map_err(|errno| Fault::Host(format!("the st driver did not rewind the tape: {errno}")))
    }

    fn open_lun(&mut self, lun: [u8; 8]) -> Result<Box<dyn Transport>, Fault> {
        // The kernel's number has the first of the four levels in its lowest 16 bits.
        let number = lun
            .as_chunks::<2>()
            .0
            .iter()
            .rev()
            .fold(0, |number, level| number << 16 | u64::from(u16::from_be_bytes(*level)));
        let node = self.unit.neighbour(number).and_then(|unit| unit.generic().or_else(|| unit.disk()));
        super::open(
            &node.ok_or_else(|| Fault::Unsupported("the kernel has no node for that logical unit".into()))?.path(),
        )
    }

    fn open_nexus(&mut self) -> Result<Box<dyn Transport>, Fault> {
        super::open(
            self.second.as_ref().ok_or_else(|| Fault::Unsupported("a second I_T nexus needs a second node".into()))?,
        )
    }

    /// The adapter's driver sets the time limit. The kernel refuses a reset while it resets another unit of the adapter.
    fn reset_unit(&mut self, timeout: Duration) -> Result<(), Fault> {
        let (start, mut result) = (Instant::now(), self.handle.reset_unit());
        while result == Err(Errno::EAGAIN) && start.elapsed() < timeout {
            std::thread::sleep(RESET_PAUSE);
            result = self.handle.reset_unit();
        }
        result.map_err(|errno| match errno {
            Errno::EACCES | Errno::EPERM => {
                Fault::Unsupported("a reset needs root, or CAP_SYS_ADMIN and CAP_SYS_RAWIO".into())
            }
            _ => self.unless_removed(Fault::Host(format!("the adapter did not reset the logical unit: {errno}"))),
        })
    }

    /// The kernel recovers the path by itself, so this waits until a command gets through.
    fn recover(&mut self, timeout: Duration) -> Result<(), Fault> {
        let start = Instant::now();
        loop {
            match self.inquire(SHORTEST_CDB) {
                Err(fault @ Fault::Permanent(_)) => return Err(fault),
                // Only a lost link or a silent device is worth a long wait.
                Err(Fault::Host(cause))
                    if cause.starts_with(outcome::CALL_FAILED) && start.elapsed() > CALL_PATIENCE =>
                {
                    return Err(Fault::Permanent(cause));
                }
                Err(_) if start.elapsed() + RECOVERY_PAUSE < timeout => std::thread::sleep(RECOVERY_PAUSE),
                result => return result.map(drop),
            }
        }
    }
}

fn removed() -> Fault {
    Fault::Permanent("the device has been removed".into())
}

/// Whether this is a disk's FORMAT UNIT or SANITIZE without IMMED, whose status may come hours later.
fn ends_with_the_erasure(request: &Request<'_>) -> bool {
    match request.cdb.first() {
        Some(&op::disk::FORMAT_UNIT) => !(bytes::flag(request.cdb, 1, 4) && bytes::flag(request.data_out, 1, 1)),
        Some(&op::disk::SANITIZE) => !bytes::flag(request.cdb, 1, 7),
        _ => false,
    }
}

/// Opens `path` only if it is the node `id`, and without waiting for a medium or another holder.
pub(crate) fn open_node(path: &Path, id: &NodeId, flags: OFlag) -> io::Result<File> {
    let confirm = |metadata: fs::Metadata| match NodeId::of(&metadata) {
        Some(found) if found == *id => Ok(()),
        _ => Err(io::Error::other("it now names another device")),
    };
    confirm(fs::metadata(path)?)?;
    // With O_NONBLOCK, direct I/O would fail whenever it had to wait.
    let flags = if flags.contains(OFlag::O_DIRECT) { flags } else { flags | OFlag::O_NONBLOCK };
    let mut options = File::options();
    options.read(true).write(flags.contains(OFlag::O_RDWR)).custom_flags(flags.bits());
    let file = options.open(path)?;
    confirm(file.metadata()?)?;
    Ok(file)
}

pub(crate) fn cannot_open(path: &Path, error: &io::Error) -> Fault {
    let path = path.display();
    match error.kind() {
        ErrorKind::NotFound => Fault::Address(format!(
            "{path} does not exist; `lsscsi -g` lists the devices, and /dev/sgN needs `modprobe sg`"
        )),
        ErrorKind::PermissionDenied => {
            Fault::Host(format!("no permission to open {path} for reading and writing; run as root"))
        }
        ErrorKind::ResourceBusy => Fault::Host(format!("{path} is held exclusively by another process")),
        _ => Fault::Host(format!("cannot open {path}: {error}")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn refusal(path: &Path) -> String {
        match Device::open(path) {
            Err(Fault::Address(message)) => message,
            other => panic!("{:?}", other.err()),
        }
    }

    #[test]
    fn what_is_no_device_is_refused_by_name() {
        let dir = tempfile::tempdir().unwrap();
        let file = dir.path().join("image");
        assert!(refusal(&file).contains("image does not exist"));
        fs::write(&file, "data").unwrap();
        assert!(refusal(&file).contains("image is not a SCSI device"));
        assert!(refusal(dir.path()).contains("is not a SCSI device"));
    }

    #[rstest::rstest]
    #[case::bare_format(&[0x04, 0x00], &[], true)]
    #[case::format(&[0x04, 0x10], &[0, 0x00, 0, 0], true)]
    #[case::immediate_format(&[0x04, 0x10], &[0, 0x02, 0, 0], false)]
    #[case::erase(&[0x48, 0x02], &[], true)]
    #[case::immediate_erase(&[0x48, 0x82], &[], false)]
    fn immed_decides_how_long_a_status_takes(#[case] cdb: &[u8], #[case] data_out: &[u8], #[case] is_long: bool) {
        assert_eq!(ends_with_the_erasure(&Request { cdb, data_out, data_in: 0, timeout: Duration::ZERO }), is_long);
    }

    #[test]
    fn missing_permission_is_explained() {
        let fault = cannot_open(Path::new("/dev/sg3"), &Errno::EACCES.into());
        assert_eq!(fault.to_string(), "no permission to open /dev/sg3 for reading and writing; run as root");
    }
}
