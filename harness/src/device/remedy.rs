//! Puts in words what is left in the record of changes, each with the shell commands that undo it.

use super::journal::{Entry, JournalWriter};
use super::record::Record;
use super::snapshot::{CONTROL_PAGE, tape_settings, without_rwwp};
use super::{ALWAYS_ACCEPTED_BLOCKS, BlockSet, Change, Device, DeviceError, Geometry, ModePart, tape};
use piconform_scsi::mode::PageCode;

/// More ranges of blocks than this are rewritten in a loop, and only so many are named.
const FEW_RANGES: usize = 3;

/// What differs from the start of the run. The commands in the notes work in the order of the notes.
#[derive(Debug, Default)]
pub(crate) struct Differences {
    pub notes: Vec<String>,
    /// The format, the block length or the capacity differs. The user may have asked for that.
    pub has_other_geometry: bool,
    /// Something else differs, or could not be compared.
    pub has_others: bool,
}

/// What a change means to the owner of the device.
fn phrase(change: Change) -> &'static str {
    match change {
        Change::Power => "it may be switched off",
        Change::Task(_) => "a command that got no answer may still be carried out",
        Change::Reservation(..) => "it may be reserved",
        Change::Sanitize => "it may still be sanitizing",
        Change::Erase => "it has been erased, which leaves its PI undefined",
        Change::FastFormat => "a fast format may have left its PI undefined",
        Change::Format => "it may have another format",
        Change::Capacity => "it may have another capacity",
        Change::BlockLength => "its next format may give it another block length",
        Change::SavedPages => "saved mode pages may be changed",
        Change::Reset => "mode pages may be changed",
        Change::OpeningStream | Change::Stream(_) => "a stream may be open",
        Change::TapeMotion | Change::TapeOverwrite => "the tape has been moved",
        Change::Unknown => "a case was cut off after a command whose effect is not known",
    }
}

fn blocks_phrase(blocks: &BlockSet) -> String {
    match blocks.ranges() {
        [first, .., last] if blocks.ranges().len() > FEW_RANGES => {
            format!(
                "{} ranges of blocks in {} may hold bad PI",
                blocks.ranges().len(),
                BlockSet::from(first.start..last.end)
            )
        }
        _ => format!("blocks {blocks} may hold bad PI"),
    }
}

/// The blocks, the pages and those of the changes that `is_wanted` picks, as one sentence.
fn sentence(record: &Record<'_>, blocks: &BlockSet, is_wanted: impl Fn(Change) -> bool) -> Option<String> {
    let mut phrases = Vec::from_iter((!blocks.is_empty()).then(|| blocks_phrase(blocks)));
    let changes = (!record.modes.is_empty()).then_some(Change::Reset).into_iter();
    for text in changes.chain(record.open().into_iter().filter(|&change| is_wanted(change))).map(phrase) {
        phrases.extend((!phrases.iter().any(|earlier| earlier == text)).then(|| text.to_owned()));
    }
    phrases.into_iter().reduce(|first, next| format!("{first}, and {next}"))
}

/// What the entries of a journal say is left on the device with this role.
pub(crate) fn left_in_journal(role: &str, entries: &[Entry]) -> Option<String> {
    let mut record = Record::new(role, JournalWriter::default());
    record.inherit(entries);
    sentence(&record, &record.written, |_| true)
}

