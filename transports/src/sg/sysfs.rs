//! What sysfs and procfs say about a device node. Nothing here opens a device.

use crate::hazards::Setting;
use nix::sys::stat::{major, minor};
use piconform_scsi::pi::ProtectionType;
use std::fs::{self, File, Metadata};
use std::io;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

/// A device node's identity, whatever path leads to it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum NodeId {
    /// `major:minor` of a block node.
    Block(String),
    /// `major:minor` of a character node.
    Char(String),
}

impl NodeId {
    pub fn of(metadata: &Metadata) -> Option<Self> {
        let number = format!("{}:{}", major(metadata.rdev()), minor(metadata.rdev()));
        match metadata.file_type() {
            kind if kind.is_block_device() => Some(Self::Block(number)),
            kind if kind.is_char_device() => Some(Self::Char(number)),
            _ => None,
        }
    }
}

/// One of the nodes that the kernel made for a logical unit.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Node {
    /// The kernel's name, such as `sg3` or `sdb1`.
    pub name: String,
    pub id: NodeId,
    /// Its directory in sysfs.
    pub dir: PathBuf,
}

impl Node {
    fn at(dir: PathBuf, id: fn(String) -> NodeId) -> Option<Self> {
        Some(Self { name: last_name(&dir)?, id: id(text(dir.join("dev"))?), dir })
    }

    pub fn path(&self) -> PathBuf {
        Path::new("/dev").join(&self.name)
    }
}

/// Why a node is no way to a logical unit.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Refusal {
    #[error("cannot be identified, because sysfs is not mounted on /sys")]
    NoSysfs,
    #[error("is not a SCSI device; name /dev/sgN, a whole SCSI disk or /dev/nstN")]
    NotScsi,
    #[error("is a partition, but SCSI commands address the whole disk; name /dev/{0} if you mean all of it")]
    Partition(String),
    #[error("rewinds the tape when it is closed; name /dev/n{0}")]
    Rewinds(String),
    #[error("is a kind of SCSI node that piconform cannot use; name the device's /dev/sgN")]
    OtherDriver,
}

/// What stands in the guard field of the PI between the block layer and an adapter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Guard {
    Crc,
    IpChecksum,
}

/// A disk as the sd driver saw it when it last looked.
#[derive(Debug)]
pub(crate) struct BlockView {
    pub protection: Option<ProtectionType>,
    /// `None` if the block layer exchanges no protection information with the adapter.
    pub guard: Option<Guard>,
    /// The driver sends READ (16) and WRITE (16) whatever the capacity, for command duration limits or for zones.
    pub needs_16_bytes: bool,
    pub block_length: usize,
    pub blocks: u64,
    /// The most bytes that the block layer puts in one command.
    pub max_request: usize,
}

/// A SCSI logical unit as the kernel sees it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Unit {
    /// The directory that holds `sys` and `proc`.
    pub root: PathBuf,
    dir: PathBuf,
}

/// Tells whether the kernel has removed a unit. A unit that returns at its old SCSI address gets a new folder with the
/// old name, and never comes back under an open node.
pub(crate) struct Presence {
    folder: File,
    path: PathBuf,
}

impl Presence {
    pub fn has_ended(&self) -> bool {
        let inode = |metadata: io::Result<Metadata>| metadata.ok().map(|metadata| metadata.ino());
        inode(fs::metadata(&self.path)).is_none_or(|now| Some(now) != inode(self.folder.metadata()))
    }
}

impl Unit {
    /// Finds the unit behind a node that is safe to open and to send SG_IO to.
    pub fn behind(root: &Path, id: &NodeId) -> Result<Self, Refusal> {
        let index = root.join("sys/dev");
        let link = match id {
            NodeId::Block(number) => index.join("block").join(number),
            NodeId::Char(number) => index.join("char").join(number),
        };
        let node = link.canonicalize().map_err(|_| if index.exists() { Refusal::NotScsi } else { Refusal::NoSysfs })?;
        let whole = node.parent().filter(|_| node.join("partition").exists());
        let dir = whole.unwrap_or(&node).join("device").canonicalize().map_err(|_| Refusal::NotScsi)?;
        if subsystem(&dir).as_deref() != Some("scsi") {
            return Err(Refusal::NotScsi);
        }
        if let Some(disk) = whole.and_then(last_name) {
            return Err(Refusal::Partition(disk));
        }
        match (subsystem(&node).as_deref(), last_name(&node)) {
            (Some("scsi_tape"), Some(name)) if !name.starts_with('n') => Err(Refusal::Rewinds(name)),
            (Some("scsi_generic" | "scsi_tape" | "block"), _) => Ok(Self { root: root.into(), dir }),
            _ => Err(Refusal::OtherDriver),
        }
    }

