//! I_T nexuses, their unit attentions, and REQUEST SENSE, which collects one.

use super::codes;
use super::task::{Outcome, Task};
use piconform_scsi::sense::{Sense, SenseCode, SenseFormat};
use std::collections::{BTreeMap, VecDeque};

/// Names an I_T nexus within one logical unit. No name is used twice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct NexusId(pub(crate) u64);

/// The open nexuses, each with its queue of unit attentions. A new nexus has none.
#[derive(Debug, Default)]
pub(crate) struct Attentions {
    queues: BTreeMap<NexusId, VecDeque<SenseCode>>,
}

impl Attentions {
    pub(crate) fn attach(&mut self, nexus: NexusId) {
        self.queues.entry(nexus).or_default();
    }

    pub(crate) fn detach(&mut self, nexus: NexusId) {
        self.queues.remove(&nexus);
    }

    /// Queues a unit attention for one nexus, unless the same one is waiting there.
    pub(crate) fn raise(&mut self, nexus: NexusId, code: SenseCode) {
        if let Some(queue) = self.queues.get_mut(&nexus) {
            push_once(queue, code);
        }
    }

    /// Queues a unit attention for every nexus but the one whose command caused it.
    pub(crate) fn raise_for_others(&mut self, sender: NexusId, code: SenseCode) {
        for (_, queue) in self.queues.iter_mut().filter(|(nexus, _)| **nexus != sender) {
            push_once(queue, code);
        }
    }

    /// Gives every nexus the unit attention of a logical unit reset. It replaces all pending unit attentions.
    pub(crate) fn reset(&mut self) {
        for queue in self.queues.values_mut() {
            *queue = VecDeque::from([codes::RESET_OCCURRED]);
        }
    }

    /// Gives every nexus the unit attention POWER ON OCCURRED. It replaces all pending unit attentions.
    pub(crate) fn power_on(&mut self) {
        for queue in self.queues.values_mut() {
            *queue = VecDeque::from([codes::POWER_ON_OCCURRED]);
        }
    }

    /// Clears the oldest unit attention of a nexus, and returns it.
    pub(crate) fn take(&mut self, nexus: NexusId) -> Option<SenseCode> {
        self.queues.get_mut(&nexus)?.pop_front()
    }

    /// Ends the task with the oldest unit attention, unless it is INQUIRY, REPORT LUNS or REQUEST SENSE.
    pub(crate) fn intercept(&mut self, task: &Task<'_>) -> Outcome {
        self.intercept_and_keep(task).inspect_err(|_| _ = self.take(task.nexus))
    }

    /// The same, but the unit attention stays.
    pub(crate) fn intercept_and_keep(&self, task: &Task<'_>) -> Outcome {
        let oldest = self.queues.get(&task.nexus).and_then(VecDeque::front);
        oldest.filter(|_| !matches!(task.opcode(), 0x03 | 0x12 | 0xA0)).map_or(Ok(()), |&code| Err(code.into()))
    }

    /// REQUEST SENSE: a waiting unit attention, else `state` (such as a format's progress), else NO SENSE.
    pub(crate) fn request_sense(&mut self, task: &mut Task<'_>, state: Option<Sense>) -> Outcome {
        let sense = self.take(task.nexus).map(Sense::new).or(state).unwrap_or(Sense::new(codes::NO_SENSE));
        let format = if task.flag(1, 0) { SenseFormat::Descriptor } else { SenseFormat::Fixed };
        task.send(Sense { format, ..sense }.to_bytes(), task.field(4..5));
        Ok(())
    }
}

fn push_once(queue: &mut VecDeque<SenseCode>, code: SenseCode) {
    if !queue.contains(&code) {
        queue.push_back(code);
    }
}
