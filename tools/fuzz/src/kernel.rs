//! Targets for what Linux tells the `dix:` and `vhost:` transports.

use piconform_scsi::sense::Sense;
use piconform_transports::fuzzing;

pub fn trace_line(input: &[u8]) {
    let Some(sense) = fuzzing::sense_in_trace_line(&String::from_utf8_lossy(input)) else { return };
    assert!(sense.is_empty() || Sense::parse(&sense).is_some(), "malformed sense data");
}

pub fn trace_line_seeds() -> Vec<Vec<u8>> {
    let line = |result: &str| {
        format!(
            "iou-wrk-1 [000] d..1. 9.1: scsi_dispatch_cmd_done: host_no=0 channel=0 id=0 lun=0 \
             cmnd=(WRITE_10 lba=100 txlen=2 protect=1 raw=2a 20 00 00 00 64 00 00 02 00) \
             result=(driver=DRIVER_OK host=DID_OK message=COMMAND_COMPLETE {result}"
        )
    };
    let results = ["status=SAM_STAT_GOOD)", "status=0x2) sense=(key=0xb asc=0x10 ascq=0x1)"];
    results.map(|result| line(result).into_bytes()).into()
}

pub fn vhost_response(input: &[u8]) {
    let Some(sense) = fuzzing::sense_in_vhost_response(input) else { return };
    assert!(sense.len() < input.len(), "more sense data than the response holds");
    let _ = Sense::parse(&sense).map(|sense| sense.to_string());
}

pub fn vhost_response_seeds() -> Vec<Vec<u8>> {
    let mut response = vec![96, 0, 0, 0, 0, 2, 0, 0, 0, 0, 2, 0, 0x70, 0, 0x0B, 0, 0, 0, 0, 10];
    response.resize(108, 0);
    vec![response]
}
