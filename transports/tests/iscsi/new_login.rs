//! How the initiator leaves a session that the target ends, and how it logs in again.

use crate::raw::{NO_TAG, Peer, Raw, scripted};
use crate::rig::{BRIEF, PATIENT, assert_fails, connect, request};
use piconform_transports::{Fault, Request, Tag};
use std::net::TcpListener;
use std::ops::ControlFlow;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

const READ: [u8; 6] = [0x08, 0, 0, 0, 1, 0];

/// Plays `script` as a target that takes each connection by calling its argument.
fn scripted_portal(script: impl FnOnce(&dyn Fn() -> Peer) + Send + 'static) -> (String, JoinHandle<()>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("iscsi://{}/iqn.scripted/0", listener.local_addr().unwrap());
    (url, thread::spawn(move || script(&|| Peer::new(listener.accept().unwrap().0))))
}

/// An asynchronous message that leaves the window wide open.
fn event(code: u8) -> Raw {
    Raw::new(0x32, 0x80, NO_TAG).word(28, 1).word(32, 100).bytes(36, &[code])
}

fn answer(peer: &mut Peer, command: &Raw) {
    peer.send(Raw::new(0x25, 0x81, command.get(16)).data([1]));
}

fn grant_logout(peer: &mut Peer) {
    let logout = peer.expect(0x06);
    peer.send(Raw::new(0x26, 0x80, logout.get(16)));
}

/// Asks for a logout while two commands are in flight. The next PDU must be that logout.
fn ask_for_logout_under_load(mut peer: Peer) {
    peer.admit("");
    peer.send(event(255));
    let commands = [peer.expect(0x01), peer.expect(0x01)];
    peer.send(event(1));
    commands.iter().for_each(|command| answer(&mut peer, command));
    grant_logout(&mut peer);
}

#[test]
fn no_queued_command_follows_a_request_to_log_out() {
    let (url, script) = scripted(ask_for_logout_under_load);
    let (mut transport, read) = (connect(&url).unwrap(), request(&READ, &[], 1));
    (0..2).for_each(|tag| transport.submit(Tag(tag), &read).unwrap());
    transport.complete().unwrap();
    assert!(matches!(transport.submit(Tag(2), &read), Err(Fault::Closed(_))));
    script.join().unwrap();
}

#[test]
fn no_read_of_a_scan_follows_a_request_to_log_out() {
    let (url, script) = scripted(ask_for_logout_under_load);
    let mut replies = 0;
    let outcome = connect(&url).unwrap().read_many(&[request(&READ, &[], 1); 5], 2, &mut |_, _| {
        replies += 1;
        ControlFlow::Continue(())
    });
    assert!(matches!((replies, outcome), (2, Err(Fault::Closed(_)))));
    script.join().unwrap();
}

#[test]
fn a_command_that_crosses_the_request_to_log_out_has_not_run() {
    let (url, script) = scripted(|mut peer| {
        peer.admit("");
        let command = peer.expect(0x01);
        peer.send(event(1));
        peer.send(Raw::new(0x3F, 0x80, NO_TAG).bytes(2, &[0x0C]).data(&command.0[..48]));
        grant_logout(&mut peer);
    });
    let outcome = connect(&url).unwrap().execute(&request(&READ, &[], 1));
    assert!(matches!(outcome, Err(Fault::Closed(_))), "{outcome:?}");
    script.join().unwrap();
}

#[test]
fn an_announced_pause_is_sat_out_even_if_it_outlasts_the_time_out() {
    let (url, script) = scripted_portal(|accept| {
        let mut peer = accept();
        peer.admit("");
        peer.expect(0x01);
        let announced = Instant::now();
        peer.send(event(3).bytes(40, &[0, 2]));
        let mut next = accept();
        assert!(announced.elapsed() >= Duration::from_secs(2));
        next.grant_login("");
    });
    let mut transport = connect(&url).unwrap();
    assert_fails(transport.execute(&request(&READ, &[], 1)), "drops the iSCSI connection");
    transport.recover(Duration::from_millis(1900)).unwrap();
    script.join().unwrap();
}

#[test]
fn a_pause_of_hours_is_named() {
    let (url, _) = scripted(|mut peer| {
        peer.admit("");
        peer.expect(0x01);
        peer.send(event(2).bytes(40, &[0xFF, 0xFF]));
    });
    let mut transport = connect(&url).unwrap();
    assert!(transport.execute(&request(&READ, &[], 1)).is_err());
    assert_fails(transport.recover(PATIENT), "takes no new login for 655");
}

/// Only a login with its ISID obliges the target to end the task that has timed out.
#[test]
fn a_second_nexus_recovers_under_its_own_isid() {
    let (url, script) = scripted_portal(|accept| {
        let mut first = accept();
        first.admit("");
        let mut second = accept();
        let isid = second.grant_login("");
        second.expect(0x01);
        assert_eq!(accept().grant_login(""), isid);
    });
    let mut first = connect(&url).unwrap();
    let mut second = first.open_nexus().unwrap();
    assert_eq!(second.execute(&Request { timeout: BRIEF, ..request(&READ, &[], 1) }), Err(Fault::Timeout(BRIEF)));
    second.recover(8 * BRIEF).unwrap();
    script.join().unwrap();
}
