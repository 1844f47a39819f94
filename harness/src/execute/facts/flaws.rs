//! Finds what is wrong in the blocks that a disk's command sends or looks at, from their bytes.

use super::Sent;
use crate::device::buffer::{Buffer, PiField};
use piconform_reports::facts::{Fact, Facts, Reply, Value, Word};
use piconform_scsi::asc;

/// The blocks on the medium of a longer transfer are not looked at.
const MOST_BLOCKS: u64 = 1 << 16;
const ALL_ONES: [u64; 2] = [0xFFFF, 0xFFFF_FFFF];

/// One protection interval of some command's data-out buffer.
#[derive(Clone, Copy)]
struct Interval<'s> {
    sent: &'s Sent<'s>,
    index: usize,
}

impl Interval<'_> {
    fn buffer(&self) -> &Buffer {
        self.sent.blocks_out()
    }

    fn user(&self) -> Option<&[u8]> {
        self.buffer().user.chunks(self.sent.setting.interval_length().max(1)).nth(self.index)
    }

    fn get(&self, field: PiField) -> Option<u64> {
        Some(self.sent.setting.pi_layout.get(self.buffer().pi.get(self.index)?, field))
    }
}

/// A field that is not as expected.
struct Flaw<'s> {
    interval: Interval<'s>,
    /// The number of the interval in the transfer.
    at: usize,
    /// `None` for the user data.
    field: Option<PiField>,
    expected: u64,
    place: Word,
}

impl Flaw<'_> {
    /// Whether the wrong value is only that which turns the checks off.
    fn is_escape(&self) -> bool {
        let value = self.field.filter(|&field| field != PiField::Guard).and_then(|field| self.interval.get(field));
        self.is_escaped() && value.is_some_and(|value| ALL_ONES.contains(&value))
    }

    fn is_escaped(&self) -> bool {
        self.interval.get(PiField::AppTag) == Some(ALL_ONES[0])
    }
}

fn word(field: Option<PiField>) -> Word {
    field.map_or(Word::Data, |field| [Word::Guard, Word::AppTag, Word::RefTag][field as usize])
}

/// Says which block of a transfer is the wrong one.
pub(super) fn locate(facts: &mut Facts, block: u64, blocks: u64) {
    let position = match (block == 0, block + 1 >= blocks) {
        (true, true) => Word::Only,
        (true, false) => Word::First,
        (false, false) => Word::Middle,
        (false, true) => Word::Last,
    };
    facts.set(Fact::WrongBlock, position);
    facts.set(Fact::WrongOffset, block);
}

/// Says how a value of `bytes` bytes differs from the right one.
pub(super) fn compare(facts: &mut Facts, found: u64, right: u64, bytes: usize) {
    let difference = &(found ^ right).to_be_bytes()[8 - bytes..];
    if let [byte] = Vec::from_iter((0..bytes).filter(|&at| difference[at] != 0))[..] {
        facts.set(Fact::WrongByte, byte as u64 + 1);
    }
    if found == 0 {
        facts.set(Fact::WrongValue, Word::Zero);
    }
}

impl<'s> Sent<'s> {
    /// The tags that the command must find in an interval of its transfer, if it can know them, and the mask of the first.
    fn expected_tags(&self, lba: u64, at: usize) -> ([Option<u64>; 2], u64) {
        let lba = lba.wrapping_add((at / self.setting.intervals) as u64);
        let app_tag = self.tags.map(|[tag, ..]| tag).or_else(|| self.setting.modes.application_tag(lba));
        let ref_tag = match self.setting.protection {
            Some(1) => Some(lba),
            Some(2) => self.tags.map(|[.., first]| first + at as u64),
            _ => None,
        };
        ([app_tag, ref_tag.map(|tag| tag & ALL_ONES[1])], self.tags.map_or(ALL_ONES[0], |[_, mask, _]| mask))
    }

    fn true_guards(&self) -> &[u64] {
        self.guards.get_or_init(|| {
            let buffer = self.blocks_out();
            let intervals = buffer.user.chunks(buffer.interval().unwrap_or(1)).zip(&buffer.pi);
            intervals.map(|(user, tuple)| self.setting.pi_layout.guard(user, tuple)).collect()
        })
    }

    /// The intervals of its data-out buffer: those to compare, and those to write.
    fn halves(&'s self) -> [Vec<Interval<'s>>; 2] {
        let count = self.blocks_out().user.len() / self.setting.interval_length().max(1);
        let compared = if self.is("verify") { count } else { usize::from(self.is("compare_and_write")) * count / 2 };
        [0..compared, compared..count].map(|range| range.map(|index| Interval { sent: self, index }).collect())
    }

