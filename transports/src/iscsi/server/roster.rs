//! The target's connections, and the bounds on their number and on their large buffers.

use crate::iscsi::lock;
use crate::iscsi::wire::Deadline;
use std::collections::BTreeMap;
use std::net::{Shutdown, TcpStream};
use std::sync::{Arc, Condvar, Mutex, PoisonError};

/// The most connections that may be logging in. One more closes the oldest, so that idle connections cannot block new
/// logins.
const MAX_LOGINS: usize = 128;
/// A command with buffers up to this size is always served.
const SMALL_TRANSFER: usize = 2 << 20;
/// What the larger commands of all sessions may hold together.
const LARGE_TRANSFERS: usize = 512 << 20;

/// What tells one session from another (RFC 7143, section 4.4.3).
#[derive(Debug, PartialEq, Eq)]
pub(super) struct SessionName {
    pub initiator: String,
    pub isid: [u8; 6],
    /// `None` for discovery.
    pub target: Option<usize>,
}

#[derive(Debug)]
pub(super) struct Roster {
    max_sessions: usize,
    state: Mutex<State>,
    departure: Condvar,
}

#[derive(Debug, Default)]
struct State {
    closed: bool,
    admitted: u64,
    logins: BTreeMap<u64, TcpStream>,
    sessions: BTreeMap<u64, (SessionName, TcpStream)>,
    large_bytes: usize,
}

fn cut(stream: &TcpStream) {
    let _ = stream.shutdown(Shutdown::Both);
}

impl Roster {
    pub fn new(max_sessions: usize) -> Self {
        Self { max_sessions, state: Mutex::default(), departure: Condvar::new() }
    }

    pub fn admit(self: &Arc<Self>, stream: &TcpStream) -> Option<Seat> {
        let stream = stream.try_clone().ok()?;
        let mut state = lock(&self.state);
        if state.closed {
            return None;
        }
        if state.logins.len() >= MAX_LOGINS {
            cut(&state.logins.pop_first()?.1);
            self.departure.notify_all();
        }
        state.admitted += 1;
        let number = state.admitted;
        state.logins.insert(number, stream);
        Some(Seat { roster: Arc::clone(self), number })
    }

    pub fn close(&self) {
        let mut state = lock(&self.state);
        state.closed = true;
        state.logins.values().chain(state.sessions.values().map(|session| &session.1)).for_each(cut);
    }

    pub fn is_closed(&self) -> bool {
        lock(&self.state).closed
    }
}

/// One connection's place in the [`Roster`], which it gives up when dropped.
pub(super) struct Seat {
    roster: Arc<Roster>,
    number: u64,
}

impl Seat {
    /// Makes the connection a session and returns its TSIH, or `None` if there is no room.
    ///
    /// An older session of the same name is ended first, so that none of its commands can run after a new one.
    pub fn begin_session(&self, name: SessionName, deadline: Deadline) -> Option<u16> {
        let mut state = lock(&self.roster.state);
        while state.logins.contains_key(&self.number)
            && let Some((_, old)) = state.sessions.values().find(|session| session.0 == name)
        {
            cut(old);
            let waited = self.roster.departure.wait_timeout(state, deadline.left().ok()?);
            state = waited.unwrap_or_else(PoisonError::into_inner).0;
        }
        if state.sessions.len() >= self.roster.max_sessions {
            return None;
        }
        let stream = state.logins.remove(&self.number)?;
        state.sessions.insert(self.number, (name, stream));
        Some((self.number % 0xFFFF) as u16 + 1)
    }

    /// Sets memory aside for a command's buffers, or gives `None` if others hold too much.
    pub fn reserve(&self, bytes: usize) -> Option<Reservation<'_>> {
        let bytes = if bytes > SMALL_TRANSFER { bytes } else { 0 };
        if bytes > 0 {
            let mut state = lock(&self.roster.state);
            state.large_bytes = state.large_bytes.checked_add(bytes).filter(|&total| total <= LARGE_TRANSFERS)?;
        }
        Some(Reservation { roster: &self.roster, bytes })
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        let mut state = lock(&self.roster.state);
        state.logins.remove(&self.number);
        state.sessions.remove(&self.number);
        self.roster.departure.notify_all();
    }
}

pub(super) struct Reservation<'a> {
    roster: &'a Roster,
    bytes: usize,
}

impl Drop for Reservation<'_> {
    fn drop(&mut self) {
        if self.bytes > 0 {
            lock(&self.roster.state).large_bytes -= self.bytes;
        }
    }
}
