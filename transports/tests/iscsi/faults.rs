//! A relay cuts, stalls or garbles one PDU of a conversation, for each of its PDUs in turn.

use crate::raw::Raw;
use crate::rig::{BRIEF, PATIENT, Rig, assert_works, cdb, connect, pattern, reply_to, request};
use piconform_scsi::Status;
use piconform_transports::iscsi::{self, Url};
use piconform_transports::{Fault, Request};
use rstest::rstest;
use std::io::Write;
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

const OPTIONS: &str = "target_user=it&target_password=secret-its&header_digest=crc32c&data_digest=crc32c\
                       &max_segment=512&max_burst=1024&immediate_data=no";

#[derive(Clone, Copy, Debug, PartialEq)]
enum Harm {
    Cut,
    Stall,
    Garble,
}

#[derive(Clone, Copy, Debug)]
enum Spot {
    FirstByte,
    Length,
    LastByte,
}

#[derive(Clone, Copy, Debug)]
struct Plan {
    harm: Harm,
    spot: Spot,
    to_target: bool,
    pdu: usize,
}

/// Relays two connections, and harms only the first. The flag tells whether it has.
fn relay(target: SocketAddr, plan: Plan) -> (SocketAddr, Arc<AtomicBool>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (address, harmed) = (listener.local_addr().unwrap(), Arc::new(AtomicBool::new(false)));
    let flag = Arc::clone(&harmed);
    thread::spawn(move || {
        for (first, near) in [true, false].into_iter().zip(listener.incoming()) {
            let (near, far) = (near.unwrap(), TcpStream::connect(target).unwrap());
            for (from, to, to_target) in [(&near, &far, true), (&far, &near, false)] {
                let (from, to, flag) = (from.try_clone().unwrap(), to.try_clone().unwrap(), Arc::clone(&flag));
                thread::spawn(move || {
                    pass(from, to, Some(plan).filter(|plan| first && plan.to_target == to_target), &flag)
                });
            }
        }
    });
    (address, harmed)
}

fn pass(mut from: TcpStream, mut to: TcpStream, plan: Option<Plan>, harmed: &AtomicBool) {
    to.set_nodelay(true).unwrap();
    for number in 0.. {
        let Some(Raw(mut bytes)) = Raw::read(&mut from, true) else { break };
        if let Some(Plan { harm, spot, .. }) = plan.filter(|plan| plan.pdu == number) {
            harmed.store(true, Ordering::SeqCst);
            let at = [0, 6, bytes.len() - 1][spot as usize];
            if harm != Harm::Garble {
                let _ = to.write_all(&bytes[..at]);
                if harm == Harm::Stall {
                    let _ = std::io::copy(&mut from, &mut std::io::sink());
                }
                break;
            }
            bytes[at] ^= 0x15;
        }
        let _ = to.write_all(&bytes);
    }
    let _ = to.shutdown(Shutdown::Both);
}

/// Mutual CHAP, the operational stage: four login PDUs each way.
#[rstest]
fn a_harmed_login_fails_in_time_or_gives_a_sound_session(#[values(Harm::Cut, Harm::Stall, Harm::Garble)] harm: Harm) {
    for_each_pdu(harm, 0..5, 0..5, |rig, plan| {
        let (address, harmed) = relay(rig.address, plan);
        let url = format!("iscsi://me%secret-mine@{address}/{}/0?{OPTIONS}", rig.target);
        match iscsi::connect(&Url::parse(&url).unwrap(), BRIEF) {
            // Login PDUs have no digests, so harm to their padding goes unseen.
            Ok(mut transport) => {
                assert!(harm == Harm::Garble && harmed.load(Ordering::SeqCst), "{plan:?}");
                assert_works(&mut *transport);
            }
            Err(fault) => assert!(!fault.to_string().contains("secret-"), "{fault}"),
        }
        assert_works(&mut *connect(&rig.url("me%secret-mine@", "")).unwrap());
    });
}

