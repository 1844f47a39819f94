//! RESERVE (6), RELEASE (6) and persistent reservations, which last until the emulator ends.

use super::codes;
use super::command::Command;
use super::commands::Op;
use crate::spc::nexus::{Attentions, NexusId};
use crate::spc::task::{Outcome, Task, require, require_parameter};
use piconform_scsi::sense::SenseCode;
use piconform_scsi::{Status, bytes};
use std::collections::BTreeMap;

const MAX_REGISTRATIONS: usize = 64;
const PARAMETER_LEN: usize = 24;

/// The TYPE field of a persistent reservation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Type(u8);

impl Type {
    /// Reads the byte that holds SCOPE and TYPE.
    fn from_cdb(task: &Task<'_>) -> Outcome<Self> {
        require(matches!(task.byte(2), 1 | 3 | 5..=8), 2)?;
        Ok(Self(task.byte(2)))
    }

    fn lets_others_read(self) -> bool {
        matches!(self.0, 1 | 5 | 7)
    }

    fn admits_registrants(self) -> bool {
        self.0 >= 5
    }

    fn is_all_registrants(self) -> bool {
        self.0 >= 7
    }
}

#[derive(Debug, Default)]
pub(super) struct Reservations {
    /// The holder of RESERVE (6).
    reserved_by: Option<NexusId>,
    keys: BTreeMap<NexusId, u64>,
    persistent: Option<(NexusId, Type)>,
    generation: u32,
}

fn allow(allowed: bool) -> Outcome {
    if allowed { Ok(()) } else { Err(Status::RESERVATION_CONFLICT.into()) }
}

impl Reservations {
    #[cfg(feature = "insides")]
    pub(super) fn has_any(&self) -> bool {
        self.reserved_by.is_some() || !self.keys.is_empty()
    }

    /// Ends a command that a reservation excludes.
    pub(super) fn admit(&self, command: &Command) -> Outcome {
        use Op::*;
        let Command { op, nexus, .. } = *command;
        let always_allowed = matches!(op, Inquiry | RequestSense | ReportLuns | ReportOpcodes | ReadCapacity);
        if let Some(holder) = self.reserved_by {
            return allow(
                !matches!(op, ReserveIn | ReserveOut) && (always_allowed || op == Release || holder == nexus),
            );
        }
        if matches!(op, Reserve | Release) {
            return allow(self.keys.is_empty());
        }
        let Some((holder, kind)) = self.persistent else {
            return Ok(());
        };
        let reads = matches!(op, Read | Verify | Prefetch | GetLbaStatus | XdRead | ModeSense);
        let admits_registrants = if kind.is_all_registrants() {
            command.policy.all_registrants_have_access
        } else {
            kind.admits_registrants()
        };
        let has_access = holder == nexus || (admits_registrants && self.keys.contains_key(&nexus));
        let never_conflicts = always_allowed || matches!(op, TestUnitReady | ReserveIn | ReserveOut);
        allow(never_conflicts || has_access || (reads && kind.lets_others_read()))
    }

    pub(super) fn reserve(&mut self, nexus: NexusId) {
        self.reserved_by = Some(nexus);
    }

    /// RELEASE (6), or the loss of a nexus.
    pub(super) fn release(&mut self, nexus: NexusId) {
        self.reserved_by.take_if(|holder| *holder == nexus);
    }

    pub(super) fn reset(&mut self) {
        self.reserved_by = None;
    }

    /// The type of the persistent reservation, if this nexus holds it.
    fn held_by(&self, nexus: NexusId) -> Option<Type> {
        self.persistent.filter(|&(holder, kind)| holder == nexus || kind.is_all_registrants()).map(|(_, kind)| kind)
    }

    /// The key that stands for the holder: zero if all registrants hold the reservation.
    fn holder_key(&self) -> Option<u64> {
        let (holder, kind) = self.persistent?;
        Some(self.keys.get(&holder).copied().filter(|_| !kind.is_all_registrants()).unwrap_or(0))
    }

    /// PERSISTENT RESERVE IN.
    pub(super) fn report(&self, task: &mut Task<'_>) -> Outcome {
        let list: Vec<u8> = match task.byte(1) & 0x1F {
            0 => self.keys.values().flat_map(|key| key.to_be_bytes()).collect(),
            1 => match self.persistent.zip(self.holder_key()) {
                Some(((_, kind), key)) => [key.to_be_bytes(), [0, 0, 0, 0, 0, kind.0, 0, 0]].concat(),
                None => Vec::new(),
            },
            2 => {
                // TMV, and the mask of all six types.
                task.send(vec![0, 8, 0, 0x80, 0xEA, 0x01, 0, 0], task.field(7..9));
                return Ok(());
            }
            _ => self.keys.iter().flat_map(|(&nexus, &key)| self.full_status(nexus, key)).collect(),
        };
        let header = u64::from(self.generation) << 32 | list.len() as u64;
        task.send([&header.to_be_bytes()[..], &list].concat(), task.field(7..9));
        Ok(())
    }

