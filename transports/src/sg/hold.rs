//! Keeping this host's other users away from a logical unit for the length of a run.

use super::device::open_node;
use super::holders;
use super::sysfs::{Node, Unit};
use nix::fcntl::OFlag;
use std::fs::File;
use std::io::ErrorKind;
use std::time::{Duration, Instant};

/// udev opens a disk for a moment after each change, and so does blkid.
const BRIEF: Duration = Duration::from_secs(3);
const PAUSE: Duration = Duration::from_millis(100);

/// The nodes that are open for nobody else. Dropping it lets go of them.
#[derive(Default)]
pub(super) struct Hold {
    _disks: Vec<File>,
    /// The st driver's node, through which it is told of a rewind.
    pub tape: Option<File>,
}

/// Retries while the logical unit is in use, but only for as long as a brief user such as udev would need.
fn retry_while_in_use<T>(mut attempt: impl FnMut() -> Result<T, String>) -> Result<T, String> {
    let start = Instant::now();
    loop {
        match attempt() {
            Err(_) if start.elapsed() < BRIEF => std::thread::sleep(PAUSE),
            result => return result,
        }
    }
}

/// `None` if the node cannot be opened for another reason than its use. Such a node is of no use to others either.
fn claim(node: &Node, flags: OFlag) -> Result<Option<File>, String> {
    match open_node(&node.path(), &node.id, flags) {
        Ok(file) => Ok(Some(file)),
        Err(error) if error.kind() == ErrorKind::ResourceBusy => {
            Err(format!("{}, or a partition of it, is opened exclusively", node.path().display()))
        }
        Err(_) => Ok(None),
    }
}

/// Any claim on a disk or on a partition, from any namespace, makes an exclusive open fail, and the reverse.
fn claim_disks(paths: &[Unit]) -> Result<Vec<File>, String> {
    let claims = paths.iter().filter_map(Unit::disk).map(|disk| claim(&disk, OFlag::O_RDONLY | OFlag::O_EXCL));
    claims.filter_map(Result::transpose).collect()
}

fn check(unit: &Unit) -> Result<Vec<File>, String> {
    let paths = unit.paths();
    paths.iter().find_map(holders::find).map_or_else(|| claim_disks(&paths), Err)
}

fn read_only(unit: &Unit) -> Option<String> {
    let node = unit.paths().iter().find_map(Unit::read_only_node)?;
    Some(format!(
        "{} is read-only: the disk is write-protected, or `blockdev --setrw` lifts the host's own setting",
        node.path().display()
    ))
}

/// Why the unit must not be written now. Nothing is kept.
pub(super) fn in_use(unit: &Unit) -> Option<String> {
    read_only(unit).or_else(|| retry_while_in_use(|| check(unit)).err())
}

/// `own` is the transport's open node.
pub(super) fn take(unit: &Unit, own: &File, is_generic: bool) -> Result<Hold, String> {
    read_only(unit).map_or(Ok(()), Err)?;
    retry_while_in_use(|| {
        let disks = check(unit)?;
        // The lock stops a run whose descriptors we cannot see, in another container for instance.
        own.try_lock()
            .map_err(|_| "another piconform, or another program that locks the node, is using it".to_owned())?;
        // udev does not probe a disk whose node is locked.
        disks.iter().for_each(|disk| drop(disk.try_lock()));
        // The st driver lets only one process open a drive.
        let tape = match unit.tape().filter(|_| is_generic) {
            Some(node) => claim(&node, OFlag::O_RDONLY)?,
            None => None,
        };
        Ok(Hold { _disks: disks, tape })
    })
}
