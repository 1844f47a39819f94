//! The initiator as a [`Transport`]: a session to one logical unit, which a new login replaces after a fault.

mod discovery;
mod login;
mod session;
mod task;

pub use discovery::discover;

use super::params::Params;
use super::pdu::function;
use super::wire::Deadline;
use super::{MAX_TRANSFER, Url, lock};
use crate::{Capabilities, Fault, Reply, Request, Tag, Transport};
use login::Isid;
use session::Session;
use std::ops::ControlFlow;
use std::os::unix::net::UnixListener;
use std::sync::{Arc, Mutex, mpsc};
use std::thread;
use std::time::Duration;

/// The longest CDB that SPC defines.
const MAX_CDB: usize = 260;
/// The target's command window may hold it lower.
const QUEUE_DEPTH: usize = 256;
/// How often an idle session looks for the target's pings.
const IDLE_POLL: Duration = Duration::from_millis(500);
/// How long recovery retries a login that the target refuses.
const RECOVERY_PATIENCE: Duration = Duration::from_secs(5);
/// The longest pause of a target that recovery sits out.
const LONGEST_PAUSE: Duration = Duration::from_secs(600);

/// Logs in to the logical unit that `url` names, and makes sure with an INQUIRY that it is there.
pub fn connect(url: &Url, timeout: Duration) -> Result<Box<dyn Transport>, Fault> {
    let Some((target, lun)) = &url.unit else {
        return Err(Fault::Address(format!("{url} is only a portal: add /TARGET/LUN")));
    };
    let deadline = Deadline::after(timeout);
    let isid = Isid::random()?;
    let mut session = login::log_in(url, isid, deadline)?;
    discovery::confirm_unit(&mut session, target, *lun, deadline)?;
    Ok(Box::new(Initiator::start(url, isid, timeout, session)?))
}

struct Initiator {
    url: Url,
    isid: Isid,
    login_timeout: Duration,
    session: Arc<Mutex<Session>>,
    /// Dropping this ends the thread that tends the idle session.
    _keeper: mpsc::Sender<()>,
    /// Keeps this host's other runs from the same URL.
    lock: Option<UnixListener>,
}

/// Another logical unit of the target, reached through the same session.
struct Neighbour {
    session: Arc<Mutex<Session>>,
    lun: u64,
}

impl Transport for Neighbour {
    fn execute(&mut self, request: &Request<'_>) -> Result<Reply, Fault> {
        check(request)?;
        let mut session = lock(&self.session);
        let own = session.address(self.lun);
        let reply = session.execute(request);
        session.address(own);
        reply
    }
}

/// Takes a name that only one process of this host can have, and that the kernel frees when the process ends.
#[cfg(target_os = "linux")]
fn take_name(url: &Url) -> Result<Option<UnixListener>, String> {
    use sha2::Digest;
    use std::os::linux::net::SocketAddrExt;
    let unit = format!("{} {:?}", url.portal, url.unit).to_ascii_lowercase();
    let name = [b"piconform ", &sha2::Sha256::digest(unit)[..]].concat();
    match std::os::unix::net::SocketAddr::from_abstract_name(name).and_then(|name| UnixListener::bind_addr(&name)) {
        Err(error) if error.kind() == std::io::ErrorKind::AddrInUse => {
            Err("another piconform on this host is testing it".into())
        }
        bound => Ok(bound.ok()),
    }
}

#[cfg(not(target_os = "linux"))]
fn take_name(_url: &Url) -> Result<Option<UnixListener>, String> {
    Ok(None)
}

impl Initiator {
    /// Targets drop a session that ignores their pings, as a second nexus would while the first one formats.
    fn start(url: &Url, isid: Isid, login_timeout: Duration, session: Session) -> Result<Self, Fault> {
        let session = Arc::new(Mutex::new(session));
        let (keeper, dropped) = mpsc::channel();
        let tended = Arc::clone(&session);
        let tend = move || {
            while dropped.recv_timeout(IDLE_POLL) == Err(mpsc::RecvTimeoutError::Timeout) {
                if let Ok(mut session) = tended.try_lock() {
                    session.tend();
                }
            }
        };
        let spawned = thread::Builder::new().name("iscsi-idle".into()).spawn(tend);
        spawned.map_err(|error| Fault::Host(format!("cannot start a thread: {error}")))?;
        Ok(Self { url: url.clone(), isid, login_timeout, session, _keeper: keeper, lock: None })
    }
}

impl Drop for Initiator {
    fn drop(&mut self) {
        lock(&self.session).log_out();
    }
}

