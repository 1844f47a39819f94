//! Which status and sense a command may end with, given what it sends and what the medium may hold.
//!
//! This file only finds what is wrong in each interval. The tables that score the written cases say which replies that
//! allows, and which requirement another reply breaks.

use super::access::Sent;
use super::version::Version;
use super::{Access, DiskSettings, Location, Shadow, Violation, field_of};
use crate::device::Answer;
use crate::device::buffer::PiField;
use crate::language::suite::Operation;
use crate::language::suite::outcome::Outcomes;
use crate::score::Wrong;
use crate::stop::Stop;
use piconform_scsi::Status;
use piconform_scsi::asc;
use piconform_scsi::pi::Tuple;
use piconform_scsi::sense::SenseKey;
use std::rc::Rc;
use std::sync::Arc;

/// Where the protection information under test is. Each has its table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Side {
    Medium,
    DataOut,
    /// The data-out buffer is compared with the medium.
    Compared,
}

/// What sets an interval apart from one that simply passes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Oddity {
    Wrong(PiField),
    /// The user data of the two sides differs.
    Data,
    /// The application tag is the expected one under a mask that leaves some bits out.
    Masked,
    Unmapped,
}

/// The inputs of a table that depend on an interval.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Situation {
    pub side: Side,
    pub oddity: Option<Oddity>,
    pub is_escaped: bool,
    /// Another interval of its block may hold the escape values.
    pub is_beside_escape: bool,
}

impl Situation {
    fn plain(side: Side) -> Self {
        Self { side, oddity: None, is_escaped: false, is_beside_escape: false }
    }

    fn with(self, oddity: Oddity) -> Self {
        Self { oddity: Some(oddity), ..self }
    }
}

/// What a table says of the reply that is being judged.
#[derive(Debug)]
pub(crate) struct Rule {
    pub allow: Outcomes,
    /// The requirement that the reply breaks, if it is not allowed.
    pub requirement: Arc<str>,
    /// To break it is a failure, and not only a warning.
    pub is_mandatory: bool,
}

/// The tables, for the command and the reply that are being judged.
pub(crate) trait Rules {
    fn rule(&mut self, situation: Situation) -> Result<Rc<Rule>, Stop>;
}

/// An oddity that an interval has, or may have.
struct Flaw {
    situation: Situation,
    rule: Rc<Rule>,
    is_certain: bool,
    location: Location,
    /// The value that the field has, and the expected value.
    values: Option<(u32, u32)>,
}

impl Flaw {
    /// Whether a disk that reports a failed check of this field may mean this flaw.
    fn concerns(&self, reported: PiField) -> bool {
        match self.situation.oddity {
            Some(Oddity::Wrong(field)) => field == reported,
            Some(Oddity::Masked) => reported == PiField::AppTag,
            Some(Oddity::Unmapped) => true,
            Some(Oddity::Data) | None => false,
        }
    }

    fn describe(&self, settings: DiskSettings) -> Option<String> {
        let place = settings.describe(self.location);
        let side = if self.situation.side == Side::DataOut { "that was sent for" } else { "on the medium at" };
        Some(match (self.situation.oddity?, self.values) {
            (Oddity::Unmapped, _) => format!("{place} may be unmapped"),
            _ if !self.is_certain => return None,
            (Oddity::Wrong(field), Some((found, wanted))) => {
                let escape = if self.situation.is_escaped { ", beside the escape values" } else { "" };
                let digits = field.bits() / 4;
                format!(
                    "the {field} {side} {place} is {found:0digits$X}h{escape}, where {wanted:0digits$X}h is expected"
                )
            }
            (Oddity::Masked, _) => format!("the application tag {side} {place} matches under the mask"),
            _ => format!("the data of {place} differs from that on the medium"),
        })
    }
}

struct Search<'a, 'r> {
    access: &'a Access<'a>,
    settings: DiskSettings,
    answer: &'a Answer,
    rules: &'r mut dyn Rules,
    flaws: Vec<Flaw>,
    /// The gravest flaw that rules GOOD out, whichever version its interval holds.
    decisive: Option<usize>,
}

impl Search<'_, '_> {
    fn add(
        &mut self,
        situation: Situation,
        location: Location,
        is_certain: bool,
        values: Option<(u32, u32)>,
    ) -> Result<(), Stop> {
        // GOOD needs no explanation, so only what may rule it out is kept.
        if self.answer.is_good() && (!is_certain || situation.oddity == Some(Oddity::Masked)) {
            return Ok(());
        }
        let rule = self.rules.rule(situation)?;
        if !self.answer.is_good() || !rule.allow.contains(self.answer) {
            self.flaws.push(Flaw { situation, rule, is_certain, location, values });
        }
        Ok(())
    }

    /// The field whose check or comparison the answer reports as failed.
    fn reported_field(&self) -> Option<PiField> {
        let code = self.answer.code().filter(|code| code.asc == asc::PI_CHECK_FAILED)?;
        PiField::ALL.get(usize::from(code.ascq).wrapping_sub(1)).copied()
    }

