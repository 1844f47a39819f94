//! Who else on this host uses a logical unit, as far as sysfs and procfs tell.

use super::sysfs::{Node, NodeId, Unit, entries, last_name, text};
use std::fs;
use std::path::Path;

/// The first use found, as text.
pub(super) fn find(unit: &Unit) -> Option<String> {
    let root = &unit.root;
    let block_use = |node: Node| {
        let usage = mount(root, &node).or_else(|| swap(root, &node)).or_else(|| stacked(&node))?;
        Some(format!("{} {usage}", node.path().display()))
    };
    unit.disk().into_iter().chain(unit.partitions()).find_map(block_use).or_else(|| process(root, &unit.all_nodes()))
}

fn mount(root: &Path, node: &Node) -> Option<String> {
    let table = text(root.join("proc/self/mountinfo")).unwrap_or_default();
    let listed = table.lines().find_map(|line| {
        let (mount, file_system) = line.split_once(" - ")?;
        let [_, _, number, _, point, ..] = mount.split(' ').collect::<Vec<_>>()[..] else {
            return None;
        };
        // Btrfs lists a made-up device number, so only the source gives it away.
        let source = Path::new(file_system.split(' ').nth(1)?);
        let ours = node.id == NodeId::Block(number.into()) || source == node.path();
        ours.then(|| format!("is mounted on {}", point.replace("\\040", " ")))
    });
    // ext4 and XFS also show here what is mounted in other mount namespaces.
    listed.or_else(|| {
        let driver = entries(root.join("sys/fs")).into_iter().find(|driver| driver.join(&node.name).exists())?;
        Some(format!("is mounted as {}", last_name(&driver)?))
    })
}

fn swap(root: &Path, node: &Node) -> Option<String> {
    let table = text(root.join("proc/swaps"))?;
    let mut areas = table.lines().filter_map(|line| line.split_whitespace().next());
    areas.any(|area| Path::new(area) == node.path()).then(|| "is in use as swap".into())
}

/// LVM, RAID, multipath and dm-crypt.
fn stacked(node: &Node) -> Option<String> {
    Some(format!("is held by {}", last_name(entries(node.dir.join("holders")).first()?)?))
}

/// Another process that has one of these nodes open, exclusively or not.
fn process(root: &Path, nodes: &[Node]) -> Option<String> {
    let ourselves = fs::read_link(root.join("proc/self")).ok().and_then(|link| last_name(&link));
    entries(root.join("proc")).into_iter().find_map(|dir| {
        let pid = last_name(&dir).filter(|name| name.parse::<u32>().is_ok() && Some(name) != ourselves.as_ref())?;
        let held = entries(dir.join("fd")).into_iter().find_map(|descriptor| {
            // Only device paths are followed: a file on a dead network mount would hang us.
            let path = fs::read_link(&descriptor).ok().filter(|path| path.starts_with("/dev"))?;
            let id = fs::metadata(&descriptor).ok().and_then(|metadata| NodeId::of(&metadata));
            nodes.iter().find(|node| Some(&node.id) == id.as_ref() || node.path() == path)
        })?;
        let program = text(dir.join("comm")).unwrap_or_default();
        Some(format!("{} is held open by process {pid} ({program})", held.path().display()))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sg::fake_host::{DISK, FakeHost};
    use rstest::rstest;

    const MOUNTS: &str = "proc/self/mountinfo";

    #[rstest]
    #[case(MOUNTS, "30 1 8:16 / /srv rw - ext4 /dev/root rw", Some("/dev/sdb is mounted on /srv"))]
    #[case(MOUNTS, "30 1 8:17 / /a\\040b rw shared:1 - xfs /dev/x rw", Some("/dev/sdb1 is mounted on /a b"))]
    #[case(MOUNTS, "30 1 0:41 / /pool rw - btrfs /dev/sdb1 rw", Some("/dev/sdb1 is mounted on /pool"))]
    #[case(MOUNTS, "30 1 8:160 / /other rw - ext4 /dev/sdba rw", None)]
    #[case("sys/fs/ext4/sdb1/errors_count", "0", Some("/dev/sdb1 is mounted as ext4"))]
    #[case("proc/swaps", "Filename Type\n/dev/sdb1 partition", Some("/dev/sdb1 is in use as swap"))]
    #[case("proc/swaps", "Filename Type\n/dev/sdb10 partition", None)]
    #[case(&format!("{DISK}/block/sdb/holders/dm-3"), "", Some("/dev/sdb is held by dm-3"))]
    #[case(&format!("{DISK}/block/sdb/sdb1/holders/md0"), "", Some("/dev/sdb1 is held by md0"))]
    fn a_disk_in_use_is_found_from_its_sg_node(#[case] file: &str, #[case] text: &str, #[case] found: Option<&str>) {
        let host = FakeHost::new();
        host.write(file, text);
        assert_eq!(find(&host.disk()).as_deref(), found);
        assert_eq!(find(&host.tape()), None);
    }

    #[rstest]
    fn a_disk_is_in_use_when_another_process_has_any_of_its_nodes_open(
        #[values("/dev/sg0", "/dev/sdb", "/dev/sdb1")] node: &str,
    ) {
        let host = FakeHost::new();
        host.link("proc/42/fd/3", node);
        host.write("proc/42/comm", "dd");
        assert_eq!(find(&host.disk()).unwrap(), format!("{node} is held open by process 42 (dd)"));
    }

    #[test]
    fn a_tape_is_in_use_when_another_process_holds_it() {
        let host = FakeHost::new();
        host.link("proc/self", "proc/7");
        host.link("proc/7/fd/3", "/dev/sg1");
        assert_eq!(find(&host.tape()), None);
        host.link("proc/42/fd/3", "/dev/st0");
        host.write("proc/42/comm", "tar");
        assert_eq!(find(&host.tape()).unwrap(), "/dev/st0 is held open by process 42 (tar)");
        assert_eq!(find(&host.disk()), None);
    }
}
