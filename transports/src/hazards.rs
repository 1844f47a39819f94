//! The commands that are known to crash a kernel or a target, or to lose a device. A transport asks here before it sends
//! anything, its own probes too.

use piconform_scsi::bytes;
use piconform_scsi::op::{disk, tape};

/// What is known of a device and of the path to it. What is unknown stays empty.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Setting {
    /// The driver of the host adapter.
    pub driver: String,
    /// The release of the kernel in which that driver runs, such as `6.12.48+deb13-amd64`.
    pub kernel: String,
    /// The T10 vendor identification of the device.
    pub vendor: String,
    /// Its product identification.
    pub product: String,
    /// It is known to be a tape drive.
    pub is_tape: bool,
}

impl Setting {
    /// The major and minor version of the kernel.
    fn series(&self) -> Option<(u32, u32)> {
        let mut numbers = self.kernel.split(|letter: char| !letter.is_ascii_digit()).map(str::parse);
        Some((numbers.next()?.ok()?, numbers.next()?.ok()?))
    }
}

struct Hazard {
    /// Whether the fault may be there. An unknown kernel is taken to have it.
    threatens: fn(&Setting) -> bool,
    triggered_by: fn(&[u8]) -> bool,
    reason: &'static str,
}

const HAZARDS: [Hazard; 4] = [
    // In 6.1, qla_iocb.c sends each long CDB down its DIF path, which ends in BUG() for a pass-through command. 6.12 is
    // the earliest series whose source we have found to be mended.
    Hazard {
        threatens: |setting| {
            setting.driver.starts_with("qla2xxx") && setting.series().is_none_or(|series| series < (6, 12))
        },
        triggered_by: |cdb| cdb.len() > 16,
        reason: "a CDB of more than 16 bytes can crash the qla2xxx driver before Linux 6.12",
    },
    // The disk runs the tape's FORMAT MEDIUM, and follows a null pointer. 6.12 has no such command.
    Hazard {
        threatens: |setting| {
            (setting.driver == "scsi_debug" || setting.product == "scsi_debug")
                && !setting.is_tape
                && setting.series().is_none_or(|series| series > (6, 12))
        },
        triggered_by: |cdb| cdb.first() == Some(&disk::FORMAT_UNIT),
        reason: "FORMAT UNIT can crash the kernel behind a scsi_debug disk after Linux 6.12",
    },
    // LIO allocates an empty list for the PI. Over iSCSI it does not tell whether its back store has PI.
    Hazard {
        threatens: |setting| {
            (setting.vendor == "LIO-ORG" || ["tcm_loopback", "vhost-scsi"].contains(&&*setting.driver))
                && !setting.is_tape
        },
        triggered_by: moves_no_blocks,
        reason: "a READ or WRITE of no blocks can crash the kernel behind a LIO disk",
    },
    // pqi_keep_device_offline in smartpqi_init.c. The run could then not give the drive its format back.
    Hazard {
        threatens: |setting| setting.driver == "smartpqi" && !setting.is_tape,
        triggered_by: |cdb| cdb.first() == Some(&disk::SANITIZE),
        reason: "smartpqi can drop a drive during SANITIZE, until the adapter's own utility enables it again",
    },
];

fn moves_no_blocks(cdb: &[u8]) -> bool {
    let length = match cdb.first() {
        Some(&(disk::READ_10 | disk::WRITE_10 | disk::WRITE_AND_VERIFY_10)) => 7..9,
        Some(&(disk::READ_12 | disk::WRITE_12 | disk::WRITE_AND_VERIFY_12)) => 6..10,
        Some(&(disk::READ_16 | disk::WRITE_16 | disk::WRITE_AND_VERIFY_16)) => 10..14,
        Some(&disk::WRITE_ATOMIC_16) => 12..14,
        _ => return false,
    };
    // A CDB that is cut short is padded with zeros on its way.
    length.into_iter().all(|at| bytes::get(cdb, at..at + 1).unwrap_or(0) == 0)
}

/// Why this command must not be sent, if it must not.
pub fn objection(setting: &Setting, cdb: &[u8]) -> Option<&'static str> {
    HAZARDS.iter().find(|hazard| (hazard.triggered_by)(cdb) && (hazard.threatens)(setting)).map(|hazard| hazard.reason)
}

