//! The target's side of a login.

use super::roster::{Seat, SessionName};
use super::session::Numbering;
use super::{PORTAL_GROUP, Shared};
use crate::Fault;
use crate::iscsi::chap::{Algorithm, Challenge};
use crate::iscsi::params::{Negotiation, Params, Wishes};
use crate::iscsi::pdu::{Header, Word, flag, opcode, stage};
use crate::iscsi::text::{self, MAX_LOGIN_TEXT, Text, quoted};
use crate::iscsi::wire::{Deadline, LOGIN_SEGMENT, Wire};

/// The longest data segment that the target takes.
const MAX_SEGMENT: u32 = 256 << 10;

const INITIATOR_ERROR: u16 = 0x0200;
const AUTHENTICATION_FAILURE: u16 = 0x0201;
const NOT_FOUND: u16 = 0x0203;
const UNSUPPORTED_VERSION: u16 = 0x0205;
const MISSING_PARAMETER: u16 = 0x0207;
const SESSION_TYPE_NOT_SUPPORTED: u16 = 0x0209;
const NO_SUCH_SESSION: u16 = 0x020A;
const INVALID_DURING_LOGIN: u16 = 0x020B;
const OUT_OF_RESOURCES: u16 = 0x0302;

/// What a login leaves for the full feature phase.
pub(super) struct Admitted {
    /// The index of the target, or `None` for discovery.
    pub target: Option<usize>,
    pub params: Params,
    pub numbering: Numbering,
}

/// A login status, and the cause for the log.
struct Refusal(u16, String);

impl From<Fault> for Refusal {
    fn from(fault: Fault) -> Self {
        Self(INITIATOR_ERROR, fault.to_string())
    }
}

fn refuse<T>(status: u16, cause: &str) -> Result<T, Refusal> {
    Err(Refusal(status, cause.into()))
}

/// What the target waits for next in the security stage.
enum Security {
    Method,
    Algorithm,
    Response(Challenge),
    Done,
}

struct Login<'a> {
    shared: &'a Shared,
    name: Option<SessionName>,
    stage: u8,
    security: Security,
    negotiation: Negotiation,
    /// The text of requests that had the continue bit.
    gathered: Vec<u8>,
}

pub(super) fn accept(shared: &Shared, seat: &Seat, wire: &mut Wire, deadline: Deadline) -> Result<Admitted, Fault> {
    let mut request = wire.receive(deadline)?;
    let mut numbering = Numbering::new(request.header.get(Word::CMD_SN), request.header.get(Word::EXP_STAT_SN));
    let mut login = Login {
        shared,
        name: None,
        stage: request.header.stages().0,
        security: if shared.options.chap.is_some() { Security::Method } else { Security::Done },
        negotiation: Negotiation::new(&Wishes { max_segment: MAX_SEGMENT, ..Wishes::default() }),
        gathered: Vec::new(),
    };
    loop {
        let isid: [u8; 6] = request.header.bytes(8);
        let response = Header::new(opcode::LOGIN_RESPONSE, 0, request.header.task_tag()).with_bytes(8, &isid);
        let mut response = numbering.stamp_status(response);
        let mut target = None;
        let outcome = login.step(&request.header, &request.data).and_then(|(flags, answer)| {
            response.0[1] = flags;
            if let Some(name) = login.name.take_if(|_| login.stage == stage::FULL_FEATURE) {
                target = name.target;
                let Some(tsih) = seat.begin_session(name, deadline) else {
                    return refuse(OUT_OF_RESOURCES, "there is no room for another session");
                };
                response = response.with_bytes(14, &tsih.to_be_bytes());
            }
            Ok(answer)
        });
        match outcome {
            Ok(answer) => wire.send(response, &answer, deadline)?,
            Err(Refusal(status, cause)) => {
                wire.send(response.with_bytes(1, &[0]).with_bytes(36, &status.to_be_bytes()), &[], deadline)?;
                wire.flush(deadline)?;
                return Err(Fault::Connection(format!("login refused: {cause}")));
            }
        }
        if login.stage == stage::FULL_FEATURE {
            let params = login.negotiation.finish()?;
            wire.enter_full_feature(params.digests, MAX_SEGMENT as usize);
            return Ok(Admitted { target, params, numbering });
        }
        request = wire.receive(deadline)?;
    }
}

