//! One command in flight: the data that has come in for it, and the reply that its last PDU completes.

use crate::iscsi::pdu::{Header, Pdu, ResidualField, Word, flag};
use crate::{Fault, Reply, Request, Residual};
use piconform_scsi::{Status, bytes};
use std::borrow::Cow;

pub(super) struct Task<'a> {
    data_out: Cow<'a, [u8]>,
    data_in: usize,
    pub tag: u32,
    pub cmd_sn: u32,
    pub reply: Option<Reply>,
    data: Vec<u8>,
}

impl<'a> Task<'a> {
    pub fn new(request: &Request<'a>, tag: u32, cmd_sn: u32) -> Self {
        Self { data_out: request.data_out.into(), data_in: request.data_in, tag, cmd_sn, reply: None, data: Vec::new() }
    }

    /// The same with a copy of its data-out, which the target may yet ask for.
    pub fn into_owned(self) -> Task<'static> {
        let Self { data_out, data_in, tag, cmd_sn, reply, data } = self;
        Task { data_out: data_out.into_owned().into(), data_in, tag, cmd_sn, reply, data }
    }

    /// The bytes that may be on their way to us.
    pub fn due_in(&self) -> usize {
        if self.reply.is_some() { 0 } else { self.data_in }
    }

    /// The bytes that may be on their way to the target.
    pub fn due_out(&self) -> usize {
        if self.reply.is_some() { 0 } else { self.data_out.len() }
    }

    /// Takes a Data-In PDU. The login settled that data comes in order.
    pub fn data_in(&mut self, Pdu { header, data, .. }: Pdu) -> Result<(), Fault> {
        let (offset, due) = (header.get(Word::OFFSET) as usize, self.data.len());
        if offset != due && !data.is_empty() {
            return Err(Fault::Protocol(format!("data came for offset {offset}, where {due} was due")));
        }
        if data.len() > self.data_in - due {
            return Err(Fault::Protocol(format!("more data came than the {} bytes asked for", self.data_in)));
        }
        if self.data.is_empty() {
            self.data = data;
        } else {
            self.data.reserve_exact(self.data_in - due);
            self.data.extend_from_slice(&data);
        }
        if header.has(flag::HAS_STATUS) { self.finish(&header, Vec::new()) } else { Ok(()) }
    }

    /// Takes the SCSI Response PDU.
    pub fn response(&mut self, Pdu { header, data, .. }: Pdu) -> Result<(), Fault> {
        if header.response() != 0 {
            let code = header.response();
            return Err(Fault::Host(format!("the target failed the command with iSCSI response {code:02X}h")));
        }
        let sense = match bytes::get(&data, 0..2) {
            Some(length) => data.get(2..2 + length as usize),
            None => data.is_empty().then_some(&[][..]),
        };
        let sense = sense.ok_or_else(|| Fault::Protocol("the sense data is shorter than its stated length".into()))?;
        self.finish(&header, sense.to_vec())
    }

    /// The offset and the bytes that an R2T asks for.
    pub fn solicited(&self, r2t: &Header) -> Result<(usize, &[u8]), Fault> {
        let (offset, length) = (r2t.get(Word::OFFSET) as usize, r2t.get(Word::DESIRED_LENGTH) as usize);
        match self.data_out.get(offset..).and_then(|rest| rest.get(..length)) {
            Some(data) if length > 0 => Ok((offset, data)),
            _ => Err(Fault::Protocol(format!(
                "the target asked for {length} bytes at offset {offset} of {}",
                self.data_out.len()
            ))),
        }
    }

    fn finish(&mut self, header: &Header, sense: Vec<u8>) -> Result<(), Fault> {
        let expected = self.data_in;
        let main = header.residual(ResidualField::MAIN)?;
        let (claimed_in, residual_out) = match (self.data_out.is_empty(), expected) {
            (true, _) => (main, Residual::None),
            (false, 0) => (Residual::None, main),
            (false, _) => (header.residual(ResidualField::BIDIRECTIONAL_READ)?, main),
        };
        let mut data = std::mem::take(&mut self.data);
        // Some targets pad the data to the buffer's size, and some report no underflow with an error.
        if let Residual::Under(unused) = claimed_in {
            data.truncate(expected.saturating_sub(unused));
        }
        let residual_in = match claimed_in {
            Residual::Over(_) => claimed_in,
            _ => Residual::between(data.len(), expected),
        };
        self.reply = Some(Reply { status: Status(header.0[3]), sense, data, residual_in, residual_out });
        Ok(())
    }
}