/// `error` says why the end of the run could not settle everything.
pub(super) fn describe(device: &Device<'_>, error: Option<DeviceError>, node: &str) -> Differences {
    let record = &device.record;
    let cause = error.map(|error| format!(" ({error})")).unwrap_or_default();
    let geometry = geometry(device, node);
    let needs_reset = record.open().iter().any(|change| matches!(change, Change::Task(_) | Change::Reservation(..)));
    let power = record.is_open(Change::Power).then(|| format!("{}. Switch it on", phrase(Change::Power)));
    let reset = needs_reset.then(|| {
        let is_reserved = record.open().iter().any(|change| matches!(change, Change::Reservation(..)));
        let state = phrase(if is_reserved {
            Change::Reservation(super::Nexus::First, 0)
        } else {
            Change::Task(super::Nexus::First)
        });
        format!("{state}. This ends that: sg_reset --device --no-esc {node}")
    });
    let is_formatted_anyway = record.is_open(Change::Format) || device.has_undefined_pi();
    let blocks = if (is_formatted_anyway && geometry.is_some())
        || (device.state.corrupt && !record.is_open(Change::BlockLength))
    {
        BlockSet::default()
    } else {
        record.doubtful_blocks()
    };
    let contents = match contents(device, &blocks, needs_reset, node) {
        Some(left) => Some(format!("it could not be cleaned up{cause}: {left}")),
        None => (!cause.is_empty()).then(|| format!("it could not be compared with how it was found{cause}")),
    };
    let position = tape::remedy(device);
    let foreign = foreign_geometry(device);
    let has_others = [&power, &reset, &contents, &position, &foreign].into_iter().any(Option::is_some)
        || device.has_undefined_pi()
        || record.is_open(Change::Sanitize);
    let stream = record.is_open(Change::OpeningStream).then(|| {
        format!(
            "a stream may be open, whose identifier never came back. `sg_stream_ctl --get {node}` lists the open ones"
        )
    });
    let has_other_geometry = geometry.is_some();
    let notes = [power, reset, geometry, foreign, contents, position, stream].into_iter().flatten().collect();
    Differences { notes, has_other_geometry, has_others }
}

/// A format is only ever advised for a change of the run's own.
fn geometry(device: &Device<'_>, node: &str) -> Option<String> {
    let (record, now) = (&device.record, Geometry::of(&device.state).filter(|_| device.change().is_none()));
    let needs_format = record.is_open(Change::Format) || device.has_undefined_pi();
    let wait = if record.is_open(Change::Sanitize) { "it may still be sanitizing. " } else { "" };
    let Some(wanted) = device
        .found_geometry()
        .filter(|_| needs_format || record.is_open(Change::Capacity) || record.is_open(Change::BlockLength))
    else {
        return Some(format!("{wait}`sg_requests --progress {node}` shows how far it is")).filter(|_| !wait.is_empty());
    };
    let state = match now {
        _ if record.is_open(Change::Erase) => format!("{wait}{}", phrase(Change::Erase)),
        Some(now) if record.is_open(Change::FastFormat) => {
            format!("it is left as {now}, and {}", phrase(Change::FastFormat))
        }
        Some(now) if now == wanted => "its next format would give it another block length".into(),
        Some(now) => format!("it is left as {now}"),
        None if !needs_format => phrase(Change::Capacity).into(),
        None if device.state.corrupt && !device.state.is_stale => "its format was cut off, so it has none".into(),
        None => "it may still be formatting, or have no format".into(),
    };
    let has_other_length = record.is_open(Change::BlockLength);
    let commands = match now {
        _ if needs_format => wanted.format_commands(now.filter(|_| !has_other_length), node),
        _ if has_other_length => wanted.descriptor_command(node),
        _ => wanted.resize_command(node),
    };
    // The disk has not been seen since it was given another block length.
    let caveat = match now {
        None if has_other_length && !needs_format => ". If it reports MEDIUM FORMAT CORRUPTED, it also needs a format",
        _ => "",
    };
    Some(format!("{state}{caveat}. This makes it {wanted} again: {commands}"))
}

fn foreign_geometry(device: &Device<'_>) -> Option<String> {
    let (found, now) = (device.found_geometry()?, Geometry::of(&device.state)?);
    (found != now && !device.record.may_have_reshaped())
        .then(|| format!("it was {found}, and is now {now}. This run has sent no command that does that"))
}

