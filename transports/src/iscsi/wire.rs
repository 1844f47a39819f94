//! PDUs on a TCP stream: framing, padding, digests and deadlines.

use super::pdu::{HEADER_LEN, Header, Pdu};
use super::spin::Spin;
use crate::Fault;
use piconform_scsi::crc::crc32c;
use std::io::{self, BufRead, BufReader, ErrorKind, IoSlice, Read, Write};
use std::net::{Shutdown, SocketAddr, TcpStream};
use std::time::{Duration, Instant};

/// The longest data segment that either side may send during login.
pub(super) const LOGIN_SEGMENT: usize = 8192;
const READ_BUFFER: usize = 32 << 10;
/// A data segment up to this size is copied, so that it leaves in one system call with its neighbours.
const COPY_LIMIT: usize = 16 << 10;
/// The longest single wait on the socket. While a deadline is further off, no system call has to set a time-out.
const TICK: Duration = Duration::from_millis(250);

/// The moment at which a time-out ends.
#[derive(Clone, Copy, Debug)]
pub(super) struct Deadline {
    start: Instant,
    timeout: Duration,
}

impl Deadline {
    pub fn after(timeout: Duration) -> Self {
        Self { start: Instant::now(), timeout }
    }

    /// The time that is left, which is never zero.
    pub fn left(self) -> Result<Duration, Fault> {
        self.timeout
            .checked_sub(self.start.elapsed())
            .filter(|left| !left.is_zero())
            .ok_or(Fault::Timeout(self.timeout))
    }
}

/// Which CRC32C digests a connection carries.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Digests {
    pub header: bool,
    pub data: bool,
}

/// One end of a connection. What is sent may wait in a queue until the next flush, or the next wait for input.
pub(super) struct Wire {
    reader: BufReader<TcpStream>,
    queued: Vec<u8>,
    tick: Duration,
    spin: Spin,
    digests: Digests,
    max_segment: usize,
}

impl Wire {
    pub fn new(stream: TcpStream) -> Result<Self, Fault> {
        stream.set_nodelay(true).map_err(broken)?;
        Ok(Self {
            reader: BufReader::with_capacity(READ_BUFFER, stream),
            queued: Vec::new(),
            tick: Duration::ZERO,
            spin: Spin::default(),
            digests: Digests::default(),
            max_segment: LOGIN_SEGMENT,
        })
    }

    /// Switches to what the login settled. `max_segment` is the longest data segment that may come in.
    pub fn enter_full_feature(&mut self, digests: Digests, max_segment: usize) {
        (self.digests, self.max_segment) = (digests, max_segment);
    }

    pub fn local_address(&self) -> Result<SocketAddr, Fault> {
        self.reader.get_ref().local_addr().map_err(broken)
    }

    pub fn send(&mut self, header: Header, data: &[u8], deadline: Deadline) -> Result<(), Fault> {
        self.send_with_ahs(header, &[], data, deadline)
    }

    pub fn send_with_ahs(&mut self, header: Header, ahs: &[u8], data: &[u8], deadline: Deadline) -> Result<(), Fault> {
        let start = self.queued.len();
        self.queued.extend_from_slice(&header.with_lengths(ahs.len(), data.len()).0);
        self.queued.extend_from_slice(ahs);
        if self.digests.header {
            let digest = crc32c(&self.queued[start..]);
            self.queued.extend(digest.to_le_bytes());
        }
        let padded = data.len().next_multiple_of(4);
        if data.len() > COPY_LIMIT && padded == data.len() {
            let digest = self.digests.data.then(|| crc32c(data).to_le_bytes());
            return self.write(data, digest.as_ref().map_or(&[], |digest| digest), deadline);
        }
        let start = self.queued.len();
        self.queued.extend_from_slice(data);
        self.queued.resize(start + padded, 0);
        if self.digests.data && !data.is_empty() {
            let digest = crc32c(&self.queued[start..]);
            self.queued.extend(digest.to_le_bytes());
        }
        if self.queued.len() > 4 * COPY_LIMIT { self.flush(deadline) } else { Ok(()) }
    }

    pub fn flush(&mut self, deadline: Deadline) -> Result<(), Fault> {
        if self.queued.is_empty() { Ok(()) } else { self.write(&[], &[], deadline) }
    }

