//! What an adapter's driver must be set to, so that the PI of a `dix:` command reaches the disk unchanged.

use crate::sg::sysfs::{Guard, Unit};

/// The drivers that offer no DIX under any setting.
const WITHOUT_DIX: [&str; 2] = ["mpt2sas", "mpt3sas"];

/// The module parameter that makes a driver offer the CRC alone. The sd driver prefers the IP checksum.
fn crc_parameter(driver: &str) -> Option<&'static str> {
    match driver {
        "lpfc" => Some("lpfc_prot_guard=1"),
        "mpi3mr" => Some("prot_guard_mask=1"),
        "qla2xxx" => Some("ql2xprotguard=1"),
        "scsi_debug" => Some("guard=0"),
        _ => None,
    }
}

/// Why this disk cannot be a `dix:` target as the host is set up now.
pub(crate) fn obstacle(unit: &Unit) -> Option<String> {
    let driver = unit.setting().driver;
    let guard = unit.block_view().and_then(|disk| disk.protection.and(disk.guard));
    // At 2, its default, qla2xxx has the adapter check the guard whatever a request asks for.
    let adapter_checks = || unit.module_parameter("qla2xxx", "ql2xenablehba_err_chk").is_none_or(|level| level >= 2);
    match guard {
        None if WITHOUT_DIX.contains(&&*driver) => Some(format!("{driver} has no DIX")),
        None => Some(
            "the kernel has no integrity buffer for it: the disk needs a format with PI, and its adapter DIX".into(),
        ),
        Some(Guard::IpChecksum) => Some(format!(
            "the adapter takes an IP checksum and makes the guard from it, so no guard of ours would reach the disk; \
             load {driver} with {}",
            crc_parameter(&driver).unwrap_or("the setting for a CRC guard")
        )),
        Some(Guard::Crc) if driver == "qla2xxx" && adapter_checks() => Some(
            "the adapter would check each guard before the disk sees it; load qla2xxx with ql2xenablehba_err_chk=1"
                .into(),
        ),
        Some(Guard::Crc) => None,
    }
}

/// What to do about an adapter that has turned out to move no PI in the data buffer of SG_IO.
pub(crate) fn advice(unit: &Unit, target: &str) -> String {
    const OTHER_ADAPTER: &str = "use an adapter that passes commands through";
    let driver = unit.setting().driver;
    let name = format!("name {target}, on Linux 6.14 or later");
    match (unit.block_view().and_then(|disk| disk.guard), obstacle(unit)) {
        (Some(_), None) => format!("This adapter moves PI in a separate buffer: {name}"),
        (Some(_), Some(obstacle)) => format!("This adapter moves PI in a separate buffer, but {obstacle}. Then {name}"),
        _ if driver == "scsi_debug" => {
            format!("scsi_debug moves PI in a separate buffer: load it with dix=1, and {name}")
        }
        _ if WITHOUT_DIX.contains(&&*driver) => format!("{driver} has no DIX, so {OTHER_ADAPTER}"),
        _ => format!("If the adapter has DIX, turn it on and name {target}. If not, {OTHER_ADAPTER}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sg::fake_host::{DISK, FakeHost, HOST};
    use rstest::rstest;

    fn host(driver: &str, integrity: &str, check_level: &str) -> FakeHost {
        let host = FakeHost::new();
        host.write(&format!("{HOST}/scsi_host/host2/proc_name"), driver);
        host.write("sys/module/qla2xxx/parameters/ql2xenablehba_err_chk", check_level);
        host.write(&format!("{DISK}/scsi_disk/2:0:0:0/protection_type"), "1");
        let disk = [("size", "4096"), ("queue/logical_block_size", "512"), ("queue/max_sectors_kb", "512")];
        for (name, value) in disk.into_iter().chain([("integrity/format", integrity)]) {
            host.write(&format!("{DISK}/block/sdb/{name}"), value);
        }
        host
    }

    #[rstest]
    #[case("lpfc", "T10-DIF-TYPE1-IP", "2", "load lpfc with lpfc_prot_guard=1")]
    #[case("mpi3mr", "T10-DIF-TYPE3-IP", "2", "load mpi3mr with prot_guard_mask=1")]
    #[case("qla2xxx", "T10-DIF-TYPE1-IP", "2", "load qla2xxx with ql2xprotguard=1")]
    #[case("qla2xxx", "T10-DIF-TYPE1-CRC", "2", "load qla2xxx with ql2xenablehba_err_chk=1")]
    #[case("mpt3sas", "none", "2", "mpt3sas has no DIX")]
    fn the_refusal_and_the_advice_name_what_is_in_the_way(
        #[case] driver: &str,
        #[case] integrity: &str,
        #[case] check_level: &str,
        #[case] remedy: &str,
    ) {
        let host = host(driver, integrity, check_level);
        for text in [obstacle(&host.disk()).unwrap(), advice(&host.disk(), "dix:/dev/sdb")] {
            assert!(text.contains(remedy), "{text}");
        }
    }

    #[rstest]
    #[case("lpfc", "2")]
    #[case("qla2xxx", "1")]
    fn an_adapter_that_passes_the_crc_on_is_taken(#[case] driver: &str, #[case] check_level: &str) {
        assert_eq!(obstacle(&host(driver, "T10-DIF-TYPE1-CRC", check_level).disk()), None);
    }
}
