//! The initiator's side of a login: dialling, redirects, CHAP and the operational keys.

use super::session::{Numbering, Session};
use crate::Fault;
use crate::iscsi::chap::{Algorithm, Challenge};
use crate::iscsi::params::Negotiation;
use crate::iscsi::pdu::{Header, Word, flag, opcode, stage};
use crate::iscsi::text::{self, MAX_LOGIN_TEXT, Text, quoted};
use crate::iscsi::url::Portal;
use crate::iscsi::wire::{Deadline, LOGIN_SEGMENT, Wire};
use crate::iscsi::{NAME_PREFIX, Url};
use std::net::{IpAddr, SocketAddr, TcpStream, ToSocketAddrs};
use std::sync::mpsc;
use std::thread;

const MAX_REDIRECTS: usize = 8;
const MAX_EXCHANGES: usize = 64;
const LOGIN_TAG: u32 = 0;

/// The initiator's half of a session's name. With the initiator's name, it names the initiator port.
#[derive(Clone, Copy)]
pub(super) struct Isid([u8; 6]);

impl Isid {
    pub fn random() -> Result<Self, Fault> {
        let mut bytes = crate::iscsi::random::<6>()?;
        bytes[0] = 0x80;
        Ok(Self(bytes))
    }
}

/// Why a login ended at this portal.
enum Stop {
    Redirect(Portal),
    Fault(Fault),
}

impl From<Fault> for Stop {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}

/// Opens a normal session, or a discovery session if `url` is a portal.
pub(super) fn log_in(url: &Url, isid: Isid, deadline: Deadline) -> Result<Session, Fault> {
    if url.wants_mutual && (url.chap.is_none() || url.target_chap.is_none()) {
        return Err(Fault::Address(
            "mutual CHAP needs a user and a password for both sides; the passwords can come from \
             LIBISCSI_CHAP_PASSWORD and LIBISCSI_CHAP_TARGET_PASSWORD"
                .into(),
        ));
    }
    let mut portal = url.portal.clone();
    for _ in 0..=MAX_REDIRECTS {
        let login = Login {
            url,
            isid,
            deadline,
            wire: Wire::new(dial(&portal, deadline)?)?,
            numbering: Numbering::default(),
            negotiation: Negotiation::new(&url.wishes),
            stage: stage::SECURITY,
            out: Text::default(),
            exchanges: 0,
        };
        let failed = |cause: String| format!("login to {portal} failed: {cause}");
        match login.run() {
            Ok(session) => return Ok(session),
            Err(Stop::Redirect(next)) => portal = next,
            Err(Stop::Fault(Fault::Protocol(cause))) => return Err(Fault::Protocol(failed(cause))),
            Err(Stop::Fault(fault)) => return Err(Fault::Connection(failed(fault.to_string()))),
        }
    }
    Err(Fault::Connection(format!("login to {} was redirected more than {MAX_REDIRECTS} times", url.portal)))
}

fn dial(portal: &Portal, deadline: Deadline) -> Result<TcpStream, Fault> {
    let failed = |cause: String| Fault::Connection(format!("cannot connect to {portal}: {cause}"));
    let addresses = resolve(portal, deadline).map_err(failed)?;
    let mut cause = String::from("the name has no address");
    for (index, address) in addresses.iter().enumerate() {
        let Ok(left) = deadline.left() else { return Err(failed("the time ran out".into())) };
        match TcpStream::connect_timeout(address, left / (addresses.len() - index) as u32) {
            Ok(stream) => return Ok(stream),
            Err(error) => cause = error.to_string(),
        }
    }
    Err(failed(cause))
}

/// The system's resolver takes no time-out, so it gets a thread that can be left behind.
fn resolve(portal: &Portal, deadline: Deadline) -> Result<Vec<SocketAddr>, String> {
    if let Ok(address) = portal.host.parse::<IpAddr>() {
        return Ok(vec![(address, portal.port).into()]);
    }
    let (sender, receiver) = mpsc::channel();
    let name = (portal.host.clone(), portal.port);
    thread::Builder::new().spawn(move || sender.send(name.to_socket_addrs())).map_err(|error| error.to_string())?;
    let found = receiver.recv_timeout(deadline.left().unwrap_or_default()).map_err(|_| "the name lookup timed out")?;
    found.map(Iterator::collect).map_err(|error| error.to_string())
}

