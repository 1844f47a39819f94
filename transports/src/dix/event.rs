//! The lines of the trace event `scsi_dispatch_cmd_done`.

use piconform_scsi::Status;

const STATUSES: [(&str, u8); 8] = [
    ("SAM_STAT_GOOD", 0x00),
    ("SAM_STAT_CHECK_CONDITION", 0x02),
    ("SAM_STAT_CONDITION_MET", 0x04),
    ("SAM_STAT_BUSY", 0x08),
    ("SAM_STAT_RESERVATION_CONFLICT", 0x18),
    ("SAM_STAT_TASK_SET_FULL", 0x28),
    ("SAM_STAT_ACA_ACTIVE", 0x30),
    ("SAM_STAT_TASK_ABORTED", 0x40),
];

/// A command that has ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Event {
    pub cdb: Vec<u8>,
    /// The host status by name, such as `DID_OK`.
    pub host: String,
    pub status: Status,
    /// Sense data in the fixed format. The event has only its key and code.
    pub sense: Vec<u8>,
}

impl Event {
    pub fn parse(line: &str) -> Option<Self> {
        let (_, line) = line.split_once("scsi_dispatch_cmd_done:")?;
        let (cdb, rest) = line.split_once(" raw=")?.1.split_once(')')?;
        let cdb = cdb.split_whitespace().map(|byte| u8::from_str_radix(byte, 16).ok()).collect::<Option<_>>()?;
        let word = |name: &str| rest.split([' ', '(', ')']).find_map(|word| word.strip_prefix(name)?.strip_prefix('='));
        let number = |text: &str| u8::from_str_radix(text.trim_start_matches("0x"), 16).ok();
        let status = word("status")?;
        let status = Status(
            STATUSES.iter().find(|known| known.0 == status).map_or_else(|| number(status), |known| Some(known.1))?,
        );
        let mut sense = Vec::new();
        if status == Status::CHECK_CONDITION {
            let [key, asc, ascq] = ["key", "asc", "ascq"].map(|name| word(name).and_then(number));
            sense = vec![0x70, 0, key?, 0, 0, 0, 0, 10, 0, 0, 0, 0, asc?, ascq?, 0, 0, 0, 0];
        }
        Some(Self { cdb, host: word("host")?.to_owned(), status, sense })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LINE: &str = "iou-wrk-1 [000] d..1. 9.1: scsi_dispatch_cmd_done: host_no=0 channel=0 id=0 lun=0 data_sgl=1 \
        prot_sgl=1 prot_op=SCSI_PROT_WRITE_PASS driver_tag=5 scheduler_tag=2 cmnd=(WRITE_10 lba=100 txlen=2 protect=1 \
        raw=2a 20 00 00 00 64 00 00 02 00) result=(driver=DRIVER_OK host=DID_OK message=COMMAND_COMPLETE \
        status=SAM_STAT_CHECK_CONDITION) sense=(key=0xb asc=0x10 ascq=0x1)";

    #[test]
    fn a_line_gives_the_cdb_and_the_sense() {
        let event = Event::parse(LINE).unwrap();
        assert_eq!(event.cdb, [0x2A, 0x20, 0, 0, 0, 0x64, 0, 0, 2, 0]);
        assert_eq!((&*event.host, event.status), ("DID_OK", Status::CHECK_CONDITION));
        assert_eq!([event.sense[2], event.sense[12], event.sense[13]], [0x0B, 0x10, 0x01]);
    }

    #[test]
    fn a_line_that_is_cut_off_before_its_sense_code_gives_nothing() {
        for length in 0..LINE.find("ascq=").unwrap() {
            assert_eq!(Event::parse(&LINE[..length]), None);
        }
    }
}
