//! PDUs as bare bytes, laid out from RFC 7143 with no help from the code under test.

use crate::rig::PATIENT;
use std::io::{Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::thread::{self, JoinHandle};

pub const NO_TAG: u32 = u32::MAX;

#[derive(Clone, Debug)]
pub struct Raw(pub Vec<u8>);

impl Raw {
    pub fn new(opcode: u8, flags: u8, task_tag: u32) -> Self {
        Self(vec![0; 48]).bytes(0, &[opcode, flags]).word(16, task_tag)
    }

    pub fn bytes(mut self, at: usize, bytes: &[u8]) -> Self {
        self.0[at..at + bytes.len()].copy_from_slice(bytes);
        self
    }

    pub fn word(self, at: usize, value: u32) -> Self {
        self.bytes(at, &value.to_be_bytes())
    }

    pub fn data(mut self, data: impl AsRef<[u8]>) -> Self {
        self.0.extend(data.as_ref());
        self.0.resize(self.0.len().next_multiple_of(4), 0);
        self.bytes(5, &(data.as_ref().len() as u32).to_be_bytes()[1..])
    }

    pub fn get(&self, at: usize) -> u32 {
        u32::from_be_bytes(self.0[at..at + 4].try_into().unwrap())
    }

    pub fn opcode(&self) -> u8 {
        self.0[0] & 0x3F
    }

    pub fn segment(&self) -> &[u8] {
        &self.0[48..][..self.get(4) as usize]
    }

    /// Reads one PDU. With `digests`, all but login PDUs have both.
    pub fn read(stream: &mut TcpStream, digests: bool) -> Option<Self> {
        let mut pdu = Self(vec![0; 48]);
        stream.read_exact(&mut pdu.0).ok()?;
        let data = (pdu.get(4) as usize & 0xFF_FFFF).next_multiple_of(4);
        let digests = if digests && pdu.opcode() & 0x1F != 3 { 1 + usize::from(data > 0) } else { 0 };
        pdu.0.resize(48 + 4 * usize::from(pdu.0[4]) + data + 4 * digests, 0);
        stream.read_exact(&mut pdu.0[48..]).ok()?;
        Some(pdu)
    }
}

/// One end of a connection that a test drives PDU by PDU.
pub struct Peer(pub TcpStream);

impl Peer {
    pub fn new(stream: TcpStream) -> Self {
        stream.set_read_timeout(Some(PATIENT)).unwrap();
        stream.set_nodelay(true).unwrap();
        Self(stream)
    }

    pub fn dial(address: SocketAddr) -> Self {
        Self::new(TcpStream::connect(address).unwrap())
    }

    /// A failed write shows in what is read next.
    pub fn send(&mut self, pdu: Raw) {
        let _ = self.0.write_all(&pdu.0);
    }

    #[track_caller]
    pub fn expect(&mut self, opcode: u8) -> Raw {
        let pdu = Raw::read(&mut self.0, false).expect("a PDU");
        assert_eq!(pdu.opcode(), opcode, "{pdu:02x?}");
        pdu
    }

    /// Reads on until the other side closes the connection, which it must.
    #[track_caller]
    pub fn expect_close(&mut self) {
        let outcome = std::io::copy(&mut self.0, &mut std::io::sink());
        assert!(!outcome.is_err_and(|error| error.kind() == std::io::ErrorKind::WouldBlock), "still open");
    }

    /// As an initiator, logs in with one request and CmdSN 0, and returns the response.
    pub fn log_in(&mut self, target: &str, keys: &str) -> Raw {
        self.send(Raw::new(0x43, 0x87, 0).data(format!("InitiatorName=iqn.raw\0TargetName={target}\0{keys}")));
        self.expect(0x23)
    }

    /// As a target, grants a login whose operational answers are `keys`, and returns its ISID.
    pub fn grant_login(&mut self, keys: &str) -> Vec<u8> {
        let first = self.expect(0x03);
        self.send(Raw::new(0x23, 0x81, 0).data("AuthMethod=None\0"));
        self.expect(0x03);
        self.send(Raw::new(0x23, 0x87, 0).word(24, 1).data(keys));
        first.0[8..14].to_vec()
    }

    /// The same, and then the INQUIRY. The window then has room for CmdSN 1 alone.
    pub fn admit(&mut self, keys: &str) {
        self.grant_login(keys);
        let inquiry = self.expect(0x01);
        self.send(Raw::new(0x25, 0x81, inquiry.get(16)).word(24, 2).word(28, 1).word(32, 1).data([0; 36]));
    }
}

/// Plays `script` as a target for one connection, and returns the URL to reach it.
pub fn scripted(script: impl FnOnce(Peer) + Send + 'static) -> (String, JoinHandle<()>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("iscsi://{}/iqn.2026-12.invalid.piconform:unit0/0", listener.local_addr().unwrap());
    (url, thread::spawn(move || script(Peer::new(listener.accept().unwrap().0))))
}
