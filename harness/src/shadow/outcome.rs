//! Which status and sense a command may end with, given what it sends and what the medium may hold.

use super::access::Sent;
use super::version::Version;
use super::{Access, DiskSettings, Location, Shadow, Violation, field_of};
use crate::device::Answer;
use crate::device::buffer::PiField;
use crate::language::suite::Operation;
use crate::language::suite::outcome::{Outcomes, Pattern};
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
    /// VERIFY compares the PI in the data-out buffer with the PI on the medium.
    Compared,
}

/// A row of a table.
#[derive(Debug)]
pub(crate) struct Rule {
    pub allow: Outcomes,
    pub requirement: Arc<str>,
    /// To break it is a failure, and not only a warning.
    pub is_mandatory: bool,
    /// Wrong replies that break another requirement.
    pub instead: Vec<(Outcomes, Arc<str>)>,
}

impl Rule {
    fn allows_good(&self) -> bool {
        self.allow.contains(&Answer::default())
    }
}

/// The tables, for the command that is being judged.
pub(crate) trait Rules {
    /// The row for an interval in which this field is wrong, or none is.
    fn rule(&mut self, side: Side, field: Option<PiField>, is_escaped: bool) -> Result<Rc<Rule>, Stop>;
}

/// Something that is wrong in an interval, or may be.
struct Flaw {
    rule: Rc<Rule>,
    is_certain: bool,
    location: Location,
    side: Side,
    /// `None` for the user data.
    field: Option<PiField>,
    /// The value that the field has, and the expected value.
    values: Option<(u32, u32)>,
    is_unmapped: bool,
}

impl Flaw {
    fn forbids_good(&self) -> bool {
        self.is_certain && !self.rule.allows_good()
    }

    fn describe(&self, settings: DiskSettings) -> String {
        let place = settings.describe(self.location);
        let (Some(field), Some((found, wanted))) = (self.field, self.values) else {
            return format!("the data of {place} differs from that on the medium");
        };
        let (digits, side) =
            (field.bits() / 4, if self.side == Side::DataOut { "that was sent for" } else { "on the medium at" });
        format!("the {field} {side} {place} is {found:0digits$X}h, where {wanted:0digits$X}h is expected")
    }
}

struct Search<'a, 'r> {
    access: &'a Access<'a>,
    settings: DiskSettings,
    rules: &'r mut dyn Rules,
    flaws: Vec<Flaw>,
    /// The first flaw that rules GOOD out, whichever version its interval holds.
    decisive: Option<usize>,
}

