//! The clean-up after a case. It undoes what the record of changes holds, apart from a disk's geometry and a tape's
//! position, which wait for the end of the run.

use super::record::OldMode;
use super::recovery::TRIES;
use super::snapshot::{APPLICATION_TAG_PAGE, CONTROL_PAGE};
use super::tag_page;
use super::{
    Answer, BlockSet, Change, Device, DeviceError, Io, ModePart, Nexus, Result, blocks, contents, modes, snapshot,
};
use piconform_scsi::cdb;
use piconform_scsi::op::RELEASE_6;
use piconform_scsi::opcode::Opcode;
use piconform_scsi::sense::SenseKey;

/// Undoes one kind of change.
pub(super) type Part = fn(&mut Device<'_>) -> Result;

/// Each part relies on those before it having been tried.
const PARTS: [Part; 8] =
    [release, read_state, end_tasks, close_streams, restore_modes, read_state, clean_blocks, contents::check_new_tape];

/// Undoes all changes since the last call. A change that cannot be undone stays in the record for the next call.
pub(crate) fn clean_up(device: &mut Device<'_>) -> Result {
    device.resets.end_case();
    device.abandon_queue();
    let result = run_parts(device, &[&PARTS]);
    // A nexus whose task may still land is kept, since only a login in its name can end the task.
    if !device.record.is_open(Change::Task(Nexus::Second)) {
        device.link.second = None;
    }
    if !device.is_lost() {
        device.record.settle(Change::Unknown);
    }
    result
}

/// Runs each part, even if one before it has failed, and returns the first error. All start again if the device may
/// have lost its state meanwhile.
fn run_parts(device: &mut Device<'_>, parts: &[&[Part]]) -> Result {
    let mut result = Ok(());
    for _ in 0..TRIES {
        device.recover()?;
        let resets = device.resets.unexpected;
        result = Ok(());
        for &part in parts.iter().copied().flatten() {
            match insist(device, part) {
                Err(error @ DeviceError::Interrupted) => return Err(error),
                Err(error) if device.is_lost() => return Err(error),
                outcome => result = result.and(outcome),
            }
        }
        if device.resets.unexpected == resets || device.link.unanswered().is_some() {
            break;
        }
    }
    result
}

/// Runs a part again after an error that may not last. A tape drive, for one, may first report a deferred error.
fn insist(device: &mut Device<'_>, part: Part) -> Result {
    let mut result = device.persist(part);
    for _ in 1..TRIES {
        let may_pass =
            |answer: &Answer| !answer.has_key(SenseKey::ILLEGAL_REQUEST) && device.link.unanswered().is_none();
        if !matches!(&result, Err(DeviceError::Refused { answer, .. }) if may_pass(answer)) {
            break;
        }
        result = device.persist(part);
    }
    result
}

/// Sends a command that undoes a change. If the device says that there is nothing to undo, that is as good.
fn undo(device: &mut Device<'_>, change: Change, nexus: Nexus, io: &Io<'_>) -> Result {
    let answer = device.send(nexus, io)?.answer;
    if !answer.is_good() && !answer.has_key(SenseKey::ILLEGAL_REQUEST) {
        return Err(DeviceError::refused(device.title(io.cdb), answer));
    }
    device.record.settle(change);
    Ok(())
}

/// A host's I_T nexus outlasts the run, so its reservation would lock out every other host.
fn release(device: &mut Device<'_>) -> Result {
    device.record.open().into_iter().try_for_each(|change| match change {
        Change::Reservation(nexus, code) => {
            let cdb = Opcode { code, service_action: None }.blank_cdb(if code == RELEASE_6 { 6 } else { 10 });
            undo(device, change, nexus, &Io::without_data(&cdb))
        }
        _ => Ok(()),
    })
}

fn read_state(device: &mut Device<'_>) -> Result {
    if device.state.is_stale { device.read_state() } else { Ok(()) }
}

/// A reset ends a task that no login has ended. It would also cut a format off.
fn end_tasks(device: &mut Device<'_>) -> Result {
    let must_reset = device.record.is_open(Change::Task(Nexus::Second)) && !device.state.is_stale;
    if must_reset { device.reset(Nexus::First) } else { Ok(()) }
}

fn close_streams(device: &mut Device<'_>) -> Result {
    device.record.open().into_iter().try_for_each(|change| match change {
        Change::Stream(id) => undo(device, change, Nexus::First, &Io::reading(&cdb::close_stream(id), 8)),
        _ => Ok(()),
    })
}

fn restore_modes(device: &mut Device<'_>) -> Result {
    let mut result = Ok(());
    // A page that all I_T nexuses share may be in the record twice. Going backwards restores its earliest value last.
    for at in (0..device.record.modes.len()).rev() {
        let old = device.record.modes[at].clone();
        match restore_mode(device, &old) {
            Ok(()) => drop(device.record.modes.remove(at)),
            Err(error @ DeviceError::Refused { .. }) => result = Err(error),
            Err(error) => return Err(error),
        }
    }
    if device.record.is_open(Change::Reset) {
        snapshot::restore_current_pages(device)?;
    }
    result
}

fn restore_mode(device: &mut Device<'_>, old: &OldMode) -> Result {
    let Some(now) = modes::current(device, old.nexus, old.part)?.filter(|page| page.user != old.bytes) else {
        return Ok(());
    };
    let refusal = modes::select(device, old.nexus, old.part, &old.bytes, false)?;
    if refusal.is_none() {
        return Ok(());
    }
    // The page may differ in a field that the device keeps itself, such as a tape's active partition.
    let merged = match old.part {
        // It may be from a time when the disk had another capacity.
        ModePart::Page(APPLICATION_TAG_PAGE) => tag_page::fitted(&old.bytes, &now.user),
        part => modes::with_changeable_bits(device, part, &now.user, &old.bytes)?,
    };
    let refusal = match refusal {
        _ if merged == now.user => None,
        _ if merged != old.bytes => modes::select(device, old.nexus, old.part, &merged, false)?,
        refusal => refusal,
    };
    refusal.map_or(Ok(()), |answer| Err(DeviceError::refused("the MODE SELECT that puts a page back", answer)))
}

fn clean_blocks(device: &mut Device<'_>) -> Result {
    // The length of a block is not known then.
    if device.state.is_stale {
        return Ok(());
    }
    // A format may have reduced the capacity, so some of the blocks may no longer exist.
    let dirty = device.record.blocks.shared_with(&device.gate.scratch);
    if !device.state.corrupt {
        match write_zeros(device, &dirty) {
            // RWWP demands PI, which the path may be unable to carry.
            Err(DeviceError::Refused { .. }) if clear_rwwp(device)? => {
                let result = write_zeros(device, &dirty);
                restore_modes(device).and(result)
            }
            result => result,
        }?;
    }
    // A task that lands later would write its blocks again.
    if !device.record.is_open(Change::Task(Nexus::Second)) {
        device.record.blocks = Default::default();
    }
    Ok(())
}

fn write_zeros(device: &mut Device<'_>, dirty: &BlockSet) -> Result {
    dirty
        .pieces(device.max_transfer_blocks().min(0xFFFF))
        .into_iter()
        .try_for_each(|piece| blocks::write_zeros(device, piece))
}

/// Returns whether RWWP was set, and is now clear. The old page is then in the record.
fn clear_rwwp(device: &mut Device<'_>) -> Result<bool> {
    let part = ModePart::Page(CONTROL_PAGE);
    let Some(page) = modes::current(device, Nexus::First, part)? else { return Ok(false) };
    let Some(lenient) = snapshot::without_rwwp(&page.user) else { return Ok(false) };
    device.record.add_mode(Nexus::First, part, &page.user)?;
    if modes::select(device, Nexus::First, part, &lenient, false)?.is_some() {
        return restore_modes(device).map(|()| false);
    }
    Ok(true)
}

/// The clean-up, and then the parts in `more`.
pub(super) fn clean_up_and(device: &mut Device<'_>, more: &[Part]) -> Result {
    run_parts(device, &[&PARTS, more])
}