    fn nodes(&self, class: &str, id: fn(String) -> NodeId) -> impl Iterator<Item = Node> {
        entries(self.dir.join(class)).into_iter().filter_map(move |dir| Node::at(dir, id))
    }

    pub fn generic(&self) -> Option<Node> {
        self.nodes("scsi_generic", NodeId::Char).next()
    }

    pub fn disk(&self) -> Option<Node> {
        self.nodes("block", NodeId::Block).next()
    }

    pub fn partitions(&self) -> Vec<Node> {
        let inside = self.disk().map(|disk| entries(disk.dir)).unwrap_or_default();
        let partitions = inside.into_iter().filter(|dir| dir.join("partition").exists());
        partitions.filter_map(|dir| Node::at(dir, NodeId::Block)).collect()
    }

    /// The st driver's node that does not rewind.
    pub fn tape(&self) -> Option<Node> {
        self.nodes("scsi_tape", NodeId::Char).find(|node| node.name.starts_with('n'))
    }

    /// Every node through which a program can hold the unit.
    pub fn all_nodes(&self) -> Vec<Node> {
        let characters =
            ["scsi_tape", "scsi_generic", "bsg"].into_iter().flat_map(|class| self.nodes(class, NodeId::Char));
        characters.chain(self.disk()).chain(self.partitions()).collect()
    }

    /// The disk or partition that the kernel lets nobody write, if there is one.
    pub fn read_only_node(&self) -> Option<Node> {
        self.disk().into_iter().chain(self.partitions()).find(|node| text(node.dir.join("ro")).as_deref() == Some("1"))
    }

    /// This unit first, then the same logical unit as each of this host's other paths shows it.
    pub fn paths(&self) -> Vec<Self> {
        let own = text(self.dir.join("wwid"));
        let all = entries(self.root.join("sys/bus/scsi/devices")).into_iter().filter_map(|dir| dir.canonicalize().ok());
        let same = all.filter(|dir| own.is_some() && *dir != self.dir && text(dir.join("wwid")) == own);
        std::iter::once(self.dir.clone()).chain(same).map(|dir| Self { root: self.root.clone(), dir }).collect()
    }

    /// Another logical unit of the same target, if the kernel has found it.
    pub fn neighbour(&self, lun: u64) -> Option<Self> {
        let [host, channel, target, _] = self.address()?;
        let dir = self.dir.with_file_name(format!("{host}:{channel}:{target}:{lun}"));
        dir.exists().then(|| Self { root: self.root.clone(), dir })
    }

    /// For a device of SCSI-2 or before, the LUN that the kernel writes over the top three bits of each CDB's byte 1.
    pub fn lun_in_cdb(&self) -> Option<u8> {
        // The kernel counts SCSI-1 as 1 and SCSI-2 as 3.
        let is_old = matches!(text(self.dir.join("scsi_level"))?.parse(), Ok(1..=3_u8));
        Some(self.address()?[3] as u8 & 7).filter(|_| is_old)
    }

    pub fn presence(&self) -> io::Result<Presence> {
        Ok(Presence { folder: File::open(&self.dir)?, path: self.dir.clone() })
    }

    pub fn module_parameter(&self, module: &str, name: &str) -> Option<i64> {
        text(self.root.join("sys/module").join(module).join("parameters").join(name))?.parse().ok()
    }

    /// The host, channel, target and LUN.
    pub fn address(&self) -> Option<[u64; 4]> {
        let numbers: Option<Vec<u64>> = last_name(&self.dir)?.split(':').map(|number| number.parse().ok()).collect();
        numbers?.try_into().ok()
    }