    /// For each interval of its transfer, what an earlier command of the case has stored there, if that is known.
    fn medium(&self, earlier: &'s [Sent<'s>], lba: u64, blocks: u64) -> Vec<Option<Interval<'s>>> {
        let each = self.setting.intervals;
        let mut medium = vec![None; blocks as usize * each];
        for sent in earlier.iter().filter(|sent| sent.unit == self.unit && sent.is_good()) {
            for range in &sent.writes {
                let written = sent.halves()[1].clone();
                let is_plain = (sent.is("write") || sent.is("compare_and_write"))
                    && written.len() as u64 == (range.end - range.start) * each as u64;
                let first = sent.extent.map_or(range.start, |(first, _)| first);
                for block in range.start.max(lba)..range.end.min(lba.saturating_add(blocks)) {
                    for interval in 0..each {
                        let source = (block.wrapping_sub(first) as usize).saturating_mul(each).saturating_add(interval);
                        medium[(block - lba) as usize * each + interval] =
                            written.get(source).copied().filter(|_| is_plain);
                    }
                }
            }
        }
        medium
    }

    /// Adds the facts on what is wrong in the blocks. `earlier` are the commands before it in its case.
    pub(super) fn describe_flaws(&'s self, earlier: &'s [Sent<'s>], facts: &mut Facts) {
        let Some((lba, blocks)) = self.extent.filter(|&(_, blocks)| blocks <= MOST_BLOCKS) else { return };
        let medium = if self.looks_at_blocks() { self.medium(earlier, lba, blocks) } else { Vec::new() };
        let [compared, written] = self.halves();
        let known = || medium.iter().enumerate().filter_map(|(at, interval)| Some((at, (*interval)?)));
        let outgoing = [&written, &compared].into_iter().flat_map(|half| half.iter().copied().enumerate());
        let all = outgoing.map(|one| (one, Word::DataOut)).chain(known().map(|one| (one, Word::Medium)));
        let (mut flaws, mut escaped) = (Vec::new(), Vec::new());
        for ((at, interval), place) in all.filter(|((_, interval), _)| interval.get(PiField::Guard).is_some()) {
            let ([app_tag, ref_tag], mask) = self.expected_tags(lba, at);
            let guard = interval.sent.true_guards().get(interval.index).copied();
            let is_escaped = interval.get(PiField::AppTag) == Some(ALL_ONES[0]);
            // In the data-out buffer, the escape values are ordinary tags unless the disk claims otherwise.
            let is_exempt = is_escaped && (place == Word::Medium || self.setting.no_pi_chk);
            escaped.extend(is_escaped.then_some(at));
            for (field, expected) in PiField::ALL.into_iter().zip([guard, app_tag, ref_tag]) {
                let Some((found, expected)) = interval.get(field).zip(expected).filter(|(own, due)| own != due) else {
                    continue;
                };
                match field {
                    PiField::AppTag if is_exempt => {}
                    PiField::AppTag if (found ^ expected) & mask == 0 => facts.set(Fact::MaskedTag, true),
                    PiField::RefTag if is_exempt && found == ALL_ONES[1] => {}
                    _ => flaws.push(Flaw { interval, at, field: Some(field), expected, place }),
                }
            }
        }
        if flaws.is_empty() && !compared.is_empty() {
            flaws.extend(known().find_map(|(at, stored)| difference(compared[at % compared.len()], stored, at)));
        }
        let reported = match facts.reply() {
            Some(Reply::Sense([_, asc::PI_CHECK_FAILED, field @ 1..=3])) => Some(PiField::ALL[usize::from(field) - 1]),
            _ => None,
        };
        // Of several flaws, the one that counts is that which the disk has reported, or else one that it had to find.
        let is_unchecked = |flaw: &Flaw<'_>| match facts.number(&Fact::Protect) {
            0b010 => flaw.field == Some(PiField::Guard),
            0b100 => flaw.field != Some(PiField::Guard),
            _ => false,
        };
        let rank = |flaw: &&Flaw<'_>| {
            (flaw.field != reported, flaw.is_escape(), flaw.is_escaped(), is_unchecked(flaw), word(flaw.field))
        };
        let flaw = flaws.iter().min_by_key(rank);
        facts.set(Fact::OtherEscaped, escaped.iter().any(|&at| flaw.is_none_or(|flaw| flaw.at != at)));
        if let Some(flaw) = flaw {
            let is_twin =
                |other: &Flaw<'_>| (other.at, other.field) == (flaw.at, flaw.field) && other.place != flaw.place;
            let place = if flaws.iter().any(is_twin) { Word::Both } else { flaw.place };
            self.describe_flaw(flaw, place, blocks, facts);
        }
    }

    fn describe_flaw(&self, flaw: &Flaw<'_>, place: Word, blocks: u64, facts: &mut Facts) {
        let each = self.setting.intervals;
        facts.set(Fact::Wrong, word(flaw.field));
        facts.set(Fact::WrongIn, place);
        locate(facts, (flaw.at / each) as u64, if self.is("write_same") { 1 } else { blocks });
        facts.set(Fact::WrongInterval, (flaw.at % each) as u64);
        let is_escaped = flaw.is_escaped();
        facts.set(Fact::AppTagOnes, is_escaped);
        let has_ones = flaw.interval.get(PiField::RefTag) == Some(ALL_ONES[1]);
        facts.set(Fact::RefTagOnes, has_ones);
        let Some(field) = flaw.field else { return };
        compare(facts, flaw.interval.get(field).unwrap_or(0), flaw.expected, field.bits() / 8);
        if !self.setting.checks[field as usize] {
            facts.set(Fact::Claim(["GRD_CHK", "APP_CHK", "REF_CHK"][field as usize].into()), Value::Number(0));
        }
        if is_escaped && place != Word::Medium {
            facts.set(Fact::Claim("NO_PI_CHK".into()), self.setting.no_pi_chk);
        }
    }
}

/// The first thing in which an interval that is sent for a comparison differs from that on the medium.
fn difference<'s>(sent: Interval<'s>, stored: Interval<'s>, at: usize) -> Option<Flaw<'s>> {
    let flaw = |field, expected| Flaw { interval: sent, at, field, expected, place: Word::Comparison };
    if sent.user() != stored.user() {
        return Some(flaw(None, 0));
    }
    let is_repeated = sent.index != at;
    let fields = PiField::ALL.into_iter().filter(|&field| !(is_repeated && field == PiField::RefTag));
    fields
        .filter_map(|field| Some((field, sent.get(field)?, stored.get(field)?)))
        .find_map(|(field, own, other)| (own != other).then(|| flaw(Some(field), other)))
}
