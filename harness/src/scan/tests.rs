//! Scans through a path that tampers with replies.

use super::*;
use piconform_emulator::{Domain, Profile};
use piconform_scsi::bytes;
use piconform_scsi::sense::{Sense, SenseCode};
use piconform_transports::{Fault, Reply, Request};
use rstest::rstest;
use serde_json::{Value, json};

/// Hands each read's blocks and reply to a closure.
struct Path<F>(Box<dyn Transport>, F);

impl<F: FnMut(Range<u64>, Reply) -> Result<Reply, Fault> + Send> Transport for Path<F> {
    fn execute(&mut self, request: &Request<'_>) -> Result<Reply, Fault> {
        assert!(
            [0x00, 0x03, 0x12, 0x28, 0x5A, 0x88, 0x9E, 0xA3].contains(&request.cdb[0]) && request.data_out.is_empty()
        );
        let reply = self.0.execute(request)?;
        if request.cdb[0] != 0x88 {
            return Ok(reply);
        }
        let [lba, blocks] = [2..10, 10..14].map(|field| bytes::get(request.cdb, field).unwrap());
        self.1(lba..lba + blocks, reply)
    }
}

fn scan_through(
    spec: &str,
    tamper: impl FnMut(Range<u64>, Reply) -> Result<Reply, Fault> + Send + 'static,
) -> Result<(u8, Value), String> {
    let options = Options {
        first: 0,
        last: None,
        depth: 4,
        transfer: Some(10),
        app_tag: None,
        timeout: Duration::from_secs(1),
        interrupt: &AtomicBool::new(false),
        progress: ProgressBar::hidden(),
        clock: &crate::device::WallClock,
    };
    let path = Path(Domain::new().add(&Profile::parse(spec).unwrap()).connect(), tamper);
    let report = scan(Box::new(path), "disk".into(), &options)?;
    Ok((report.exit_code(), serde_json::to_value(&report).unwrap()))
}

fn check_condition(key: u8, asc: u8, ascq: u8) -> Result<Reply, Fault> {
    let sense = Sense::new(SenseCode::new(key, asc, ascq)).to_bytes();
    Ok(Reply { status: Status::CHECK_CONDITION, sense, ..Reply::default() })
}

#[rstest]
#[case::unit_attention(check_condition(0x6, 0x29, 0x00))]
#[case::busy(Ok(Reply { status: Status::BUSY, ..Reply::default() }))]
#[case::fault(Err(Fault::Connection("cut".into())))]
fn a_passing_failure_loses_no_block(#[case] failure: Result<Reply, Fault>) {
    let failures = std::sync::Arc::new(std::sync::Mutex::new(vec![failure; 3]));
    let left = failures.clone();
    let tamper = move |lbas: Range<u64>, reply| {
        if lbas.start == 50 { left.lock().unwrap().pop().unwrap_or(Ok(reply)) } else { Ok(reply) }
    };
    let (exit, json) = scan_through("disk?blocks=95", tamper).unwrap();
    assert_eq!((exit, &json["intervals"]["escaped"], failures.lock().unwrap().len()), (0, &json!(95), 0));
}

#[rstest]
#[case(check_condition(0x6, 0x2A, 0x09), "block 50 failed with 06/2A/09")]
#[case(check_condition(0x4, 0x44, 0x00), "block 50 failed with 04/44/00")]
#[case(Ok(Reply { data: vec![0; 5120], ..Reply::default() }), "5120 bytes instead of 5200")]
#[case(Err(Fault::Connection("cut".into())), "cut")]
fn a_lasting_failure_stops_the_scan(#[case] failure: Result<Reply, Fault>, #[case] reason: &str) {
    let tamper = move |lbas: Range<u64>, reply| if lbas.start == 50 { failure.clone() } else { Ok(reply) };
    let (exit, json) = scan_through("disk?blocks=95", tamper).unwrap();
    assert_eq!((exit, &json["blocks_done"], &json["ranges"]), (3, &json!(50), &json!([])));
    assert!(json["stopped"].as_str().unwrap().contains(reason), "{json}");
}

#[test]
fn a_change_of_capacity_stops_the_scan_though_it_is_told_only_once() {
    let mut news = Some(check_condition(0x6, 0x2A, 0x09));
    let tamper = move |lbas: Range<u64>, reply| news.take_if(|_| lbas.start == 50).unwrap_or(Ok(reply));
    let (exit, json) = scan_through("disk?blocks=95", tamper).unwrap();
    assert_eq!((exit, &json["blocks_done"]), (3, &json!(50)));
}

#[rstest]
#[case(check_condition(0x3, 0x11, 0x00), "unreadable", 3)]
#[case(check_condition(0xB, 0x10, 0x03), "ref_tag", 1)]
fn a_failed_read_is_narrowed_to_its_blocks(
    #[case] failure: Result<Reply, Fault>,
    #[case] field: &str,
    #[case] code: u8,
) {
    let tamper =
        move |lbas: Range<u64>, reply| if lbas.start <= 21 && lbas.end > 18 { failure.clone() } else { Ok(reply) };
    let (exit, json) = scan_through("disk?blocks=95", tamper).unwrap();
    let range = &json["ranges"][0];
    assert_eq!((&range["field"], &range["first_lba"], &range["last_lba"]), (&json!(field), &json!(18), &json!(21)));
    assert_eq!((exit, &json["intervals"]["escaped"]), (code, &json!(91)));
}

#[test]
fn a_path_that_hides_its_residuals_is_judged_by_what_it_wrote() {
    let padded = |lbas: Range<u64>, mut reply: Reply| {
        reply.data.resize(if lbas == (0..1) { 528 } else { reply.data.len() }, 0);
        Ok(reply)
    };
    assert_eq!(scan_through("disk?blocks=95", padded).unwrap().0, 0);
    assert!(scan_through("disk?blocks=95&strip_pi=true", padded).unwrap_err().contains("no protection information"));
}

#[test]
fn type_2_needs_a_path_for_long_cdbs() {
    assert!(scan_through("disk?type=2", |_, reply| Ok(reply)).unwrap_err().contains("no 32-byte CDB"));
}

#[test]
fn ranges_past_the_limit_are_only_counted() {
    let spoil_every_other = |_, mut reply: Reply| {
        reply.data.chunks_mut(1040).for_each(|pair| pair[514] = 0);
        Ok(reply)
    };
    let (_, json) = scan_through("disk?blocks=12000", spoil_every_other).unwrap();
    assert_eq!(json["bad_blocks"], json!({"guard": 6000, "app_tag": 0, "ref_tag": 6000, "unreadable": 0}));
    assert_eq!((json["ranges"].as_array().unwrap().len(), &json["ranges_omitted"]), (10_000, &json!(2000)));
}