    /// Writes the queue, then `data` and `digest`.
    fn write(&mut self, data: &[u8], digest: &[u8], deadline: Deadline) -> Result<(), Fault> {
        let mut queued = std::mem::take(&mut self.queued);
        let mut parts = &mut [&queued, data, digest].map(IoSlice::new)[..];
        while !parts.is_empty() {
            match self.retry_until_deadline(deadline, |reader| reader.get_mut().write_vectored(parts)) {
                Ok(written) => IoSlice::advance_slices(&mut parts, written),
                Err(fault) => {
                    // Whatever followed half a PDU would be taken for its data, and could reach the medium.
                    let _ = self.reader.get_ref().shutdown(Shutdown::Both);
                    return Err(fault);
                }
            }
        }
        queued.clear();
        self.queued = queued;
        Ok(())
    }

    /// Whether a PDU has begun to arrive, or the peer has closed. Never waits.
    pub fn has_input(&mut self) -> Result<bool, Fault> {
        self.reader.get_ref().set_nonblocking(true).map_err(broken)?;
        let idle = self.reader.fill_buf().is_err_and(|error| is_transient(&error));
        self.reader.get_ref().set_nonblocking(false).map_err(broken)?;
        Ok(!idle)
    }

    /// Waits until a PDU begins. Unlike [`Wire::receive`], it leaves the stream usable after a time-out.
    pub fn wait(&mut self, deadline: Deadline) -> Result<(), Fault> {
        if self.reader.buffer().is_empty() {
            self.flush(deadline)?;
            self.retry_until_deadline(deadline, |reader| reader.fill_buf().map(<[u8]>::len))?;
        }
        Ok(())
    }

    pub fn receive(&mut self, deadline: Deadline) -> Result<Pdu, Fault> {
        // A peer that floods us never makes a read wait, so the deadline is checked here too.
        deadline.left()?;
        let mut header = Header([0; HEADER_LEN]);
        self.read(&mut header.0, deadline)?;
        let (ahs_length, length) = header.lengths();
        let mut ahs = vec![0; ahs_length];
        self.read(&mut ahs, deadline)?;
        if self.digests.header {
            let digest = if ahs.is_empty() { crc32c(&header.0) } else { crc32c(&[&header.0[..], &ahs].concat()) };
            self.expect_digest(digest, "header", deadline)?;
        }
        if length > self.max_segment {
            let limit = self.max_segment;
            return Err(Fault::Protocol(format!("a PDU has {length} bytes of data, where the limit is {limit}")));
        }
        let mut data = vec![0; length.next_multiple_of(4)];
        self.read(&mut data, deadline)?;
        if self.digests.data && length > 0 {
            self.expect_digest(crc32c(&data), "data", deadline)?;
        }
        data.truncate(length);
        Ok(Pdu { header, ahs, data })
    }

    fn expect_digest(&mut self, expected: u32, part: &str, deadline: Deadline) -> Result<(), Fault> {
        let mut digest = [0; 4];
        self.read(&mut digest, deadline)?;
        if digest == expected.to_le_bytes() { Ok(()) } else { Err(Fault::Protocol(format!("wrong {part} digest"))) }
    }

    fn read(&mut self, mut buffer: &mut [u8], deadline: Deadline) -> Result<(), Fault> {
        while !buffer.is_empty() {
            let count = if self.reader.buffer().is_empty() {
                self.flush(deadline)?;
                self.spin.until_readable(self.reader.get_ref());
                self.retry_until_deadline(deadline, |reader| reader.read(buffer))?
            } else {
                self.reader.read(buffer).map_err(broken)?
            };
            buffer = &mut buffer[count..];
        }
        Ok(())
    }

    /// Repeats one system call until it moves some bytes or the deadline passes.
    fn retry_until_deadline(
        &mut self,
        deadline: Deadline,
        mut call: impl FnMut(&mut BufReader<TcpStream>) -> io::Result<usize>,
    ) -> Result<usize, Fault> {
        loop {
            let tick = deadline.left()?.min(TICK);
            if tick != self.tick {
                let stream = self.reader.get_ref();
                stream.set_read_timeout(Some(tick)).and(stream.set_write_timeout(Some(tick))).map_err(broken)?;
                self.tick = tick;
            }
            match call(&mut self.reader) {
                Ok(0) => return Err(Fault::Connection("the other side closed the iSCSI connection".into())),
                Ok(count) => return Ok(count),
                Err(error) if is_transient(&error) => {}
                Err(error) => return Err(broken(error)),
            }
        }
    }
}

fn is_transient(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted)
}

fn broken(error: io::Error) -> Fault {
    Fault::Connection(format!("the iSCSI connection broke: {error}"))
}
