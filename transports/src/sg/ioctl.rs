//! The ioctls of `<scsi/sg.h>`.
#![allow(unsafe_code)]

use super::outcome::Completion;
use crate::{Fault, Reply, Request};
use nix::errno::Errno;
use nix::libc::{c_int, c_uint, c_void};
use nix::sys::signal::{SigSet, SigmaskHow};
use std::fs::File;
use std::os::fd::AsRawFd;
use std::ptr;

const DXFER_NONE: c_int = -1;
const DXFER_TO_DEV: c_int = -2;
const DXFER_FROM_DEV: c_int = -3;
const RESET_DEVICE: c_int = 1;
const RESET_NO_ESCALATE: c_int = 0x100;
const SENSE_LEN: u8 = 252;

/// `struct sg_io_hdr`.
#[repr(C)]
struct Header {
    interface_id: c_int,
    dxfer_direction: c_int,
    cmd_len: u8,
    mx_sb_len: u8,
    iovec_count: u16,
    dxfer_len: c_uint,
    dxferp: *mut c_void,
    cmdp: *const u8,
    sbp: *mut u8,
    timeout: c_uint,
    flags: c_uint,
    pack_id: c_int,
    usr_ptr: *mut c_void,
    status: u8,
    masked_status: u8,
    msg_status: u8,
    sb_len_wr: u8,
    host_status: u16,
    driver_status: u16,
    resid: c_int,
    duration: c_uint,
    info: c_uint,
}

#[cfg(target_pointer_width = "64")]
const _: () = assert!(size_of::<Header>() == 88);

/// `struct mtop` of `<linux/mtio.h>`.
#[repr(C)]
struct TapeOperation {
    operation: i16,
    count: c_int,
}

/// Has the st driver rewind, so that it knows where the tape stands. `file` is a node of that driver.
pub(super) fn rewind(file: &File) -> nix::Result<()> {
    const MTREW: i16 = 6;
    // SAFETY: the call reads one `struct mtop`.
    unsafe { raw::mtioctop(file.as_raw_fd(), &TapeOperation { operation: MTREW, count: 1 }) }.map(drop)
}

mod raw {
    use nix::libc::c_int;

    nix::ioctl_readwrite_bad!(sg_io, 0x2285, super::Header);
    nix::ioctl_write_ptr_bad!(sg_scsi_reset, 0x2284, c_int);
    nix::ioctl_write_ptr_bad!(sg_set_keep_orphan, 0x2287, c_int);
    nix::ioctl_write_ptr_bad!(sg_set_reserved_size, 0x2275, c_int);
    nix::ioctl_read_bad!(sg_get_num_waiting, 0x227D, c_int);
    nix::ioctl_read_bad!(sg_get_reserved_size, 0x2272, c_int);
    nix::ioctl_write_ptr!(mtioctop, b'm', 1, super::TapeOperation);
    nix::ioctl_read_bad!(blksectget, nix::request_code_none!(0x12, 103), c_int);
}

/// An open node of the sg, sd, sr or st driver. These give the ioctl numbers the meanings used here.
pub(super) struct Handle {
    pub file: File,
    pub generic: bool,
}

impl Handle {
    /// The caller has made sure that `file` is such a node; `generic` says that it is the sg driver's.
    pub fn new(file: File, generic: bool) -> nix::Result<Self> {
        if generic {
            // SAFETY: the call reads one int.
            unsafe { raw::sg_set_keep_orphan(file.as_raw_fd(), &1) }?;
        }
        Ok(Self { file, generic })
    }

    /// The sg driver keeps a buffer from one command to the next, so after a short transfer that the adapter does not
    /// report, the last write's data could pass for data read back. A change of its size makes the driver allocate it
    /// anew, zeroed. It never gets smaller than a page, so asking for nothing is always a change. A larger transfer
    /// gets fresh pages, as does each one on the other drivers.
    ///
    /// SG_DXFER_TO_FROM_DEV would copy our zeros in, but many kernels from 6.12 on fail it.
    fn renew_reserve(&self) -> nix::Result<()> {
        // SAFETY: the call reads one int.
        match unsafe { raw::sg_set_reserved_size(self.file.as_raw_fd(), &0) } {
            // Another command has the buffer, so this one will not get it.
            Ok(_) | Err(Errno::EBUSY) => Ok(()),
            Err(errno) => Err(errno),
        }
    }