/// The initiator sends the command, an unsolicited Data-Out and a solicited one. The target sends an R2T, two Data-In
/// PDUs and the response. Before them come the login and the INQUIRY.
#[rstest]
fn a_harmed_command_is_a_fault_and_is_never_repeated(#[values(Harm::Cut, Harm::Stall, Harm::Garble)] harm: Harm) {
    for_each_pdu(harm, 5..8, 5..9, |rig, plan| {
        let (address, _) = relay(rig.address, plan);
        let mut transport = connect(&format!("iscsi://me%secret-mine@{address}/{}/0?{OPTIONS}", rig.target)).unwrap();
        let (cdb, data_out) = (cdb(32, 1560, 1000, Status::CHECK_CONDITION), pattern(1560));
        let request = request(&cdb, &data_out, 1000);

        let fault = transport.execute(&Request { timeout: BRIEF, ..request }).expect_err("harm is no reply");
        assert!(harm != Harm::Stall || fault == Fault::Timeout(BRIEF), "{plan:?}: {fault}");
        assert!(transport.execute(&request).unwrap_err().to_string().contains("nothing was sent"));

        transport.recover(if harm == Harm::Cut { PATIENT } else { 10 * BRIEF }).unwrap();
        let ran = std::mem::take(&mut rig.log().commands);
        assert!(ran.is_empty() || (!plan.to_target && ran == [(cdb.clone(), data_out.clone())]), "{plan:?}");
        assert_eq!(transport.execute(&request).unwrap(), reply_to(&request));
        assert_eq!(rig.log().nexuses, 1, "{plan:?}");
    });
}

fn for_each_pdu(
    harm: Harm,
    out: std::ops::Range<usize>,
    back: std::ops::Range<usize>,
    check: impl Fn(&Rig, Plan) + Sync,
) {
    let pdus: Vec<_> = out.map(|pdu| (true, pdu)).chain(back.map(|pdu| (false, pdu))).collect();
    // One spot at a time keeps the sockets under the usual limit on open files.
    for spot in [Spot::FirstByte, Spot::Length, Spot::LastByte] {
        thread::scope(|scope| {
            for &(to_target, pdu) in &pdus {
                let check = &check;
                scope.spawn(move || check(&Rig::with_mutual_chap(), Plan { harm, spot, to_target, pdu }));
            }
        });
    }
}

/// The relay swallows all that the target sends after the login, as a dead host would.
#[test]
fn a_target_that_dies_in_a_long_command_is_noticed_by_a_ping() {
    let (rig, listener) = (Rig::open(), TcpListener::bind("127.0.0.1:0").unwrap());
    let (address, target, is_dead) = (listener.local_addr().unwrap(), rig.address, Arc::new(AtomicBool::new(false)));
    let flag = Arc::clone(&is_dead);
    thread::spawn(move || {
        let (mut near, mut far) = (listener.accept().unwrap().0, TcpStream::connect(target).unwrap());
        let (mut from, mut to) = (near.try_clone().unwrap(), far.try_clone().unwrap());
        thread::spawn(move || std::io::copy(&mut from, &mut to));
        let mut bytes = [0; 4096];
        while let Ok(length @ 1..) = std::io::Read::read(&mut far, &mut bytes) {
            if !flag.load(Ordering::SeqCst) {
                near.write_all(&bytes[..length]).unwrap();
            }
        }
    });
    let mut transport = connect(&format!("iscsi://{address}/{}/0?keepalive=1", rig.target)).unwrap();
    assert_works(&mut *transport);
    is_dead.store(true, Ordering::SeqCst);
    let cdb = cdb(16, 0, 0, Status::GOOD);
    let for_days = Request { timeout: std::time::Duration::from_secs(80 * 3600), ..request(&cdb, &[], 0) };
    crate::rig::assert_fails(transport.execute(&for_days), "did not answer a ping");
}
