//! The ways to name a device on the command line.

use super::Job;
use crate::Error;
use crate::device::{Clock, EmulatorClock, PowerSwitch, WallClock};
use crate::language::suite::{DeviceKind, Edition};
use crate::options::{Consent, Options};
use clap::ValueEnum;
use piconform_emulator::{Domain, Profile};
use piconform_reports::Run;
use piconform_transports::{Fault, Transport, dix, iscsi, sg, vhost};
use std::fmt;
use std::path::{Path, PathBuf};
use std::time::Duration;

/// A device's address. It prints without its secret.
#[derive(Clone)]
pub(crate) struct Target {
    shown: String,
    pub address: Address,
}

#[derive(Clone)]
pub(crate) enum Address {
    Emulator(Profile),
    Iscsi(Box<iscsi::Url>),
    /// A node, and perhaps another one that serves as the second nexus.
    Node(PathBuf, Option<PathBuf>),
    Dix(PathBuf),
    Vhost(vhost::Address),
}

impl Target {
    pub fn parse(text: &str) -> Result<Self, Fault> {
        let (shown, address) = if let Some(spec) = text.strip_prefix("emu:") {
            (
                text.to_owned(),
                Address::Emulator(Profile::parse(spec).map_err(|error| Fault::Address(error.to_string()))?),
            )
        } else if text.get(..6).is_some_and(|scheme| scheme.eq_ignore_ascii_case("iscsi:")) {
            let url = iscsi::Url::parse(text)?;
            (url.to_string(), Address::Iscsi(Box::new(url)))
        } else if let Some(address) = text.strip_prefix("vhost:") {
            (text.to_owned(), Address::Vhost(vhost::Address::parse(address)?))
        } else if let Some(path) = text.strip_prefix("dix:") {
            (text.to_owned(), Address::Dix(path.into()))
        } else if text.contains("://") || (text.contains(['%', '@']) && !Path::new(text).exists()) {
            // The text may hold a secret, so the message leaves it out.
            return Err(Fault::Address(
                "a target is a device node, an iscsi:// URL, an emu: profile, dix:/dev/sdX or vhost:WWPN/TPGT/LUN"
                    .into(),
            ));
        } else {
            (text.to_owned(), Address::Node(text.into(), None))
        };
        Ok(Self { shown, address })
    }

    /// Like [`Target::parse`]. But if `editions` has a draft, a built-in emulator without a `standard` option follows
    /// that draft.
    pub fn parse_under(text: &str, editions: &[Edition]) -> Result<Self, Fault> {
        let (base, query) = text.split_once('?').unwrap_or((text, ""));
        let device = [("emu:disk", DeviceKind::Disk), ("emu:tape", DeviceKind::Tape)]
            .into_iter()
            .find(|(name, _)| *name == base);
        let draft = editions
            .iter()
            .find(|edition| edition.is_draft() && device.is_some_and(|(_, kind)| kind == edition.device()));
        let target = Self::parse(text)?;
        match draft {
            Some(draft) if target.draft().is_none() && !query.to_ascii_lowercase().contains("standard=") => {
                Self::parse(&format!("{text}{}standard={draft}", if text.contains('?') { '&' } else { '?' }))
            }
            _ => Ok(target),
        }
    }

    pub fn profile(&self) -> Option<&Profile> {
        if let Address::Emulator(profile) = &self.address { Some(profile) } else { None }
    }

    fn draft(&self) -> Option<Edition> {
        Edition::from_str(self.profile()?.standard()?, true).ok()
    }

    /// The user's options, adjusted for this target. An emulator needs no consent, and is scored against the draft that
    /// it follows.
    pub fn options(&self, chosen: &Options) -> Options {
        let mut options = chosen.clone();
        if self.profile().is_some() {
            (options.consent, options.allow_wear, options.allow_sanitize) = (Consent::Format, true, true);
        }
        options.standards.extend(
            self.draft().filter(|draft| chosen.standards.iter().all(|edition| edition.device() != draft.device())),
        );
        options
    }

    /// What cuts this target's power: an emulator does that itself, and any other device needs the user's command.
    pub fn power_switch(&self, command: Option<&str>, timeout: Duration) -> Option<PowerSwitch> {
        if self.profile().is_some() {
            return Some(PowerSwitch::Transport);
        }
        let (command, target) = (command?.to_owned(), self.clone());
        Some(PowerSwitch::Script { command, reopen: std::sync::Arc::new(move || target.open(&Domain::new(), timeout)) })
    }

    pub fn clock(&self) -> &'static dyn Clock {
        if self.profile().is_some() { &EmulatorClock } else { &WallClock }
    }

    /// Opens the path. An emulator is built in `domain`.
    pub fn open(&self, domain: &Domain, timeout: Duration) -> Result<Box<dyn Transport>, Fault> {
        match &self.address {
            Address::Emulator(profile) => Ok(domain.add(profile).connect()),
            Address::Iscsi(url) => iscsi::connect(url, timeout),
            Address::Node(path, None) => sg::open(path),
            Address::Node(first, Some(second)) => sg::open_two(first, second),
            Address::Dix(path) => dix::open(path),
            Address::Vhost(address) => vhost::open(address),
        }
    }

    /// For an emulator, a way to make more like it in `domain`, without its defects.
    pub fn siblings<'a>(&self, domain: &'a Domain) -> Option<impl Fn() -> Box<dyn Transport> + Sync + use<'a>> {
        let healthy = self.profile()?.healthy();
        Some(move || domain.add(&healthy).connect())
    }

    /// Runs some cases on their own: no other target, no journal, no roles but an emulator's siblings.
    pub fn run(&self, job: Job<'_>, selected: Vec<usize>) -> Result<Run, Error> {
        let domain = Domain::new();
        let transport = self.open(&domain, job.options.timeout()).map_err(|fault| Error::Usage(fault.to_string()))?;
        let (siblings, options) = (self.siblings(&domain), self.options(job.options));
        let power_switch = self.power_switch(None, options.timeout());
        Job {
            options: &options,
            power_switch,
            clock: self.clock(),
            sibling: siblings.as_ref().map(|make_sibling| make_sibling as _),
            ..job
        }
        .run(selected, transport)
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.shown)
    }
}
