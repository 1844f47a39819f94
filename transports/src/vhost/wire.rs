//! The requests and responses of virtio-scsi. All numbers are little-endian.

use super::Address;
use crate::Fault;
use piconform_scsi::Status;

pub(super) const CDB_LEN: usize = 32;
pub(super) const RESPONSE_LEN: usize = 108;
const SENSE_AT: usize = 12;
const LOGICAL_UNIT_RESET: u32 = 5;
const DELIVERED: u8 = 0;
const BAD_TARGET: u8 = 3;
const FUNCTION_SUCCEEDED: u8 = 10;

fn lun_field(address: &Address) -> [u8; 8] {
    let [high, low] = address.lun.to_be_bytes();
    [1, address.port_group, 0x40 | high, low, 0, 0, 0, 0]
}

/// `struct virtio_scsi_cmd_req_pi`, for a SIMPLE task.
pub(super) fn command(address: &Address, cdb: &[u8], pi_out: usize, pi_in: usize) -> Vec<u8> {
    let (tag, attribute_priority_crn) = ([0; 8], [0; 3]);
    let lengths = [pi_out, pi_in].map(|length| (length as u32).to_le_bytes()).concat();
    let mut request = [&lun_field(address)[..], &tag, &attribute_priority_crn, &lengths, cdb].concat();
    request.resize(request.len() + CDB_LEN.saturating_sub(cdb.len()), 0);
    request
}

/// `struct virtio_scsi_ctrl_tmf_req`.
pub(super) fn unit_reset(address: &Address) -> Vec<u8> {
    let (task_management, tag) = ([0; 4], [0; 8]);
    [&task_management[..], &LOGICAL_UNIT_RESET.to_le_bytes(), &lun_field(address), &tag].concat()
}

pub(crate) fn reset_outcome(response: &[u8]) -> Result<(), Fault> {
    match response {
        [DELIVERED | FUNCTION_SUCCEEDED] => Ok(()),
        _ => Err(Fault::Host(format!("vhost-scsi did not reset the logical unit: response {response:?}"))),
    }
}

/// `struct virtio_scsi_cmd_resp`, of a command that was delivered.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Response {
    pub status: Status,
    pub sense: Vec<u8>,
    /// The bytes of user data by which the buffer and the command differ. It has no sign.
    pub residual: usize,
}

impl Response {
    pub fn parse(bytes: &[u8]) -> Result<Self, Fault> {
        let Some((head, sense)) = bytes.split_first_chunk::<SENSE_AT>() else {
            return Err(Fault::Protocol("the response of vhost-scsi is cut short".into()));
        };
        let number = |at: usize| u32::from_le_bytes([head[at], head[at + 1], head[at + 2], head[at + 3]]) as usize;
        match head[11] {
            DELIVERED => {}
            BAD_TARGET => return Err(Fault::Connection("vhost-scsi does not know the port group".into())),
            other => return Err(Fault::Host(format!("vhost-scsi failed the command: response {other}"))),
        }
        // LIO states the size of its buffer, so the sense data's own length decides.
        let own_length = sense.get(7).map_or(0, |&additional| usize::from(additional) + 8);
        let sense = sense[..number(0).min(own_length).min(sense.len())].to_vec();
        Ok(Self { status: Status(head[10]), sense, residual: number(4) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_request_has_the_layout_of_the_specification() {
        let request = command(&Address::parse("naa.1/2/259").unwrap(), &[0x28, 0x20], 0, 16);
        assert_eq!(request.len(), 59);
        assert_eq!(request[..4], [1, 2, 0x41, 3]);
        assert_eq!(request[19..30], [0, 0, 0, 0, 16, 0, 0, 0, 0x28, 0x20, 0]);
    }

    #[test]
    fn a_response_gives_the_sense_at_its_own_length() {
        let mut bytes = vec![96, 0, 0, 0, 0, 2, 0, 0, 0, 0, 2, 0, 0x70, 0, 0x0B, 0, 0, 0, 0, 10];
        bytes.resize(RESPONSE_LEN, 0);
        let response = Response::parse(&bytes).unwrap();
        assert_eq!((response.status, response.sense.len(), response.residual), (Status::CHECK_CONDITION, 18, 512));
        bytes[11] = 9;
        assert!(matches!(Response::parse(&bytes), Err(Fault::Host(_))));
        assert!(matches!(Response::parse(&bytes[..5]), Err(Fault::Protocol(_))));
    }
}
