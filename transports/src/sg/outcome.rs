//! Tells the device's answer from a failure of the path, in what SG_IO hands back.

use crate::{Fault, Reply, Request, Residual};
use nix::errno::Errno;
use piconform_scsi::sense::{Sense, SenseKey};
use piconform_scsi::{Status, asc};

/// The output fields of one SG_IO call.
#[derive(Debug, Default)]
pub(crate) struct Completion {
    pub status: u8,
    pub host_status: u16,
    pub driver_status: u16,
    pub resid: i32,
    pub sense: Vec<u8>,
    pub data: Vec<u8>,
}

const HOST_STATUS_NAMES: [&str; 21] = [
    "DID_OK",
    "DID_NO_CONNECT",
    "DID_BUS_BUSY",
    "DID_TIME_OUT",
    "DID_BAD_TARGET",
    "DID_ABORT",
    "DID_PARITY",
    "DID_ERROR",
    "DID_RESET",
    "DID_BAD_INTR",
    "DID_PASSTHROUGH",
    "DID_SOFT_ERROR",
    "DID_IMM_RETRY",
    "DID_REQUEUE",
    "DID_TRANSPORT_DISRUPTED",
    "DID_TRANSPORT_FAILFAST",
    "DID_TARGET_FAILURE",
    "DID_NEXUS_FAILURE",
    "DID_ALLOC_FAILURE",
    "DID_MEDIUM_ERROR",
    "DID_TRANSPORT_MARGINAL",
];
/// How the fault begins when the call failed before any command was sent.
pub(super) const CALL_FAILED: &str = "SG_IO failed";
const DRIVER_TIMEOUT: u16 = 0x06;
const DRIVER_SENSE: u16 = 0x08;

/// The host status that the kernel prints under this name.
pub(crate) fn host_status_named(name: &str) -> u16 {
    HOST_STATUS_NAMES.iter().position(|known| *known == name).map_or(0xFF, |number| number as u16)
}

impl Completion {
    pub fn into_reply(mut self, request: &Request<'_>) -> Result<Reply, Fault> {
        self.check_path(request)?;
        let buffer = request.data_in.max(request.data_out.len());
        let amount = self.resid.unsigned_abs() as usize;
        let residual = match self.resid {
            ..0 => Residual::Over(amount),
            _ => Residual::between(buffer.saturating_sub(amount), buffer),
        };
        if let Residual::Under(unused) = residual {
            self.data.truncate(buffer - unused);
        }
        let none = Residual::None;
        let (residual_in, residual_out) = if request.data_out.is_empty() { (residual, none) } else { (none, residual) };
        Ok(Reply { status: Status(self.status), sense: self.sense, data: self.data, residual_in, residual_out })
    }

    fn check_path(&self, request: &Request<'_>) -> Result<(), Fault> {
        let name = HOST_STATUS_NAMES.get(usize::from(self.host_status)).copied().unwrap_or("unknown");
        let words = || format!("host status {:02X}h ({name})", self.host_status);
        match (name, Status(self.status)) {
            ("DID_OK", _) => {}
            // Some kernels and drivers restate the device's own answer as a host status.
            ("DID_NEXUS_FAILURE" | "DID_ERROR", Status::RESERVATION_CONFLICT) => {}
            ("DID_TARGET_FAILURE" | "DID_ALLOC_FAILURE" | "DID_MEDIUM_ERROR", Status::CHECK_CONDITION)
                if !self.sense.is_empty() => {}
            ("DID_TIME_OUT", _) => return Err(Fault::Timeout(request.timeout)),
            ("DID_NO_CONNECT" | "DID_BAD_TARGET" | "DID_TRANSPORT_DISRUPTED" | "DID_TRANSPORT_FAILFAST", _) => {
                return Err(Fault::Connection(format!("the adapter lost the device: {}", words())));
            }
            ("DID_ABORT", Status::CHECK_CONDITION)
                if Sense::parse(&self.sense).is_some_and(|sense| {
                    (sense.code.key, sense.code.asc) == (SenseKey::ILLEGAL_REQUEST, asc::PI_CHECK_FAILED)
                }) =>
            {
                return Err(Fault::Host(format!(
                    "the adapter's own check of the PI failed, with 05/10/xx and {}",
                    words()
                )));
            }
            _ => return Err(Fault::Host(format!("the adapter failed the command: {}", words()))),
        }
        // The high four bits only suggest what to do next.
        match self.driver_status & 0x0F {
            0 | DRIVER_SENSE => Ok(()),
            DRIVER_TIMEOUT => Err(Fault::Timeout(request.timeout)),
            other => Err(Fault::Host(format!("the driver failed the command: driver status {other:02X}h"))),
        }
    }
}