struct Login<'a> {
    url: &'a Url,
    isid: Isid,
    deadline: Deadline,
    wire: Wire,
    numbering: Numbering,
    negotiation: Negotiation,
    stage: u8,
    /// What the next request will say.
    out: Text,
    exchanges: usize,
}

impl Login<'_> {
    fn run(mut self) -> Result<Session, Stop> {
        self.out.push("InitiatorName", self.initiator_name());
        self.out.push("SessionType", if self.url.is_portal() { "Discovery" } else { "Normal" });
        if let Some((target, _)) = &self.url.unit {
            self.out.push("TargetName", target);
        }
        self.authenticate()?;
        while self.stage == stage::SECURITY {
            self.exchange(Some(stage::OPERATIONAL))?;
        }
        self.negotiation.offer(self.url.is_portal(), &mut self.out);
        self.negotiation.declare(&mut self.out);
        while self.stage == stage::OPERATIONAL {
            self.exchange(Some(stage::FULL_FEATURE))?;
        }
        let params = self.negotiation.finish()?;
        self.wire.enter_full_feature(params.digests, self.url.wishes.max_segment as usize);
        let lun = self.url.unit.as_ref().map_or(0, |unit| unit.1);
        Ok(Session::new(self.wire, params, self.numbering, lun, self.url.keepalive))
    }

    fn initiator_name(&self) -> String {
        self.url.initiator_name.clone().unwrap_or_else(|| format!("{NAME_PREFIX}:initiator"))
    }

    fn authenticate(&mut self) -> Result<(), Stop> {
        let refuse = |cause: &str| Err(Fault::Connection(cause.into()).into());
        self.out.push("AuthMethod", if self.url.chap.is_some() { "CHAP,None" } else { "None" });
        let mut answer = self.exchange(Some(stage::OPERATIONAL))?;
        while answer.get("AuthMethod").is_none() && self.stage == stage::SECURITY {
            answer = self.exchange(Some(stage::OPERATIONAL))?;
        }
        let credentials = match (answer.get("AuthMethod"), &self.url.chap) {
            (Some("CHAP"), Some(credentials)) if self.stage == stage::SECURITY => credentials,
            // Portals often leave discovery open while their targets ask for CHAP.
            (Some("None") | None, _) if self.url.wants_mutual && !self.url.is_portal() => {
                return refuse("mutual CHAP was asked for, but the target does not authenticate itself");
            }
            (Some("None") | None, _) => return Ok(()),
            _ => return refuse(&self.refusal(0x0201)),
        };
        self.out.push("CHAP_A", Algorithm::offer());
        let answer = self.exchange(None)?;
        let Some(challenge) = Algorithm::choose(&answer).map_or(Ok(None), |chosen| Challenge::find(chosen, &answer))?
        else {
            return refuse("the target offers CHAP with none of MD5, SHA-1, SHA-256 and SHA3-256");
        };
        challenge.answer(credentials, &mut self.out);
        let mutual = match &self.url.target_chap {
            Some(credentials) => Some((Challenge::issue(challenge.algorithm, &mut self.out)?, credentials)),
            None => None,
        };
        let answer = self.exchange(Some(stage::OPERATIONAL))?;
        if mutual.is_some_and(|(challenge, credentials)| !challenge.is_met(credentials, &answer)) {
            return refuse("the target failed mutual CHAP: check target_user and target_password");
        }
        Ok(())
    }

    /// Sends what is waiting, perhaps with a request to go to the `next` stage, and returns the whole answer.
    fn exchange(&mut self, next: Option<u8>) -> Result<Text, Stop> {
        let mut request = std::mem::take(&mut self.out).to_bytes();
        if request.len() > LOGIN_SEGMENT {
            return Err(Fault::Protocol("the login keys do not fit one PDU".into()).into());
        }
        let flags = self.stage << 2 | next.map_or(0, |next| flag::TRANSIT | next);
        let mut answer = Vec::new();
        let header = loop {
            let header = self.round_trip(flags, &std::mem::take(&mut request), &mut answer)?;
            if !header.has(flag::CONTINUE) {
                break header;
            }
        };
        let answer = Text::parse(&answer)?;
        let (current, granted) = header.stages();
        if current != self.stage || (header.has(flag::TRANSIT) && Some(granted) != next) {
            return Err(Fault::Protocol("the target went to a login stage that was not asked for".into()).into());
        }
        if header.has(flag::TRANSIT) {
            self.stage = granted;
        }
        self.negotiation.receive(&answer, &mut self.out)?;
        Ok(answer)
    }

    fn round_trip(&mut self, flags: u8, request: &[u8], answer: &mut Vec<u8>) -> Result<Header, Stop> {
        self.exchanges += 1;
        if self.exchanges > MAX_EXCHANGES {
            return Err(Fault::Protocol(format!("the login is not over after {MAX_EXCHANGES} exchanges")).into());
        }
        let header = Header::new(opcode::LOGIN_REQUEST, flags, LOGIN_TAG).immediate().with_bytes(8, &self.isid.0);
        self.wire.send(self.numbering.stamp(header), request, self.deadline)?;
        let pdu = self.wire.receive(self.deadline)?;
        if pdu.header.opcode() != opcode::LOGIN_RESPONSE {
            return Err(Fault::Protocol("the answer is not an iSCSI login response".into()).into());
        }
        text::gather(answer, &pdu.data, MAX_LOGIN_TEXT)?;
        match u16::from_be_bytes(pdu.header.bytes(36)) {
            0..0x0100 if pdu.header.get(Word::TASK_TAG) == LOGIN_TAG => {
                self.numbering.acknowledge(&pdu.header);
                self.numbering.update_window(&pdu.header);
                Ok(pdu.header)
            }
            0..0x0100 => Err(Fault::Protocol("the login response has the wrong task tag".into()).into()),
            0x0100..0x0200 => Err(match Text::parse(answer)?.get("TargetAddress").and_then(Portal::parse) {
                Some(portal) => Stop::Redirect(portal),
                None => Fault::Protocol("a redirect has no valid TargetAddress".into()).into(),
            }),
            status => Err(Fault::Connection(format!("{} (status {status:04X}h)", self.refusal(status))).into()),
        }
    }

    /// The cause that a login status stands for (RFC 7143, section 11.13.5).
    fn refusal(&self, status: u16) -> String {
        let target = quoted(self.url.unit.as_ref().map_or("", |unit| &unit.0));
        match status {
            0x0201 if self.url.chap.is_none() => {
                "the target wants a CHAP user and password; put them in the URL, or in \
                                                  LIBISCSI_CHAP_USERNAME and LIBISCSI_CHAP_PASSWORD"
                    .into()
            }
            0x0201 if self.url.wants_mutual => {
                "authentication failed: wrong CHAP user or password, or the target has no secret for mutual CHAP".into()
            }
            0x0201 => "authentication failed: wrong CHAP user or password".into(),
            0x0202 => format!("the target does not admit {}; initiator_name= sets another", self.initiator_name()),
            0x0203 => format!("there is no target named {target}, or it is hidden from this initiator"),
            0x0204 => format!("the target {target} has been removed"),
            0x0205 => "the target does not speak this version of iSCSI".into(),
            0x0206 => "the target has too many connections".into(),
            0x0207 => "the target misses a login key".into(),
            0x0209 => "the target does not support this type of session".into(),
            0x0301 => "the target is out of service".into(),
            0x0302 => "the target is out of resources".into(),
            0x0300.. => "the target has an internal error".into(),
            _ => "the target refused the request".into(),
        }
    }
}
