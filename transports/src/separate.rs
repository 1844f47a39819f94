//! For the paths that move protection information in a buffer of its own: splitting and joining interleaved buffers.

use crate::{BlockFormat, Fault, Request, Residual};
use piconform_scsi::block;
use piconform_scsi::pi::TUPLE_LEN;

/// The sizes of the two buffers that stand for one command's interleaved buffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Split {
    interval: usize,
    intervals: usize,
}

impl Split {
    /// `None` if the command moves no protection information.
    pub fn of(request: &Request<'_>, format: Option<BlockFormat>) -> Result<Option<Self>, Fault> {
        let length = request.data_in.max(request.data_out.len());
        if length == 0 || !block::carries_pi(request.cdb) {
            return Ok(None);
        }
        let unknown = || Fault::Unsupported("the transport has not been told the disk's format".into());
        let Some(interval) = format.ok_or_else(unknown)?.interval.filter(|&interval| interval > 0) else {
            return Ok(None);
        };
        let (intervals, rest) = (length / (interval + TUPLE_LEN), length % (interval + TUPLE_LEN));
        if intervals == 0 || (rest > 0 && !request.data_out.is_empty()) {
            return Err(Fault::Unsupported("the path carries only whole intervals with their PI".into()));
        }
        Ok(Some(Self { interval, intervals }))
    }

    pub fn user_length(self) -> usize {
        self.intervals * self.interval
    }

    pub fn pi_length(self) -> usize {
        self.intervals * TUPLE_LEN
    }

    /// The user data and the protection information of an interleaved buffer.
    pub fn apart(self, wire: &[u8]) -> (Vec<u8>, Vec<u8>) {
        let (mut user, mut pi) = (Vec::with_capacity(self.user_length()), Vec::with_capacity(self.pi_length()));
        for protected in wire.chunks_exact(self.interval + TUPLE_LEN) {
            user.extend_from_slice(&protected[..self.interval]);
            pi.extend_from_slice(&protected[self.interval..]);
        }
        (user, pi)
    }

    /// The interleaved buffer. An interval whose user data did not all come has no protection information.
    pub fn together(self, user: &[u8], pi: &[u8]) -> Vec<u8> {
        let mut wire = Vec::with_capacity(user.len() + pi.len());
        for (data, tuple) in user.chunks(self.interval).zip(pi.chunks(TUPLE_LEN)) {
            wire.extend_from_slice(data);
            if data.len() == self.interval {
                wire.extend_from_slice(tuple);
            }
        }
        wire
    }

    /// The residual of an interleaved buffer of `length` bytes, when `user_moved` bytes of user data have moved.
    pub fn residual(self, user_moved: usize, length: usize) -> Residual {
        Residual::between(user_moved + user_moved / self.interval * TUPLE_LEN, length)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::time::Duration;

    const FORMAT: Option<BlockFormat> = Some(BlockFormat { block_length: 4, interval: Some(2) });
    const WRITE: [u8; 10] = [0x2A, 0x20, 0, 0, 0, 0, 0, 0, 1, 0];

    fn request<'a>(cdb: &'a [u8], data_out: &'a [u8], data_in: usize) -> Request<'a> {
        Request { cdb, data_out, data_in, timeout: Duration::ZERO }
    }

    #[test]
    fn a_buffer_is_split_at_each_interval_and_joined_again() {
        let wire: Vec<u8> = (0..20).collect();
        let split = Split::of(&request(&WRITE, &wire, 0), FORMAT).unwrap().unwrap();
        let (user, pi) = split.apart(&wire);
        assert_eq!((&user[..], pi.len(), pi[8]), (&[0, 1, 10, 11][..], 16, 12));
        assert_eq!(split.together(&user, &pi), wire);
        assert_eq!(split.together(&user[..3], &pi), wire[..11]);
        assert_eq!(split.residual(3, 20), Residual::Under(9));
    }

    #[test]
    fn only_a_protect_code_on_a_protected_disk_splits_a_buffer() {
        let plain = [0x2A, 0, 0, 0, 0, 0, 0, 0, 1, 0];
        assert_eq!(Split::of(&request(&plain, &[0; 20], 0), FORMAT), Ok(None));
        let type_0 = Some(BlockFormat { block_length: 4, interval: None });
        assert_eq!(Split::of(&request(&WRITE, &[0; 20], 0), type_0), Ok(None));
        assert!(matches!(Split::of(&request(&WRITE, &[0; 21], 0), FORMAT), Err(Fault::Unsupported(_))));
        assert!(matches!(Split::of(&request(&WRITE, &[0; 20], 0), None), Err(Fault::Unsupported(_))));
    }
}
