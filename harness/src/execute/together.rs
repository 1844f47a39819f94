//! Sending several commands at once.

use super::Execution;
use super::send::Prepared;
use crate::device::Nexus;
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
        self.session.model.probed.clear();
        let depth = depth.min(self.session.unit().device.capabilities().queue_depth);
        // `explain` describes one command after another, so it sends them one at a time too.
        let is_serial =
            depth <= 1 || self.log.is_explaining() || sends.len() == 1 || self.session.route.nexus == Nexus::Second;
        if is_serial || !self.session.unit().device.may_queue()? {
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
            let (Tag(at), completion) = self.session.unit().device.complete()?;
            let (send, prepared) = waiting
                .get_mut(at as usize)
                .and_then(Option::take)
                .ok_or_else(|| Stop::error("the transport has completed a command that was never submitted"))?;
            let send: &Send = send.borrow();
            in_flight -= 1;
            bytes_in_flight -= size(&prepared);
            let incoming = match completion {
                Some(completion) => self.receive(&prepared, Ok(completion)),
                None => self.transmit(&prepared, &send.expect),
            };
            let concluded = incoming.and_then(|incoming| self.conclude(send, prepared, incoming));
            // A probe is sent only after all commands in flight have ended. So it has overwritten their blocks, even if
            // they are scored after it.
            let model = &mut self.session.model;
            model.probed.iter().for_each(|&(lba, blocks)| model.shadow.forget(lba, blocks));
            ended(concluded)?;
        }
        Ok(())
    }

    fn submit(&mut self, tag: Tag, send: &Send) -> Result<Prepared, Stop> {
        let prepared = self.prepare(send)?;
        self.session.unit().device.submit(tag, &prepared.io(&prepared.buffers.out.wire()))?;
        Ok(prepared)
    }
}