    /// The block of the command that the INFORMATION field names.
    fn reported_lba(&self) -> Option<u64> {
        self.answer.sense.as_ref()?.information.filter(|lba| lba.wrapping_sub(self.access.lba) < self.access.blocks)
    }

    /// Adds the flaws that a check of one version would find.
    fn check(&mut self, situation: Situation, location: Location, version: &Version) -> Result<(), Stop> {
        if version.is_unmapped {
            // An unmapped block with wrong PI explains only the failure of a check that the command makes.
            let is_checked = match self.reported_field() {
                Some(field) => !self.rules.rule(situation.with(Oddity::Wrong(field)))?.allow.is_only_good(),
                None => true,
            };
            return if is_checked { self.add(situation.with(Oddity::Unmapped), location, false, None) } else { Ok(()) };
        }
        let (app_tag, mask, ref_tag) = self.access.expected(location, self.settings);
        let true_guard = version.true_guard.map(u32::from);
        let wanted = [(true_guard, u32::MAX), (Some(app_tag.into()), mask.into()), (Some(ref_tag), u32::MAX)];
        let escapes = version.escapes(self.settings.protection);
        let situation = Situation { is_escaped: escapes == Some(true), ..situation };
        // COMPARE AND WRITE need not check what it compares.
        let is_required = situation.side == Side::DataOut || self.access.operation != Operation::CompareAndWrite;
        for (field, (wanted, mask)) in PiField::ALL.into_iter().zip(wanted) {
            let values = version.field(field).zip(wanted);
            let is_certain = is_required && values.is_some() && escapes.is_some();
            let oddity = match values.map_or(u32::MAX, |(found, wanted)| found ^ wanted) {
                difference if difference & mask == 0 && field == PiField::AppTag && mask != 0xFFFF => Oddity::Masked,
                0 => continue,
                _ => Oddity::Wrong(field),
            };
            self.add(situation.with(oddity), location, is_certain, values)?;
        }
        Ok(())
    }

    /// Adds the differences that VERIFY or COMPARE AND WRITE would find.
    fn compare(
        &mut self,
        location: Location,
        version: &Version,
        data: &[u8],
        tuple: Option<Tuple>,
    ) -> Result<(), Stop> {
        let situation = Situation::plain(Side::Compared);
        let differs = version.data.as_deref().map(|own| own != data);
        // Without VBULS, a comparison with an unmapped block fails in any case.
        if differs != Some(false) || version.is_unmapped {
            self.add(situation.with(Oddity::Data), location, differs == Some(true), None)?;
        }
        let Some(tuple) = tuple else { return Ok(()) };
        let escapes = (version.escapes(self.settings.protection), tuple.escapes(self.settings.protection));
        // No rule says whether the escape values on one side alone turn the comparison off.
        let is_required = escapes == (Some(false), false);
        let situation = Situation { is_escaped: escapes == (Some(true), true), ..situation };
        for field in PiField::ALL {
            let values = version.field(field).map(|own| (own, field_of(tuple, field)));
            if values.is_none_or(|(own, sent)| own != sent) {
                self.add(situation.with(Oddity::Wrong(field)), location, is_required && values.is_some(), values)?;
            }
        }
        Ok(())
    }

    /// Looks at each version of one interval.
    fn each_version(
        &mut self,
        versions: &[Version],
        mut look: impl FnMut(&mut Self, &Version) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        let (mut may_pass, mut mildest) = (false, None);
        for version in versions {
            let start = self.flaws.len();
            look(self, version)?;
            let is_mandatory = |at: &usize| self.flaws[*at].rule.is_mandatory;
            let gravest = (start..self.flaws.len()).min_by_key(|at| !is_mandatory(at));
            may_pass |= gravest.is_none();
            // The disk may hold any of the versions, so prefer the one under which it gets only a warning.
            mildest = mildest.into_iter().chain(gravest).min_by_key(is_mandatory);
        }
        let candidates = self.decisive.into_iter().chain(mildest.filter(|_| !may_pass));
        self.decisive = candidates.min_by_key(|&at| !self.flaws[at].rule.is_mandatory);
        Ok(())
    }

