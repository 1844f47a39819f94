//! Many commands in flight over SG_IO. The call blocks, so each command gets a thread, with a descriptor of its own.

use super::ioctl::Handle;
use crate::{Fault, Reply, Request, Tag};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

pub(super) const QUEUE_DEPTH: usize = 64;

struct Job {
    tag: Tag,
    cdb: Vec<u8>,
    data_out: Vec<u8>,
    data_in: usize,
    timeout: Duration,
}

/// The number of a worker, and what came of its job.
type Done = (usize, Tag, Result<Reply, Fault>);

pub(super) struct Workers {
    /// A worker ends when its sender is dropped.
    all: Vec<Sender<Job>>,
    idle: Vec<usize>,
    report: Sender<Done>,
    done: Receiver<Done>,
}

impl Default for Workers {
    fn default() -> Self {
        let (report, done) = channel();
        Self { all: Vec::new(), idle: Vec::new(), report, done }
    }
}

impl Workers {
    /// `open` gives a new worker its descriptor.
    pub fn submit(
        &mut self,
        tag: Tag,
        request: &Request<'_>,
        open: impl FnOnce() -> Result<Handle, Fault>,
    ) -> Result<(), Fault> {
        let worker = match self.idle.pop() {
            Some(worker) => worker,
            None => open().and_then(|handle| self.hire(handle)).inspect_err(|_| self.wait_for_all())?,
        };
        let job = Job {
            tag,
            cdb: request.cdb.to_vec(),
            data_out: request.data_out.to_vec(),
            data_in: request.data_in,
            timeout: request.timeout,
        };
        self.all[worker].send(job).map_err(|_| Fault::Permanent("a thread of SG_IO has ended".into()))
    }

    pub fn complete(&mut self) -> Result<(Tag, Reply), Fault> {
        let (tag, result) = self.next().ok_or_else(|| Fault::Unsupported("no command is in flight".into()))?;
        result.map(|reply| (tag, reply)).inspect_err(|_| self.wait_for_all())
    }

    /// A call can outlast its time-out: the kernel first runs its error handler, and megaraid_sas extends the time to
    /// 180 s. It is awaited all the same, since a write that was given up earlier could land after the clean-up.
    fn next(&mut self) -> Option<(Tag, Result<Reply, Fault>)> {
        let (worker, tag, result) = (self.idle.len() < self.all.len()).then(|| self.done.recv())?.ok()?;
        self.idle.push(worker);
        Some((tag, result))
    }

    pub fn wait_for_all(&mut self) {
        while self.next().is_some() {}
    }

    fn hire(&mut self, handle: Handle) -> Result<usize, Fault> {
        let ((sender, jobs), report, number) = (channel::<Job>(), self.report.clone(), self.all.len());
        let work = move || {
            for Job { tag, cdb, data_out, data_in, timeout } in jobs {
                let _ = report.send((
                    number,
                    tag,
                    handle.run(&Request { cdb: &cdb, data_out: &data_out, data_in, timeout }),
                ));
            }
        };
        let spawned = std::thread::Builder::new().name("sg-io".into()).spawn(work);
        spawned.map_err(|error| Fault::Host(format!("cannot start a thread: {error}")))?;
        self.all.push(sender);
        Ok(number)
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        self.wait_for_all();
    }
}