fn check(request: &Request<'_>) -> Result<(), Fault> {
    if !(1..=MAX_CDB).contains(&request.cdb.len()) {
        return Err(Fault::Unsupported(format!("iSCSI carries CDBs of 1 to {MAX_CDB} bytes")));
    }
    if request.data_in.max(request.data_out.len()) > MAX_TRANSFER {
        return Err(Fault::Unsupported(format!("the iSCSI initiator moves at most {MAX_TRANSFER} bytes a command")));
    }
    Ok(())
}

impl Transport for Initiator {
    fn execute(&mut self, request: &Request<'_>) -> Result<Reply, Fault> {
        check(request)?;
        lock(&self.session).execute(request)
    }

    fn read_many(
        &mut self,
        requests: &[Request<'_>],
        depth: usize,
        each: &mut dyn FnMut(usize, Reply) -> ControlFlow<()>,
    ) -> Result<(), Fault> {
        requests.iter().try_for_each(check)?;
        // Both sides could block in a write if data-out went one way while data-in came the other.
        let depth = if requests.iter().all(|request| request.data_out.is_empty()) { depth } else { 1 };
        lock(&self.session).execute_all(requests, depth, each)
    }

    fn submit(&mut self, tag: Tag, request: &Request<'_>) -> Result<(), Fault> {
        check(request)?;
        lock(&self.session).submit(tag, request)
    }

    fn complete(&mut self) -> Result<(Tag, Reply), Fault> {
        lock(&self.session).complete()
    }

    fn capabilities(&self) -> Capabilities {
        Capabilities {
            max_cdb: MAX_CDB,
            max_transfer: MAX_TRANSFER,
            bidirectional: true,
            second_nexus: true,
            reset: true,
            queue_depth: QUEUE_DEPTH,
            ..Capabilities::default()
        }
    }

    fn describe(&self) -> Vec<(String, String)> {
        let Params { digests, immediate_data, initial_r2t, .. } = lock(&self.session).params;
        let features = [
            (digests.header, ", header digest"),
            (digests.data, ", data digest"),
            (immediate_data, ", immediate data"),
            (!initial_r2t, ", unsolicited data"),
        ];
        let features: String = features.into_iter().filter_map(|(on, name)| on.then_some(name)).collect();
        vec![("transport".into(), "iSCSI".into()), ("adapter".into(), format!("built-in initiator{features}"))]
    }

    fn hold(&mut self) -> Result<(), String> {
        self.lock = None;
        self.lock = take_name(&self.url)?;
        Ok(())
    }

    fn open_lun(&mut self, lun: [u8; 8]) -> Result<Box<dyn Transport>, Fault> {
        Ok(Box::new(Neighbour { session: Arc::clone(&self.session), lun: u64::from_be_bytes(lun) }))
    }

    fn reset_unit(&mut self, timeout: Duration) -> Result<(), Fault> {
        match lock(&self.session).manage(function::LOGICAL_UNIT_RESET, Deadline::after(timeout))? {
            0 => Ok(()),
            5 => Err(Fault::Unsupported("the target does not support LOGICAL UNIT RESET".into())),
            code => Err(Fault::Host(format!("the target refused LOGICAL UNIT RESET with response {code}"))),
        }
    }

    fn open_nexus(&mut self) -> Result<Box<dyn Transport>, Fault> {
        let isid = Isid::random()?;
        let session = login::log_in(&self.url, isid, Deadline::after(self.login_timeout))?;
        Ok(Box::new(Self::start(&self.url, isid, self.login_timeout, session)?))
    }

    /// The new login has the old ISID, which obliges the target to end the old session and its tasks first.
    fn recover(&mut self, timeout: Duration) -> Result<(), Fault> {
        let mut session = lock(&self.session);
        if session.is_sound() {
            return Ok(());
        }
        if session.pause() > LONGEST_PAUSE {
            let seconds = session.pause().as_secs();
            return Err(Fault::Connection(format!("the target takes no new login for {seconds} s")));
        }
        thread::sleep(session.pause());
        let deadline = Deadline::after(timeout);
        let patience = Deadline::after(timeout.min(RECOVERY_PATIENCE));
        session.abandon(Deadline::after((timeout / 4).min(RECOVERY_PATIENCE)));
        let mut pause = Duration::from_millis(50);
        *session = loop {
            match login::log_in(&self.url, self.isid, deadline) {
                Err(Fault::Connection(_)) if patience.left().is_ok_and(|left| left > pause) => thread::sleep(pause),
                outcome => break outcome?,
            }
            pause *= 2;
        };
        Ok(())
    }
}