/// Why this command must not be sent to a tape drive that has LBP_W set, if it must not.
pub fn objection_under_lbp_w(setting: &Setting, cdb: &[u8]) -> Option<&'static str> {
    const CRC_LEN: u64 = 4;
    // mhvtl subtracts the CRC's length from that of a block without a check. It takes the names of real drives, so only
    // its driver gives it away.
    let is_variable_write = cdb.first() == Some(&tape::WRITE_6) && !bytes::flag(cdb, 1, 0);
    let is_too_short = is_variable_write && bytes::get(cdb, 2..5).is_none_or(|length| length < CRC_LEN);
    (setting.driver == "mhvtl" && setting.is_tape && is_too_short)
        .then_some("a protected WRITE that is shorter than its CRC kills mhvtl's daemon")
}

#[cfg(test)]
mod tests {
    use super::*;
    use rstest::rstest;

    const FORMAT: &[u8] = &[0x04, 0, 0, 0, 0, 0];
    const EMPTY_READ: &[u8] = &[0x28, 0, 0, 0, 0, 5, 0, 0, 0, 0];

    #[rstest]
    #[case("qla2xxx", "6.1.0-37-amd64", "", &[0x12; 32], true)]
    #[case("qla2xxx", "", "", &[0x12; 32], true)]
    #[case("qla2xxx", "6.12.48+deb13-amd64", "", &[0x12; 32], false)]
    #[case("qla2xxx", "5.15.0", "", &[0x12; 16], false)]
    #[case("mpt3sas", "6.1.0", "", &[0x12; 32], false)]
    #[case("scsi_debug", "7.3.4", "", FORMAT, true)]
    #[case("scsi_debug", "6.18.15", "", FORMAT, true)]
    #[case("scsi_debug", "6.12.121", "", FORMAT, false)]
    #[case("mpt3sas", "7.3.4", "", FORMAT, false)]
    #[case("", "", "LIO-ORG", EMPTY_READ, true)]
    #[case("vhost-scsi", "", "ACME", EMPTY_READ, true)]
    #[case("", "", "LIO-ORG", &[0xAA, 0, 0, 0, 0, 5], true)]
    #[case("", "", "LIO-ORG", &[0x8E, 0, 0, 0, 0, 0, 0, 0, 0, 5, 0, 0, 0, 1, 0, 0], false)]
    #[case("", "", "ACME", EMPTY_READ, false)]
    #[case("smartpqi", "6.12.122", "", &[0x48, 0x82, 0, 0, 0, 0, 0, 0, 0, 0], true)]
    #[case("smartpqi", "6.12.122", "", FORMAT, false)]
    #[case("mpt3sas", "6.12.122", "", &[0x48, 0x82, 0, 0, 0, 0, 0, 0, 0, 0], false)]
    fn a_command_is_held_back_only_where_it_is_dangerous(
        #[case] driver: &str,
        #[case] kernel: &str,
        #[case] vendor: &str,
        #[case] cdb: &[u8],
        #[case] held_back: bool,
    ) {
        let setting =
            Setting { driver: driver.into(), kernel: kernel.into(), vendor: vendor.into(), ..Setting::default() };
        assert_eq!(objection(&setting, cdb).is_some(), held_back);
    }

    #[rstest]
    #[case("mhvtl", [0x0A, 0, 0, 0, 0, 0], true)]
    #[case("mhvtl", [0x0A, 0, 0, 0, 3, 0], true)]
    #[case("mhvtl", [0x0A, 0, 0, 0, 4, 0], false)]
    #[case("mhvtl", [0x0A, 1, 0, 0, 1, 0], false)]
    #[case("mhvtl", [0x08, 0, 0, 0, 1, 0], false)]
    #[case("mpt3sas", [0x0A, 0, 0, 0, 1, 0], false)]
    fn mhvtl_gets_no_block_that_is_shorter_than_its_crc(
        #[case] driver: &str,
        #[case] cdb: [u8; 6],
        #[case] held_back: bool,
    ) {
        let setting = Setting { driver: driver.into(), is_tape: true, ..Setting::default() };
        assert_eq!(objection_under_lbp_w(&setting, &cdb).is_some(), held_back);
    }

    #[test]
    fn a_scsi_debug_tape_may_be_formatted() {
        let disk = Setting { product: "scsi_debug".into(), ..Setting::default() };
        assert!(objection(&disk, FORMAT).is_some());
        assert_eq!(objection(&Setting { is_tape: true, ..disk }, FORMAT), None);
    }
}