    /// Sends a command that has at most one buffer, and waits for its reply.
    pub fn run(&self, request: &Request<'_>) -> Result<Reply, Fault> {
        let orphans = self.orphans();
        let completion = self.send(request).map_err(super::outcome::refused)?;
        if self.orphans() != orphans {
            return Err(Fault::Host("the process was stopped during a command, so the kernel sent it again".into()));
        }
        completion.into_reply(request)
    }

    fn send(&self, request: &Request<'_>) -> nix::Result<Completion> {
        if self.generic && request.data_in > 0 {
            self.renew_reserve()?;
        }
        let mut sense = vec![0; SENSE_LEN.into()];
        let mut data = vec![0; request.data_in];
        let (dxfer_direction, buffer, length) = match (request.data_out, request.data_in) {
            ([], 0) => (DXFER_NONE, ptr::null_mut(), 0),
            ([], length) => (DXFER_FROM_DEV, data.as_mut_ptr(), length),
            (out, _) => (DXFER_TO_DEV, out.as_ptr().cast_mut(), out.len()),
        };
        let mut header = Header {
            interface_id: b'S'.into(),
            dxfer_direction,
            cmd_len: request.cdb.len().try_into().map_err(|_| Errno::EMSGSIZE)?,
            mx_sb_len: SENSE_LEN,
            dxfer_len: length.try_into().map_err(|_| Errno::EINVAL)?,
            dxferp: buffer.cast(),
            cmdp: request.cdb.as_ptr(),
            sbp: sense.as_mut_ptr(),
            // Zero would select the driver's default.
            timeout: request.timeout.as_millis().clamp(1, i32::MAX as u128) as c_uint,
            // SAFETY: every field is an integer or a raw pointer, for which zero is a valid value.
            ..unsafe { std::mem::zeroed() }
        };
        // The sg driver abandons its wait on a signal, and a restarted call would send the command again.
        let mask = SigSet::all().thread_swap_mask(SigmaskHow::SIG_BLOCK)?;
        // SAFETY: each pointer comes with the length of a buffer that outlives the call. The kernel only
        // reads the CDB and a data-out buffer, and without direct I/O touches none after it returns.
        let sent = unsafe { raw::sg_io(self.file.as_raw_fd(), &mut header) };
        mask.thread_set_mask()?;
        sent?;
        sense.truncate(header.sb_len_wr.into());
        let Header { status, host_status, driver_status, resid, .. } = header;
        Ok(Completion { status, host_status, driver_status, resid, sense, data })
    }

    /// How many commands the kernel has sent twice on this handle. A stop (Ctrl-Z, a debugger) cannot be
    /// masked: it restarts the call, and the first command stays behind as an orphan.
    fn orphans(&self) -> nix::Result<c_int> {
        let mut count = 0;
        if self.generic {
            // SAFETY: the call writes one int.
            unsafe { raw::sg_get_num_waiting(self.file.as_raw_fd(), &mut count) }?;
        }
        Ok(count)
    }

    /// The request queue's limit on one transfer, in bytes.
    pub fn queue_limit(&self) -> nix::Result<usize> {
        let call = if self.generic { raw::blksectget } else { raw::sg_get_reserved_size };
        let mut bytes = 0;
        // SAFETY: on its driver, either call writes one int.
        unsafe { call(self.file.as_raw_fd(), &mut bytes) }?;
        Ok(bytes.cast_unsigned() as usize)
    }

    /// Resets the logical unit. If that fails, the kernel does not go on to the target, bus or host.
    pub fn reset_unit(&self) -> nix::Result<()> {
        // SAFETY: the call reads one int.
        unsafe { raw::sg_scsi_reset(self.file.as_raw_fd(), &(RESET_DEVICE | RESET_NO_ESCALATE)) }.map(drop)
    }
}
