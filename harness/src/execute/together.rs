//! Sending several commands at once.

use super::Execution;
use super::send::Prepared;
use crate::device::{Io, Nexus};
use crate::language::limits;
use crate::language::suite::step::Send;
use crate::stop::Stop;
use piconform_transports::Tag;
use std::borrow::Borrow;

impl Execution<'_, '_> {
    /// Keeps up to `depth` commands in flight, and scores each when it ends. `ended` gets each result, and can turn an
    /// error into `Ok` to continue.
    pub(super) fn together<S: Borrow<Send>>(
        &mut self,
        mut sends: impl ExactSizeIterator<Item = S>,
        depth: usize,
        ended: &mut dyn FnMut(Result<(), Stop>) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        self.model.probed.clear();
        let depth = depth.min(self.unit().device.capabilities().queue_depth);
        // `explain` describes one command after another, so it sends them one at a time too.
        if depth <= 1 || self.explanation.is_some() || sends.len() == 1 || self.route.nexus == Nexus::Second {
            return sends.try_for_each(|send| ended(self.send(send.borrow())));
        }
        let (mut waiting, mut in_flight): (Vec<Option<(S, Prepared)>>, usize) = (Vec::new(), 0);
        let (size, mut bytes_in_flight) =
            (|command: &Prepared| command.buffers.out.wire_len() + command.buffers.data_in, 0);
        while sends.len() > 0 || in_flight > 0 {
            if in_flight < depth
                && bytes_in_flight < limits::TRANSFER
                && let Some(send) = sends.next()
            {
                let submitted = self.submit(Tag(waiting.len() as u32), send.borrow());
                bytes_in_flight += submitted.as_ref().map_or(0, size);
                in_flight += usize::from(submitted.is_ok());
                let prepared = submitted.map(Some).or_else(|stop| ended(Err(stop)).map(|()| None))?;
                waiting.push(prepared.map(|prepared| (send, prepared)));
                continue;
            }
            let (Tag(at), completion) = self.unit().device.complete()?;
            let prepared = waiting.get_mut(at as usize).and_then(Option::take);
            let (send, mut prepared) = prepared
                .ok_or_else(|| Stop::error("the transport has completed a command that was never submitted"))?;
            let send: &Send = send.borrow();
            in_flight -= 1;
            bytes_in_flight -= size(&prepared);
            (self.outgoing, self.corrupted) = (std::mem::take(&mut prepared.outgoing), prepared.corrupted.take());
            let received = match completion {
                Some(completion) => self.receive(&prepared.buffers, Ok(completion)),
                None => self.transmit(&prepared.buffers, prepared.timeout, &send.expect),
            };
            let concluded = received.and_then(|()| self.conclude(send, prepared));
            // A probe is sent only after all commands in flight have ended. So it has overwritten their blocks, even if
            // they are scored after it.
            self.model.probed.iter().for_each(|&(lba, blocks)| self.model.shadow.forget(lba, blocks));
            ended(concluded)?;
        }
        Ok(())
    }

    fn submit(&mut self, tag: Tag, send: &Send) -> Result<Prepared, Stop> {
        let mut prepared = self.prepare(send)?;
        (prepared.outgoing, prepared.corrupted) = (std::mem::take(&mut self.outgoing), self.corrupted.take());
        let (wire, Prepared { outgoing, buffers, timeout, .. }) = (prepared.buffers.out.wire(), &prepared);
        let io = Io { cdb: &outgoing.cdb, data_out: &wire, data_in: buffers.data_in, timeout: *timeout, awaits: None };
        self.unit().device.submit(tag, &io)?;
        drop(wire);
        Ok(prepared)
    }
}
