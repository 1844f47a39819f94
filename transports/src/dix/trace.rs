//! A tracefs instance of our own, which hears of one disk's commands with protection information.

use super::event::Event;
use nix::fcntl::OFlag;
use nix::mount::{MntFlags, MsFlags, mount, umount2};
use std::fs::{self, File};
use std::io::{self, ErrorKind, Read};
use std::os::fd::AsRawFd;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU32, Ordering};

const TRACEFS: &str = "/sys/kernel/tracing";
const EVENT: &str = "events/scsi/scsi_dispatch_cmd_done";
const PREFIX: &str = "piconform-";

/// The folder of an instance, which is removed with this.
struct Instance {
    path: PathBuf,
    /// The path leads through this.
    _root: File,
}

impl Drop for Instance {
    fn drop(&mut self) {
        let _ = fs::remove_dir(&self.path);
    }
}

pub(super) struct Trace {
    // An instance cannot be removed while its pipe is open, so the pipe goes first.
    pipe: File,
    _instance: Instance,
}

impl Trace {
    /// `address` is the disk's host, channel, target and LUN.
    pub fn start(address: [u64; 4]) -> io::Result<Self> {
        static COUNT: AtomicU32 = AtomicU32::new(0);
        let name = format!("{PREFIX}{}-{}", std::process::id(), COUNT.fetch_add(1, Ordering::Relaxed));
        let root = open_tracefs(&name)?;
        let instances = PathBuf::from(format!("/proc/self/fd/{}/instances", root.as_raw_fd()));
        remove_abandoned(&instances);
        fs::create_dir(instances.join(&name))?;
        let instance = Instance { path: instances.join(name), _root: root };
        let pipe =
            File::options().read(true).custom_flags(OFlag::O_NONBLOCK.bits()).open(instance.path.join("trace_pipe"))?;
        let [host, channel, id, lun] = address;
        let filter = format!("host_no == {host} && channel == {channel} && id == {id} && lun == {lun} && prot_op != 0");
        fs::write(instance.path.join(EVENT).join("filter"), filter)?;
        fs::write(instance.path.join(EVENT).join("enable"), "1")?;
        Ok(Self { pipe, _instance: instance })
    }

    /// The commands that have ended since the last call.
    pub fn events(&mut self) -> io::Result<Vec<Event>> {
        let mut text = Vec::new();
        match self.pipe.read_to_end(&mut text) {
            Err(error) if error.kind() != ErrorKind::WouldBlock => Err(error),
            _ => Ok(String::from_utf8_lossy(&text).lines().filter_map(Event::parse).collect()),
        }
    }
}

/// Where tracefs is not mounted, a mount of our own is detached at once. It then lasts as long as the returned file.
fn open_tracefs(name: &str) -> io::Result<File> {
    if Path::new(TRACEFS).join("instances").try_exists()? {
        return File::open(TRACEFS);
    }
    let point = std::env::temp_dir().join(name);
    fs::create_dir(&point)?;
    let root = mount(Some("tracefs"), &point, Some("tracefs"), MsFlags::empty(), None::<&str>).map(|()| {
        let root = File::open(&point);
        umount2(&point, MntFlags::MNT_DETACH).map_err(io::Error::from).and(root)
    });
    let _ = fs::remove_dir(&point);
    root?
}

/// Removes the instances of runs that were killed.
fn remove_abandoned(instances: &Path) {
    for entry in fs::read_dir(instances).into_iter().flatten().flatten() {
        let name = entry.file_name();
        let owner = name.to_str().and_then(|name| name.strip_prefix(PREFIX)?.split_once('-')?.0.parse::<u32>().ok());
        if owner.is_some_and(|process| !Path::new(&format!("/proc/{process}")).exists()) {
            let _ = fs::remove_dir(entry.path());
        }
    }
}