    pub fn block_view(&self) -> Option<BlockView> {
        const SECTOR: u64 = 512;
        let disk = self.disk()?.dir;
        let block_length = self.queue_attribute("logical_block_size").filter(|&length| length > 0)?;
        let protection = text(entries(self.dir.join("scsi_disk")).first()?.join("protection_type"))?.parse().ok()?;
        Some(BlockView {
            protection: ProtectionType::from_number(protection).filter(|&found| found != ProtectionType::Type0),
            guard: match text(disk.join("integrity/format")).unwrap_or_default().rsplit('-').next() {
                Some("CRC") => Some(Guard::Crc),
                Some("IP") => Some(Guard::IpChecksum),
                _ => None,
            },
            needs_16_bytes: text(self.dir.join("cdl_supported")).is_some_and(|flag| flag == "1")
                || text(disk.join("queue/zoned")).is_some_and(|model| model == "host-managed"),
            block_length,
            blocks: text(disk.join("size"))?.parse::<u64>().ok()?.checked_mul(SECTOR)? / block_length as u64,
            max_request: self.max_transfer(0).min(self.queue_attribute("max_sectors_kb")?.saturating_mul(1024)),
        })
    }

    /// What the table of hazards asks about. The kernel has it from its own INQUIRY.
    pub fn setting(&self) -> Setting {
        let (facts, attribute) = (self.describe(), |name: &str| text(self.dir.join(name)).unwrap_or_default());
        let fact = |wanted: &str| facts.iter().find(|(name, _)| name == wanted).cloned().unwrap_or_default().1;
        Setting {
            driver: fact("driver"),
            kernel: fact("kernel"),
            vendor: attribute("vendor"),
            product: attribute("model"),
            is_tape: attribute("type") == "1",
        }
    }

    /// The directory `hostN` of the adapter.
    fn host(&self) -> Option<&Path> {
        self.dir.ancestors().find(|dir| dir.join("scsi_host").is_dir())
    }

    fn host_attribute(&self, name: &str) -> Option<String> {
        let host = self.host()?;
        text(host.join("scsi_host").join(host.file_name()?).join(name))
    }

    fn queue_attribute(&self, name: &str) -> Option<usize> {
        text(self.disk()?.dir.join("queue").join(name))?.parse().ok()
    }

    /// The largest buffer that the adapter can always map. `reported` serves where there is no disk queue.
    pub fn max_transfer(&self, reported: usize) -> usize {
        const SMALLEST_PAGE: usize = 4096;
        // Drivers without a limit report gigabytes, which the sg driver could not allocate.
        const CEILING: usize = 32 << 20;
        let bytes = self.queue_attribute("max_hw_sectors_kb").map_or(reported, |kib| kib.saturating_mul(1024));
        let segments =
            self.queue_attribute("max_segments").or_else(|| self.host_attribute("sg_tablesize")?.parse().ok());
        // At worst each page is a segment, and a buffer that starts inside a page needs one more.
        let mappable = segments.map_or(CEILING, |count| (count.max(2) - 1).saturating_mul(SMALLEST_PAGE));
        bytes.min(mappable).min(CEILING)
    }

    /// Whether this process has CAP_SYS_RAWIO and CAP_SYS_ADMIN, which a reset needs.
    pub fn may_reset(&self) -> bool {
        const NEEDED: u64 = 1 << 17 | 1 << 21;
        let status = text(self.root.join("proc/self/status")).unwrap_or_default();
        let effective =
            status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("CapEff:")?.trim(), 16).ok());
        effective.is_some_and(|bits| bits & NEEDED == NEEDED)
    }

    pub fn describe(&self) -> Vec<(String, String)> {
        let pci = self.dir.ancestors().find(|dir| subsystem(dir).as_deref() == Some("pci"));
        let pci_id = |dir: &Path, name: &str| Some(text(dir.join(name))?.trim_start_matches("0x").to_owned());
        let model = ["board_name", "model_name", "modelname"].into_iter().find_map(|name| self.host_attribute(name));
        let ids = pci.and_then(|dir| Some(format!("PCI {}:{}", pci_id(dir, "vendor")?, pci_id(dir, "device")?)));
        let adapter: Vec<String> = [self.host().and_then(last_name), model, ids].into_iter().flatten().collect();
        let named = self.host_attribute("proc_name").filter(|name| name != "(null)");
        let driver = named.or_else(|| last_name(&fs::read_link(pci?.join("driver")).ok()?));
        let facts = [
            ("transport", Some("SG_IO".to_owned())),
            ("adapter", (!adapter.is_empty()).then(|| adapter.join(", "))),
            ("driver", driver),
            ("kernel", text(self.root.join("proc/sys/kernel/osrelease"))),
        ];
        facts.into_iter().filter_map(|(name, value)| Some((name.to_owned(), value?))).collect()
    }
}