impl Login<'_> {
    /// Takes one request, and returns the flags and the text of its response.
    fn step(&mut self, header: &Header, data: &[u8]) -> Result<(u8, Vec<u8>), Refusal> {
        let (current, next) = header.stages();
        let transit = header.has(flag::TRANSIT);
        if header.opcode() != opcode::LOGIN_REQUEST {
            return refuse(INVALID_DURING_LOGIN, "the PDU is not a login request");
        } else if header.0[3] != 0 {
            return refuse(UNSUPPORTED_VERSION, "the initiator needs a later version of iSCSI");
        } else if header.bytes(14) != [0, 0] {
            return refuse(NO_SUCH_SESSION, "a session has only one connection");
        } else if current != self.stage || current > stage::OPERATIONAL || (transit && (next <= current || next == 2)) {
            return refuse(INITIATOR_ERROR, "the login stages are out of order");
        }
        text::gather(&mut self.gathered, data, MAX_LOGIN_TEXT)?;
        if header.has(flag::CONTINUE) {
            return Ok((current << 2, Vec::new()));
        }
        let keys = Text::parse(&std::mem::take(&mut self.gathered))?;
        let mut answer = Text::default();
        if self.name.is_none() {
            self.name = Some(self.identify(header, &keys, &mut answer)?);
        }
        if current == stage::SECURITY {
            self.authenticate(&keys, transit, &mut answer)?;
        } else if !matches!(self.security, Security::Done) {
            return refuse(AUTHENTICATION_FAILURE, "the initiator skipped CHAP");
        }
        self.negotiation.receive(&keys, &mut answer)?;
        if current == stage::OPERATIONAL {
            self.negotiation.declare(&mut answer);
        }
        let answer = answer.to_bytes();
        if answer.len() > LOGIN_SEGMENT {
            return refuse(INITIATOR_ERROR, "the initiator sent too many keys");
        }
        if transit && matches!(self.security, Security::Done) {
            self.stage = next;
            return Ok((flag::TRANSIT | current << 2 | next, answer));
        }
        Ok((current << 2, answer))
    }

    fn identify(&self, header: &Header, keys: &Text, answer: &mut Text) -> Result<SessionName, Refusal> {
        let Some(initiator) = keys.get("InitiatorName") else { return refuse(MISSING_PARAMETER, "no InitiatorName") };
        let target = match (keys.get("SessionType").unwrap_or("Normal"), keys.get("TargetName")) {
            ("Discovery", _) => None,
            ("Normal", Some(name)) => {
                let index = self.shared.targets.iter().position(|target| target.name.eq_ignore_ascii_case(name));
                answer.push("TargetPortalGroupTag", PORTAL_GROUP);
                Some(index.ok_or_else(|| Refusal(NOT_FOUND, format!("there is no target named {}", quoted(name))))?)
            }
            ("Normal", None) => return refuse(MISSING_PARAMETER, "no TargetName"),
            _ => return refuse(SESSION_TYPE_NOT_SUPPORTED, "unknown SessionType"),
        };
        Ok(SessionName { initiator: initiator.to_lowercase(), isid: header.bytes(8), target })
    }

    fn authenticate(&mut self, keys: &Text, transit: bool, answer: &mut Text) -> Result<(), Refusal> {
        let failed = |cause| refuse(AUTHENTICATION_FAILURE, cause);
        let Some(credentials) = &self.shared.options.chap else {
            match keys.get("AuthMethod") {
                Some(_) if keys.lists("AuthMethod", "None") => answer.push("AuthMethod", "None"),
                Some(_) => return failed("the initiator insists on authentication, and the target has no secret"),
                None => {}
            }
            return Ok(());
        };
        match &self.security {
            Security::Method if keys.lists("AuthMethod", "CHAP") => {
                answer.push("AuthMethod", "CHAP");
                self.security = Security::Algorithm;
            }
            Security::Method if !transit && keys.get("AuthMethod").is_none() => {}
            Security::Method => return failed("the initiator does not offer CHAP"),
            Security::Algorithm if let Some(algorithm) = Algorithm::choose(keys) => {
                answer.push("CHAP_A", algorithm as u8);
                self.security = Security::Response(Challenge::issue(algorithm, answer)?);
            }
            Security::Algorithm => return failed("the initiator offers CHAP with no hash that we have"),
            Security::Response(ours) if ours.is_met(credentials, keys) => {
                match (Challenge::find(ours.algorithm, keys)?, &self.shared.options.target_chap) {
                    (None, _) => {}
                    (Some(theirs), _) if theirs.value == ours.value => return failed("the CHAP challenge is our own"),
                    (Some(theirs), Some(credentials)) => theirs.answer(credentials, answer),
                    (Some(_), None) => return failed("the initiator wants mutual CHAP, and the target has no secret"),
                }
                self.security = Security::Done;
            }
            Security::Response(_) => return failed("wrong CHAP user or password"),
            Security::Done => {}
        }
        Ok(())
    }
}
