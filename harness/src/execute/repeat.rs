//! The command line that runs one case again, with no more consent than that case needs.

use super::shell::quote;
use crate::device::Consent;
use crate::language::suite::{Instance, OptIn};

/// How the user has started the run of one target.
#[derive(Clone, Debug)]
pub(crate) struct Repeat {
    /// The command line, without filters and without the options below.
    pub command: String,
    pub consent: Consent,
    pub allow_wear: bool,
    pub allow_sanitize: bool,
    pub has_power_cycle: bool,
    /// In bytes.
    pub short_stroke: Option<u64>,
}

impl Repeat {
    /// `needs` is the consent that the case, and the format for it, have used.
    pub fn line(&self, instance: &Instance, needs: Consent) -> String {
        let (case, consent) = (&instance.case, needs.min(self.consent));
        let flags = [
            (consent > Consent::None, consent.flag()),
            (self.allow_wear && case.wear.is_some(), "--allow-wear"),
            (
                self.allow_sanitize && consent == Consent::Format && case.opt_in == Some(OptIn::Sanitize),
                "--allow-sanitize",
            ),
            // The user's own command may hold a password.
            (self.has_power_cycle && case.opt_in == Some(OptIn::PowerCycle), "--power-cycle COMMAND"),
        ];
        let mut words = vec![self.command.clone()];
        words.extend(flags.into_iter().filter(|(is_needed, _)| *is_needed).map(|(_, flag)| flag.to_owned()));
        let length = instance.need.format().and_then(|format| format.other_length).filter(|_| instance.is_copy);
        words.extend(length.map(|length| format!("--block-length {length}")));
        let short_stroke = self.short_stroke.filter(|_| consent == Consent::Format);
        words.extend(short_stroke.map(|bytes| format!("--short-stroke {}MiB", bytes.div_ceil(1 << 20))));
        words.push(format!("--filter {}", quote(&instance.id)));
        words.join(" ")
    }
}