/// The mode pages, the blocks and the streams.
fn contents(device: &Device<'_>, blocks: &BlockSet, follows_reset: bool, node: &str) -> Option<String> {
    let record = &device.record;
    let may_have_fallen_back = follows_reset || record.is_open(Change::Reset);
    let mut pages: Vec<(ModePart, &[u8])> = Vec::new();
    let fallen_back = record.found().into_iter().filter(|_| may_have_fallen_back).flat_map(|found| found.unsaved());
    for (part, bytes) in record.modes.iter().map(|old| (old.part, &old.bytes[..])).chain(fallen_back) {
        let found = record.found().and_then(|found| found.current(part));
        pages.extend(pages.iter().all(|(earlier, _)| *earlier != part).then_some((part, found.unwrap_or(bytes))));
    }
    let select = |code: PageCode, page: &[u8], option: &str| {
        let contents: Vec<String> = page.iter().map(|byte| format!("{byte:02x}")).collect();
        format!("sg_wr_mode --page={:x},{:x} --contents={}{option} {node}", code.page, code.subpage, contents.join(","))
    };
    let mut commands = Vec::new();
    // Saving one page saves the current values of all, so the current ones come after it.
    if let Some(found) = record.found().filter(|_| record.is_open(Change::SavedPages)) {
        commands.extend(found.all_saved().map(|(code, page)| select(code, page, " --save")));
        pages.extend(
            found.unsaved().filter(|(part, _)| !may_have_fallen_back && !record.has_mode(super::Nexus::First, *part)),
        );
    }
    for (part, bytes) in &pages {
        commands.extend(match part {
            ModePart::Page(code) => Some(select(*code, bytes, "")),
            ModePart::Header if device.state.is_tape() => {
                let (buffered, length) = tape_settings(bytes);
                Some(format!("mt setblk {}; mt drvbuffer {buffered}", length.unwrap_or(0)))
            }
            // A disk's block descriptor is a part of its geometry.
            ModePart::Header => None,
        });
    }
    let has_settings = !commands.is_empty();
    let mut caveat = "";
    if !blocks.is_empty() {
        let control = record.found().and_then(|found| found.current(ModePart::Page(CONTROL_PAGE)));
        let strict = control.filter(|page| without_rwwp(page).is_some());
        commands.extend(control.and_then(without_rwwp).map(|page| select(CONTROL_PAGE, &page, "")));
        commands.push(rewriting(device, blocks, node));
        if strict.is_some() {
            caveat = ". If RWWP cannot be cleared, the blocks must be written with PI instead";
        }
        commands.extend(strict.map(|page| select(CONTROL_PAGE, page, "")));
    }
    for change in record.open() {
        if let Change::Stream(id) = change {
            commands.push(format!("sg_stream_ctl --close --id={id} {node}"));
        }
    }
    if commands.is_empty() {
        return None;
    }
    let is_named = |change: Change| matches!(change, Change::SavedPages | Change::Stream(_));
    let mut left = sentence(record, blocks, is_named);
    if has_settings && record.modes.is_empty() && may_have_fallen_back {
        let pages = phrase(Change::Reset);
        left = Some(left.map_or_else(|| pages.to_owned(), |others| format!("{others}, and {pages}")));
    }
    let action = if has_settings || blocks.is_empty() { "This puts it back" } else { "This rewrites them" };
    Some(format!("{}. {action}: {}{caveat}", left.unwrap_or_default(), commands.join("; ")))
}

fn rewriting(device: &Device<'_>, blocks: &BlockSet, node: &str) -> String {
    let length = device.found_geometry().map_or(device.state.capacity.block_length, |found| found.block_length);
    let most = device.max_transfer_blocks().min(ALWAYS_ACCEPTED_BLOCKS);
    let write = |lba: &str, count: &str| {
        format!("sg_dd if=/dev/zero of={node} blk_sgio=1 bs={length} seek={lba} count={count} bpt={most}")
    };
    let ranges = blocks.ranges().iter().map(|range| (range.start.to_string(), (range.end - range.start).to_string()));
    let writes = if ranges.len() > FEW_RANGES {
        let list: Vec<String> = ranges.map(|(lba, count)| format!("{lba}+{count}")).collect();
        format!("for range in {}; do {}; done", list.join(" "), write("${range%+*}", "${range#*+}"))
    } else {
        ranges.map(|(lba, count)| write(&lba, &count)).collect::<Vec<_>>().join("; ")
    };
    format!("{writes}; sg_sync {node}")
}