impl Search<'_, '_> {
    /// Adds the flaws that a check of one version would find.
    fn check(&mut self, side: Side, location: Location, version: &Version) -> Result<(), Stop> {
        let (app_tag, mask, ref_tag) = self.access.expected(location, self.settings);
        let true_guard = version.true_guard.map(u32::from);
        let wanted = [(true_guard, u32::MAX), (Some(app_tag.into()), mask.into()), (Some(ref_tag), u32::MAX)];
        let escapes = version.escapes(self.settings.protection);
        for (field, (wanted, mask)) in PiField::ALL.into_iter().zip(wanted) {
            let values = version.field(field).zip(wanted);
            if mask != 0 && values.is_none_or(|(found, wanted)| (found ^ wanted) & mask != 0) {
                // COMPARE AND WRITE need not check what it compares.
                let is_required = side == Side::DataOut || self.access.operation != Operation::CompareAndWrite;
                self.flaws.push(Flaw {
                    rule: self.rules.rule(side, Some(field), escapes == Some(true))?,
                    is_certain: is_required && values.is_some() && escapes.is_some(),
                    location,
                    side,
                    field: Some(field),
                    values,
                    is_unmapped: version.is_unmapped(),
                });
            }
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
        let (side, is_unmapped) = (Side::Compared, version.is_unmapped());
        let differs = version.data.as_deref().map(|own| own != data);
        // Without VBULS, a comparison with an unmapped block fails in any case.
        if differs != Some(false) || is_unmapped {
            let miscompare = Pattern::Sense {
                deferred: false,
                key: Some(SenseKey::MISCOMPARE.0),
                asc: Some(asc::MISCOMPARE_DURING_VERIFY),
                ascq: None,
            };
            let requirement =
                if self.access.operation == Operation::Verify { "sbc/compare-data" } else { "sbc/compare-and-write" };
            let rule = Rc::new(Rule {
                allow: Outcomes::new(vec![miscompare], Vec::new()),
                requirement: requirement.into(),
                is_mandatory: true,
                instead: Vec::new(),
            });
            self.flaws.push(Flaw {
                rule,
                is_certain: differs == Some(true),
                location,
                side,
                field: None,
                values: None,
                is_unmapped,
            });
        }
        let Some(tuple) = tuple else { return Ok(()) };
        // No confirmed rule says whether the escape values turn the comparison off.
        let is_required =
            version.escapes(self.settings.protection) == Some(false) && !tuple.escapes(self.settings.protection);
        for field in PiField::ALL {
            let values = version.field(field).map(|own| (own, field_of(tuple, field)));
            if values.is_none_or(|(own, sent)| own != sent) {
                let (rule, is_certain) = (self.rules.rule(side, Some(field), false)?, is_required && values.is_some());
                self.flaws.push(Flaw { rule, is_certain, location, side, field: Some(field), values, is_unmapped });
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
        let (mut may_pass, mut decisive) = (false, None);
        for version in versions {
            let start = self.flaws.len();
            look(self, version)?;
            let own = (start..self.flaws.len()).find(|&at| self.flaws[at].forbids_good());
            may_pass |= own.is_none();
            // The disk may hold any of the versions, so prefer the one under which it gets only a warning.
            decisive = decisive.filter(|&at: &usize| !self.flaws[at].rule.is_mandatory).or(own);
        }
        self.decisive = self.decisive.or(decisive.filter(|_| !may_pass));
        Ok(())
    }

    fn run(&mut self, shadow: &Shadow) -> Result<(), Stop> {
        let (access, settings) = (self.access, self.settings);
        for Sent { location, true_guard, tuple, .. } in access.sent(settings) {
            if let Some(tuple) = tuple {
                let sent = Version::sent(true_guard, tuple);
                self.each_version(&[sent], |search, sent| search.check(Side::DataOut, location, sent))?;
            }
        }
        let compares = access.operation == Operation::CompareAndWrite
            || (access.operation == Operation::Verify && access.bytchk == 1);
        let checks_medium = match access.operation {
            Operation::Read | Operation::OrWrite | Operation::CompareAndWrite => true,
            Operation::Verify => access.bytchk == 0 || access.code == 0,
            _ => false,
        };
        for (index, location) in
            settings.locations(access.lba, access.blocks).enumerate().take_while(|_| compares || checks_medium)
        {
            self.each_version(shadow.versions(location), |search, version| {
                if checks_medium && settings.has_pi() {
                    search.check(Side::Medium, location, version)?;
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
}

pub(super) fn judge(
    shadow: &Shadow,
    access: &Access<'_>,
    settings: DiskSettings,
    rules: &mut dyn Rules,
    answer: &Answer,
) -> Result<Option<Violation>, Stop> {
    let plain = match access.operation {
        Operation::Unmap | Operation::Neutral => return Ok(without_checks(access, answer)),
        Operation::Read => rules.rule(Side::Medium, None, false)?,
        _ => rules.rule(Side::DataOut, None, false)?,
    };
    let mut search = Search { access, settings, rules, flaws: Vec::new(), decisive: None };
    if plain.allows_good() {
        search.run(shadow)?;
    }
    let decisive = search.decisive.map(|at| &search.flaws[at]);
    let is_allowed = match answer.is_good() {
        true => plain.allows_good() && decisive.is_none(),
        false => plain.allow.contains(answer) || search.flaws.iter().any(|flaw| flaw.rule.allow.contains(answer)),
    };
    if is_allowed {
        return Ok(None);
    }
    // If the disk reports a failed check of a field that really is wrong, it has broken the rule that says not to check
    // that field.
    let reported = answer
        .code()
        .filter(|code| code.asc == asc::PI_CHECK_FAILED)
        .and_then(|code| PiField::ALL.get(usize::from(code.ascq).wrapping_sub(1)));
    let blamed =
        decisive.or_else(|| search.flaws.iter().find(|flaw| reported.is_some() && flaw.field.as_ref() == reported));
    let rule = blamed.map_or(&plain, |flaw| &flaw.rule);
    let other = rule.instead.iter().find(|(replies, _)| replies.contains(answer)).map(|(_, requirement)| requirement);
    let requirement = match blamed {
        Some(flaw) if flaw.is_unmapped && decisive.is_none() => "sbc/unmapped-pi".into(),
        _ => other.unwrap_or(&rule.requirement).clone(),
    };
    let fact = match blamed {
        Some(flaw) if flaw.is_certain => format!(": {}", flaw.describe(settings)),
        None if plain.allows_good() => ": nothing that it checks is wrong".to_owned(),
        _ => String::new(),
    };
    let reported_lba = answer
        .sense
        .as_ref()
        .and_then(|sense| sense.information)
        .filter(|lba| lba.wrapping_sub(access.lba) < access.blocks);
    Ok(Some(Violation {
        requirement,
        reason: format!("got {answer}, but only this is allowed: {}{fact}", rule.allow.text),
        allowed: Some(rule.allow.text.clone()),
        lba: blamed.map(|flaw| flaw.location.lba).or(reported_lba).unwrap_or(access.lba),
    }))
}

/// No rule says whether a cache command checks protection information.
fn without_checks(access: &Access<'_>, answer: &Answer) -> Option<Violation> {
    let is_check = access.operation == Operation::Neutral && answer.is(SenseKey::ABORTED_COMMAND, asc::PI_CHECK_FAILED);
    (!answer.is_good() && answer.status != Status::CONDITION_MET && !is_check).then(|| Violation {
        requirement: "spc/valid-command".into(),
        reason: format!("got {answer}, but only this is allowed: GOOD"),
        allowed: Some("GOOD".into()),
        lba: access.lba,
    })
}