/// A file's trimmed contents, unless it is missing or empty. Mount points need not be UTF-8.
pub(super) fn text(path: PathBuf) -> Option<String> {
    Some(String::from_utf8_lossy(&fs::read(path).ok()?).trim().to_owned()).filter(|text| !text.is_empty())
}

/// A directory's entries in order, or none if it cannot be read.
pub(super) fn entries(dir: PathBuf) -> Vec<PathBuf> {
    let mut paths: Vec<PathBuf> = fs::read_dir(dir).into_iter().flatten().flatten().map(|entry| entry.path()).collect();
    paths.sort();
    paths
}

pub(super) fn last_name(path: &Path) -> Option<String> {
    Some(path.file_name()?.to_string_lossy().into_owned())
}

fn subsystem(dir: &Path) -> Option<String> {
    last_name(&fs::read_link(dir.join("subsystem")).ok()?)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sg::fake_host::{DISK, FakeHost, HOST};
    use rstest::rstest;

    #[rstest]
    #[case::sg(NodeId::Char("21:0".into()), Ok("sg0"))]
    #[case::disk(NodeId::Block("8:16".into()), Ok("sg0"))]
    #[case::tape(NodeId::Char("9:128".into()), Ok("sg1"))]
    #[case::partition(NodeId::Block("8:17".into()), Err(Refusal::Partition("sdb".into())))]
    #[case::rewinding(NodeId::Char("9:0".into()), Err(Refusal::Rewinds("st0".into())))]
    #[case::bsg(NodeId::Char("247:0".into()), Err(Refusal::OtherDriver))]
    #[case::virtio(NodeId::Block("254:0".into()), Err(Refusal::NotScsi))]
    #[case::virtio_partition(NodeId::Block("254:1".into()), Err(Refusal::NotScsi))]
    #[case::block_twin_of_an_sg_number(NodeId::Block("21:0".into()), Err(Refusal::NotScsi))]
    fn a_node_leads_to_its_unit_or_is_refused(#[case] id: NodeId, #[case] expected: Result<&str, Refusal>) {
        let host = FakeHost::new();
        let found = Unit::behind(host.root(), &id).map(|unit| unit.generic().unwrap().name);
        assert_eq!(found, expected.map(String::from));
    }

    #[test]
    fn a_missing_sysfs_is_named() {
        let empty = tempfile::tempdir().unwrap();
        assert_eq!(Unit::behind(empty.path(), &NodeId::Char("21:0".into())).unwrap_err(), Refusal::NoSysfs);
    }

    #[test]
    fn a_unit_stays_removed_when_another_takes_its_address() {
        let host = FakeHost::new();
        let presence = host.disk().presence().unwrap();
        assert!(!presence.has_ended());
        fs::remove_dir_all(host.root().join(DISK)).unwrap();
        assert!(presence.has_ended());
        host.write(&format!("{DISK}/type"), "0");
        assert!(presence.has_ended());
    }

    #[test]
    fn the_path_is_described() {
        let host = FakeHost::new();
        let facts: Vec<String> = host.disk().describe().iter().map(|(name, value)| format!("{name}={value}")).collect();
        assert_eq!(facts, ["transport=SG_IO", "adapter=host2, PCI 1000:0097", "driver=mpt3sas", "kernel=6.12.0"]);
    }

    #[test]
    fn the_transfer_limit_is_the_tightest_one() {
        let host = FakeHost::new();
        assert_eq!(host.tape().max_transfer(65536), 65536);
        assert_eq!(host.tape().max_transfer(usize::MAX), 127 * 4096);
        host.write(&format!("{HOST}/scsi_host/host2/sg_tablesize"), "65535");
        assert_eq!(host.tape().max_transfer(usize::MAX), 32 << 20);
        host.write(&format!("{DISK}/block/sdb/queue/max_hw_sectors_kb"), "256");
        assert_eq!(host.disk().max_transfer(65536), 256 * 1024);
    }

    #[rstest]
    #[case("000001ffffffffff", true)]
    #[case("0000000000020000", false)]
    #[case("0000000000200000", false)]
    fn a_reset_needs_both_capabilities(#[case] bits: &str, #[case] expected: bool) {
        let host = FakeHost::new();
        host.write("proc/self/status", &format!("Name:\tpiconform\nCapEff:\t{bits}\n"));
        assert_eq!(host.disk().may_reset(), expected);
    }
}