/// The fault for an SG_IO call that the kernel turned down.
pub(super) fn refused(errno: Errno) -> Fault {
    match errno {
        Errno::EPERM | Errno::EACCES => {
            Fault::Permanent("the kernel does not permit this command; run as root, or with CAP_SYS_RAWIO".into())
        }
        Errno::ENODEV | Errno::ENXIO => Fault::Connection("the device is offline or has been removed".into()),
        Errno::EINTR => Fault::Host("the wait for the command was interrupted; it may or may not have run".into()),
        Errno::EINVAL | Errno::EFAULT | Errno::ENOTTY | Errno::ENOSYS | Errno::EOPNOTSUPP | Errno::EMSGSIZE => {
            Fault::Permanent(format!("the kernel refuses the SG_IO call: {errno}"))
        }
        _ => Fault::Host(format!("{CALL_FAILED}: {errno}")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rstest::rstest;
    use std::time::Duration;

    const READ: Request<'_> = Request { cdb: &[0; 6], data_out: &[], data_in: 8, timeout: Duration::from_secs(2) };

    #[rstest]
    #[case::good(0x00, 0x00, 0x00, "GOOD")]
    #[case::sense(0x02, 0x00, 0x08, "CHECK CONDITION")]
    #[case::sense_with_a_suggestion(0x02, 0x00, 0x28, "CHECK CONDITION")]
    #[case::restated_medium_error(0x02, 0x13, 0x08, "CHECK CONDITION")]
    #[case::restated_conflict(0x18, 0x11, 0x00, "RESERVATION CONFLICT")]
    #[case::abort_with_sense(0x02, 0x05, 0x08, "the adapter failed the command: host status 05h (DID_ABORT)")]
    #[case::failure_without_status(0x00, 0x10, 0x00, "(DID_TARGET_FAILURE)")]
    #[case::dropped_link(0x00, 0x0E, 0x00, "the adapter lost the device: host status 0Eh (DID_TRANSPORT_DISRUPTED)")]
    #[case::unknown_host_status(0x00, 0x7F, 0x00, "host status 7Fh (unknown)")]
    #[case::host_timeout(0x00, 0x03, 0x00, "no answer within 2.0 s")]
    #[case::driver_timeout(0x00, 0x00, 0x06, "no answer within 2.0 s")]
    #[case::driver_error(0x00, 0x00, 0x04, "driver status 04h")]
    fn only_a_sound_path_gives_a_reply(
        #[case] status: u8,
        #[case] host_status: u16,
        #[case] driver_status: u16,
        #[case] ending: &str,
    ) {
        let completion = Completion { status, host_status, driver_status, sense: vec![0x70], ..Completion::default() };
        let said =
            completion.into_reply(&READ).map_or_else(|fault| fault.to_string(), |reply| reply.status.to_string());
        assert!(said.ends_with(ending), "{said}");
    }

    #[rstest]
    #[case(0, 8, Residual::None)]
    #[case(3, 5, Residual::Under(3))]
    #[case(i32::MAX, 0, Residual::Under(8))]
    #[case(-4, 8, Residual::Over(4))]
    fn the_residual_belongs_to_the_buffer_in_use(#[case] resid: i32, #[case] kept: usize, #[case] residual: Residual) {
        let read = Completion { resid, data: vec![0; 8], ..Completion::default() }.into_reply(&READ).unwrap();
        assert_eq!((read.data.len(), read.residual_in, read.residual_out), (kept, residual, Residual::None));
        let request = Request { data_out: &[0; 8], data_in: 0, ..READ };
        let write = Completion { resid, ..Completion::default() }.into_reply(&request).unwrap();
        assert_eq!((write.residual_in, write.residual_out), (Residual::None, residual));
    }
}