    fn run(&mut self, shadow: &Shadow) -> Result<(), Stop> {
        let (access, settings) = (self.access, self.settings);
        for Sent { location, true_guard, tuple, .. } in access.sent(settings) {
            if let Some(tuple) = tuple {
                let (sent, situation) = (Version::sent(true_guard, tuple), Situation::plain(Side::DataOut));
                self.each_version(&[sent], |search, sent| search.check(situation, location, sent))?;
            }
        }
        let checks_medium = match access.operation {
            Operation::Read | Operation::OrWrite | Operation::CompareAndWrite => true,
            Operation::Verify => access.bytchk == 0 || access.code == 0,
            _ => false,
        };
        let (compares, checks_medium) = (access.compares(), checks_medium && settings.has_pi());
        for (index, location) in
            settings.locations(access.lba, access.blocks).enumerate().take_while(|_| compares || checks_medium)
        {
            self.each_version(shadow.versions(location), |search, version| {
                if checks_medium {
                    let first_new = search.flaws.len();
                    search.check(Situation::plain(Side::Medium), location, version)?;
                    // Few intervals have a flaw, so only those get the search for an escape in their block.
                    if search.flaws.len() > first_new && shadow.is_beside_escape(location, settings) {
                        search.flaws.truncate(first_new);
                        let situation = Situation { is_beside_escape: true, ..Situation::plain(Side::Medium) };
                        search.check(situation, location, version)?;
                    }
                }
                let Some(data) = access.data_out.user.chunks(settings.interval_length).nth(index).filter(|_| compares)
                else {
                    return Ok(());
                };
                let tuple = access.data_out.pi.get(index).filter(|_| access.operation == Operation::Verify);
                search.compare(location, version, data, tuple.copied().map(Tuple::from_bytes))
            })?;
        }
        Ok(())
    }

    /// The flaw that a wrong CHECK CONDITION is held against. The disk may have checked a field that it must not check,
    /// or have reported a true failure with the wrong code. In doubt, it gets the milder verdict.
    fn cause_of_failure(&self) -> Option<&Flaw> {
        let (reported, is_miscompare) = (self.reported_field(), self.answer.has_key(SenseKey::MISCOMPARE));
        let is_named = |flaw: &Flaw| {
            reported.is_some_and(|field| flaw.concerns(field))
                && (is_miscompare || flaw.situation.side != Side::Compared)
        };
        let has_found_something = reported.is_some() || is_miscompare;
        let may_fail = |flaw: &Flaw| !flaw.rule.allow.is_only_good() && (flaw.is_certain || has_found_something);
        // After the verdict, the best match decides.
        let remoteness = |flaw: &Flaw| {
            let is_elsewhere = self.reported_lba().is_some_and(|lba| lba != flaw.location.lba);
            (is_elsewhere, !is_named(flaw), !may_fail(flaw), flaw.situation.is_escaped, !flaw.is_certain)
        };
        let candidates = self.flaws.iter().filter(|flaw| is_named(flaw) || may_fail(flaw));
        candidates.min_by_key(|flaw| (flaw.rule.is_mandatory, remoteness(flaw)))
    }
}

/// The side whose table judges a reply that no flaw explains.
fn plain_side(access: &Access<'_>, answer: &Answer) -> Side {
    match access.operation {
        _ if access.compares() && answer.has_key(SenseKey::MISCOMPARE) => Side::Compared,
        Operation::Read => Side::Medium,
        Operation::Verify if access.bytchk == 0 || access.code == 0 => Side::Medium,
        _ => Side::DataOut,
    }
}

pub(super) fn judge(
    shadow: &Shadow,
    access: &Access<'_>,
    settings: DiskSettings,
    rules: &mut dyn Rules,
    answer: &Answer,
) -> Result<Option<Violation>, Stop> {
    if matches!(access.operation, Operation::Unmap | Operation::Neutral) {
        return Ok(without_checks(access, answer));
    }
    let plain = rules.rule(Situation::plain(plain_side(access, answer)))?;
    let is_valid = plain.allow.contains(&Answer::default());
    let mut search = Search { access, settings, answer, rules, flaws: Vec::new(), decisive: None };
    if is_valid {
        search.run(shadow)?;
    }
    let blamed = if answer.is_good() {
        search.decisive.map(|at| &search.flaws[at])
    } else if search.flaws.iter().any(|flaw| flaw.rule.allow.contains(answer)) {
        return Ok(None);
    } else {
        search.cause_of_failure()
    };
    let rule = blamed.map_or(&plain, |flaw| &flaw.rule);
    if rule.allow.contains(answer) {
        return Ok(None);
    }
    let fact = match blamed {
        Some(flaw) => flaw.describe(settings),
        None => is_valid.then(|| "nothing that it checks is wrong".to_owned()),
    };
    let fact = fact.map(|fact| format!(": {fact}")).unwrap_or_default();
    let mut wrong = Wrong::status(answer, &rule.allow, "");
    wrong.reason += &fact;
    Ok(Some(Violation {
        requirement: rule.requirement.clone(),
        wrong,
        allowed: Some(rule.allow.text.clone()),
        lba: blamed.map(|flaw| flaw.location.lba).or(search.reported_lba()).unwrap_or(access.lba),
    }))
}

/// No rule says whether a cache command checks protection information.
fn without_checks(access: &Access<'_>, answer: &Answer) -> Option<Violation> {
    let is_check = access.operation == Operation::Neutral && answer.is(SenseKey::ABORTED_COMMAND, asc::PI_CHECK_FAILED);
    (!answer.is_good() && answer.status != Status::CONDITION_MET && !is_check).then(|| Violation {
        requirement: "spc/valid-command".into(),
        wrong: Wrong::status(answer, &Outcomes::good(), ""),
        allowed: Some("GOOD".into()),
        lba: access.lba,
    })
}