    /// A full status descriptor, whose TransportID names no protocol and holds the number of the nexus.
    fn full_status(&self, nexus: NexusId, key: u64) -> [u8; 48] {
        let mut descriptor = [0; 48];
        bytes::put(&mut descriptor, 0..8, key);
        if let Some(kind) = self.held_by(nexus) {
            (descriptor[12], descriptor[13]) = (1, kind.0);
        }
        (descriptor[19], descriptor[23], descriptor[24]) = (1, 24, 0x0F);
        bytes::put(&mut descriptor, 32..40, nexus.0);
        descriptor
    }

    /// PERSISTENT RESERVE OUT.
    pub(super) fn change(&mut self, task: &mut Task<'_>, attentions: &mut Attentions) -> Outcome {
        if task.field(5..9) != PARAMETER_LEN as u64 {
            return Err(codes::PARAMETER_LIST_LENGTH_ERROR.into());
        }
        let list = task.receive(PARAMETER_LEN)?;
        let (key, new_key) = (bytes::get(list, 0..8).unwrap_or(0), bytes::get(list, 8..16).unwrap_or(0));
        let (nexus, action) = (task.nexus, task.byte(1) & 0x1F);
        let own_key = self.keys.get(&nexus).copied();
        if matches!(action, 0 | 6) {
            // SPEC_I_PT, ALL_TG_PT and APTPL are not supported.
            require_parameter(list[20] & 0x0D == 0, 20)?;
            allow(action == 6 || own_key.unwrap_or(0) == key)?;
            self.register(nexus, new_key, attentions)?;
        } else {
            allow(own_key == Some(key))?;
            match action {
                1 => return self.reserve_persistent(nexus, Type::from_cdb(task)?),
                2 => return self.release_persistent(nexus, Type(task.byte(2)), attentions),
                3 => {
                    self.raise_for_registrants(nexus, codes::RESERVATIONS_PREEMPTED, attentions);
                    (self.keys, self.persistent) = (BTreeMap::new(), None);
                }
                _ => self.preempt(task, new_key, attentions)?,
            }
        }
        self.generation = self.generation.wrapping_add(1);
        Ok(())
    }

    fn register(&mut self, nexus: NexusId, key: u64, attentions: &mut Attentions) -> Outcome {
        if key != 0 {
            if self.keys.len() >= MAX_REGISTRATIONS && !self.keys.contains_key(&nexus) {
                return Err(codes::INSUFFICIENT_REGISTRATION_RESOURCES.into());
            }
            self.keys.insert(nexus, key);
        } else if self.keys.remove(&nexus).is_some()
            && let Some(kind) = self.held_by(nexus)
        {
            match self.keys.keys().next().filter(|_| kind.is_all_registrants()) {
                Some(&next_holder) => self.persistent = Some((next_holder, kind)),
                None => self.release_persistent(nexus, kind, attentions)?,
            }
        }
        Ok(())
    }

    fn reserve_persistent(&mut self, nexus: NexusId, kind: Type) -> Outcome {
        allow(self.persistent.is_none() || self.held_by(nexus) == Some(kind))?;
        self.persistent = Some((nexus, kind));
        Ok(())
    }

    fn release_persistent(&mut self, nexus: NexusId, kind: Type, attentions: &mut Attentions) -> Outcome {
        match self.held_by(nexus) {
            Some(held) if held != kind => return Err(codes::INVALID_RELEASE.into()),
            Some(_) => self.persistent = None,
            None => return Ok(()),
        }
        if kind.admits_registrants() {
            self.raise_for_registrants(nexus, codes::RESERVATIONS_RELEASED, attentions);
        }
        Ok(())
    }

    fn preempt(&mut self, task: &Task<'_>, preempted_key: u64, attentions: &mut Attentions) -> Outcome {
        let takes_over = self.holder_key() == Some(preempted_key);
        require_parameter(takes_over || preempted_key != 0, 8)?;
        allow(takes_over || self.keys.values().any(|&key| key == preempted_key))?;
        let new_kind = takes_over.then(|| Type::from_cdb(task)).transpose()?;
        let is_preempted =
            |nexus: &NexusId, key: &mut u64| *nexus != task.nexus && (preempted_key == 0 || *key == preempted_key);
        for (nexus, _) in self.keys.extract_if(.., is_preempted) {
            attentions.raise(nexus, codes::REGISTRATIONS_PREEMPTED);
        }
        if let Some((_, old)) = self.persistent.filter(|(_, old)| takes_over || old.is_all_registrants()) {
            let kind = new_kind.unwrap_or(old);
            self.persistent = Some((task.nexus, kind));
            if kind != old {
                self.raise_for_registrants(task.nexus, codes::RESERVATIONS_RELEASED, attentions);
            }
        }
        Ok(())
    }

    fn raise_for_registrants(&self, sender: NexusId, code: SenseCode, attentions: &mut Attentions) {
        self.keys.keys().filter(|&&nexus| nexus != sender).for_each(|&nexus| attentions.raise(nexus, code));
    }
}
