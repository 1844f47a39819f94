//! Each public item of the first release, with its signature and its traits. Do not change this file.

use super::{AllAutoTraits, Own};
use piconform::*;
use serde::Serialize;
use std::collections::BTreeMap;
use std::fmt::Debug;
use std::fmt::Display;
use std::hash::Hash;
use std::net::SocketAddr;
use std::ops::ControlFlow;
use std::ops::RangeInclusive;
use std::path::Path;
use std::path::PathBuf;
use std::process::ExitCode;
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

implements! { emulator::Domain: AllAutoTraits + Default + Debug }
const _: fn() -> emulator::Domain = emulator::Domain::new;
const _: fn(&emulator::Domain, &emulator::Profile) -> Arc<dyn transports::LogicalUnit> = emulator::Domain::add;

implements! { emulator::Error: AllAutoTraits + Clone + Debug + PartialEq + Eq + std::error::Error + Display }

implements! { emulator::Profile: Send + Sync + Unpin + Clone + Debug }
const _: fn(&str) -> Result<emulator::Profile, emulator::Error> = emulator::Profile::parse;
const _: fn(&emulator::Profile) -> bool = emulator::Profile::is_tape;
const _: fn(&emulator::Profile) -> Option<&str> = emulator::Profile::standard;
const _: fn(&emulator::Profile) -> emulator::Profile = emulator::Profile::healthy;

implements! { reports::Case: AllAutoTraits + Clone + Debug + PartialEq + Serialize + serde::de::DeserializeOwned }
has_fields! { reports::Case:
    id: String, verdict: reports::Verdict, title: Arc<str>, file: Arc<str>, tests: Vec<Arc<str>>,
    requirement: Option<Arc<str>>, reason: Option<Arc<str>>, skip: Option<reports::SkipKind>,
    blocked_by: Option<Arc<str>>, cells: Vec<reports::Cell>, exchanges: Vec<reports::Exchange>, repeat: Option<String>,
    baseline: Option<Arc<str>>, seconds: f64
}
const _: fn(reports::Case) -> reports::Case = |it| reports::Case { ..it };

implements! { reports::Cell:
    AllAutoTraits + Clone + Debug + Default + PartialEq + Eq + PartialOrd + Ord + Hash + Serialize +
    serde::de::DeserializeOwned
}
has_fields! { reports::Cell: table: Arc<str>, grid: Arc<str>, row: Arc<str>, column: Arc<str>, rule: u32 }
const _: fn() -> reports::Cell = || reports::Cell { ..Default::default() };

implements! { reports::Device:
    AllAutoTraits + Clone + Debug + Default + PartialEq + Serialize + serde::de::DeserializeOwned
}
has_fields! { reports::Device:
    kind: String, vendor: String, product: String, firmware: String, serial: String, designator: String,
    claims: Vec<(String, String)>
}
const _: fn() -> reports::Device = || reports::Device { ..Default::default() };

implements! { reports::Error: AllAutoTraits + Debug + std::error::Error + Display }
const _: fn(PathBuf, String) -> reports::Error = |path, cause| reports::Error::Read { path, cause };
const _: fn(PathBuf, String) -> reports::Error = |path, cause| reports::Error::Write { path, cause };
const _: fn(String, String) -> reports::Error = |target, cause| reports::Error::Merge { target, cause };

implements! { reports::Exchange:
    AllAutoTraits + Clone + Debug + Default + PartialEq + Serialize + serde::de::DeserializeOwned
}
has_fields! { reports::Exchange:
    command: String, cdb: String, via: String, allowed: Arc<str>, got: String, sense: String, retried: Vec<String>,
    sg_raw: Option<String>, at_fault: bool
}
const _: fn() -> reports::Exchange = || reports::Exchange { ..Default::default() };

implements! { reports::Finding<'static>: AllAutoTraits + Clone + Debug }
has_fields! { reports::Finding<'static>:
    id: &'static str, requirement: Option<&'static reports::Requirement>, verdict: reports::Verdict,
    example: &'static reports::Case, cases: Vec<&'static reports::Case>, blocked: Vec<&'static reports::Case>
}
const _: for<'a> fn(&'a reports::Finding<'static>) -> Option<&'a str> = reports::Finding::known;

implements! { reports::Level:
    AllAutoTraits + Clone + Copy + Debug + Default + PartialEq + Eq + Serialize + serde::de::DeserializeOwned +
    schemars::JsonSchema + Display
}
const _: fn(reports::Level) = |(reports::Level::Shall | reports::Level::Should | reports::Level::May)| ();

implements! { reports::Outcome: AllAutoTraits + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Serialize }
const _: fn(reports::Outcome) =
    |(reports::Outcome::Passed | reports::Outcome::Incomplete | reports::Outcome::Failed)| ();
const _: fn(reports::Outcome) -> u8 = reports::Outcome::exit_code;

implements! { reports::Report: AllAutoTraits + Clone + Debug + PartialEq + Serialize + serde::de::DeserializeOwned }
has_fields! { reports::Report: schema: u32, tool_version: String, runs: Vec<reports::Run> }
const _: fn(&str, Vec<reports::Run>) -> reports::Report = reports::Report::new;
const _: fn(&reports::Report) -> reports::Outcome = reports::Report::outcome;

implements! { reports::Requirement:
    AllAutoTraits + Clone + Debug + Default + PartialEq + Serialize + serde::de::DeserializeOwned
}
has_fields! { reports::Requirement: level: reports::Level, confirmed: bool, source: String, rule: String }
const _: fn() -> reports::Requirement = || reports::Requirement { ..Default::default() };

implements! { reports::Run:
    AllAutoTraits + Clone + Debug + Default + PartialEq + Serialize + serde::de::DeserializeOwned
}
has_fields! { reports::Run:
    target: String, device: reports::Device, path: BTreeMap<String, String>, standards: Vec<String>, seed: u64,
    suite_hash: String, strict: bool, shards: Vec<String>, selection: Vec<String>, started: u64, seconds: f64,
    formats: u32, incomplete: Option<String>, notes: Vec<String>,
    requirements: BTreeMap<Arc<str>, reports::Requirement>, tables: BTreeMap<Arc<str>, reports::Table>,
    cases: Vec<reports::Case>
}
const _: fn() -> reports::Run = || reports::Run { ..Default::default() };
const _: fn(&reports::Run) -> Vec<reports::Finding<'_>> = reports::Run::findings;
const _: fn(&reports::Run) -> reports::Summary = reports::Run::summary;

implements! { reports::SkipKind:
    AllAutoTraits + Clone + Copy + Debug + PartialEq + Eq + Serialize + serde::de::DeserializeOwned
}
const _: reports::SkipKind = reports::SkipKind::NotApplicable;
const _: reports::SkipKind = reports::SkipKind::Consent;
const _: reports::SkipKind = reports::SkipKind::Setup;

implements! { reports::Standing: AllAutoTraits + Clone + Copy + Debug + Default + PartialEq + Eq + Serialize + Display }
const _: reports::Standing = reports::Standing::Conforms;
const _: reports::Standing = reports::Standing::NoFailures;
const _: reports::Standing = reports::Standing::Incomplete;
const _: reports::Standing = reports::Standing::Fails;

implements! { reports::Summary: AllAutoTraits + Clone + Copy + Debug + Default + PartialEq + Eq + Serialize + Display }
has_fields! { reports::Summary:
    standing: reports::Standing, pass: usize, fail: usize, warn: usize, skip: usize, blocked: usize, error: usize,
    known_failures: usize, known_errors: usize, unexpected_passes: usize, applicable: usize, scored: usize,
    broken: usize, held_back: usize, partial: bool
}

implements! { reports::Table:
    AllAutoTraits + Clone + Debug + Default + PartialEq + Serialize + serde::de::DeserializeOwned
}
has_fields! { reports::Table: title: String, source: String }
const _: fn() -> reports::Table = || reports::Table { ..Default::default() };

implements! { reports::Verdict:
    AllAutoTraits + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash + Serialize +
    serde::de::DeserializeOwned + Display
}
const _: fn(reports::Verdict) = |(reports::Verdict::Pass
                                 | reports::Verdict::Fail
                                 | reports::Verdict::Warn
                                 | reports::Verdict::Skip
                                 | reports::Verdict::Blocked
                                 | reports::Verdict::Error)| ();

const _: fn(&reports::Report, bool) -> String = reports::console::render;
const _: fn(&reports::Report) -> String = reports::html::render;
const _: u64 = reports::json::MOST_BYTES;
const _: fn(&reports::Report) -> String = reports::json::render;
const _: fn(&Path) -> Result<reports::Report, reports::Error> = reports::json::read;
const _: fn(&reports::Report) -> String = reports::junit::render;

implements! { scsi::Status: AllAutoTraits + Clone + Copy + Debug + Default + PartialEq + Eq + Hash + Display }
has_fields! { scsi::Status: 0: u8 }
const _: fn(u8) -> scsi::Status = scsi::Status;
const _: scsi::Status = scsi::Status::GOOD;
const _: scsi::Status = scsi::Status::CHECK_CONDITION;
const _: scsi::Status = scsi::Status::CONDITION_MET;
const _: scsi::Status = scsi::Status::BUSY;
const _: scsi::Status = scsi::Status::RESERVATION_CONFLICT;
const _: scsi::Status = scsi::Status::TASK_SET_FULL;
const _: scsi::Status = scsi::Status::ACA_ACTIVE;
const _: scsi::Status = scsi::Status::TASK_ABORTED;
const _: [(scsi::Status, &'static str); 8] = scsi::Status::NAMED;

implements! { scsi::sense::ParseCodeError: AllAutoTraits + Debug + PartialEq + Eq + std::error::Error + Display }
const _: fn(scsi::sense::ParseCodeError) = |scsi::sense::ParseCodeError {}| ();

implements! { scsi::sense::SenseCode:
    AllAutoTraits + Clone + Copy + Debug + Default + PartialEq + Eq + Hash + Display + FromStr
}
has_fields! { scsi::sense::SenseCode: key: scsi::sense::SenseKey, asc: u8, ascq: u8 }
const _: fn(scsi::sense::SenseCode) = |scsi::sense::SenseCode { key: _, asc: _, ascq: _ }| ();
const _: fn(u8, u8, u8) -> scsi::sense::SenseCode = scsi::sense::SenseCode::new;
const _: &[(u8, u8, &str)] = scsi::sense::SenseCode::NAMED;
const _: fn(scsi::sense::SenseCode) -> Option<&'static str> = scsi::sense::SenseCode::additional_name;

implements! { scsi::sense::SenseKey: AllAutoTraits + Clone + Copy + Debug + Default + PartialEq + Eq + Hash }
has_fields! { scsi::sense::SenseKey: 0: u8 }
const _: fn(u8) -> scsi::sense::SenseKey = scsi::sense::SenseKey;
const _: scsi::sense::SenseKey = scsi::sense::SenseKey::NO_SENSE;
const _: scsi::sense::SenseKey = scsi::sense::SenseKey::RECOVERED_ERROR;
const _: scsi::sense::SenseKey = scsi::sense::SenseKey::NOT_READY;
const _: scsi::sense::SenseKey = scsi::sense::SenseKey::MEDIUM_ERROR;
const _: scsi::sense::SenseKey = scsi::sense::SenseKey::HARDWARE_ERROR;
const _: scsi::sense::SenseKey = scsi::sense::SenseKey::ILLEGAL_REQUEST;
const _: scsi::sense::SenseKey = scsi::sense::SenseKey::UNIT_ATTENTION;
const _: scsi::sense::SenseKey = scsi::sense::SenseKey::DATA_PROTECT;
const _: scsi::sense::SenseKey = scsi::sense::SenseKey::BLANK_CHECK;
const _: scsi::sense::SenseKey = scsi::sense::SenseKey::COPY_ABORTED;
const _: scsi::sense::SenseKey = scsi::sense::SenseKey::ABORTED_COMMAND;
const _: scsi::sense::SenseKey = scsi::sense::SenseKey::VOLUME_OVERFLOW;
const _: scsi::sense::SenseKey = scsi::sense::SenseKey::MISCOMPARE;
const _: fn(scsi::sense::SenseKey) -> &'static str = scsi::sense::SenseKey::name;

implements! { scsi::sense::SenseFormat: AllAutoTraits + Clone + Copy + Debug + Default + PartialEq + Eq }
const _: fn(scsi::sense::SenseFormat) = |(scsi::sense::SenseFormat::Fixed | scsi::sense::SenseFormat::Descriptor)| ();

implements! { scsi::sense::Sense: AllAutoTraits + Clone + Debug + Default + PartialEq + Eq + Display }
has_fields! { scsi::sense::Sense:
    format: scsi::sense::SenseFormat, deferred: bool, code: scsi::sense::SenseCode, information: Option<u64>,
    command_specific: u64, key_specific: Option<[u8; 3]>, filemark: bool, eom: bool, ili: bool, additional: Vec<u8>
}
const _: fn(scsi::sense::Sense) = |scsi::sense::Sense {
                                       format: _,
                                       deferred: _,
                                       code: _,
                                       information: _,
                                       command_specific: _,
                                       key_specific: _,
                                       filemark: _,
                                       eom: _,
                                       ili: _,
                                       additional: _,
                                   }| ();
const _: fn(scsi::sense::SenseCode) -> scsi::sense::Sense = scsi::sense::Sense::new;
const _: fn(&[u8]) -> Option<scsi::sense::Sense> = scsi::sense::Sense::parse;
const _: fn(&scsi::sense::Sense) -> Vec<u8> = scsi::sense::Sense::to_bytes;
const _: fn(&scsi::sense::Sense) -> Option<i64> = scsi::sense::Sense::residue;
const _: fn(&scsi::sense::Sense) -> Option<u16> = scsi::sense::Sense::progress;

implements! { transports::Capabilities: AllAutoTraits + Clone + Copy + Debug + PartialEq + Eq + Default }
has_fields! { transports::Capabilities:
    max_cdb: usize, max_transfer: usize, bidirectional: bool, second_nexus: bool, reset: bool
}

implements! { transports::Fault: AllAutoTraits + Clone + Debug + PartialEq + Eq + std::error::Error + Display }
const _: fn(Duration) -> transports::Fault = transports::Fault::Timeout;
const _: fn(String) -> transports::Fault = transports::Fault::Connection;
const _: fn(String) -> transports::Fault = transports::Fault::Protocol;
const _: fn(String) -> transports::Fault = transports::Fault::Host;
const _: fn(String) -> transports::Fault = transports::Fault::Unsupported;
const _: fn(String) -> transports::Fault = transports::Fault::Address;

const _: fn(&Own) -> Box<dyn transports::Transport> = transports::LogicalUnit::connect;
impl transports::LogicalUnit for Own {
    fn connect(&self) -> Box<dyn transports::Transport> {
        unreachable!()
    }
}

implements! { transports::Reply: AllAutoTraits + Clone + Debug + Default + PartialEq + Eq }
has_fields! { transports::Reply:
    status: scsi::Status, sense: Vec<u8>, data: Vec<u8>, residual_in: transports::Residual,
    residual_out: transports::Residual
}
const _: fn(transports::Reply) =
    |transports::Reply { status: _, sense: _, data: _, residual_in: _, residual_out: _ }| ();

implements! { transports::Request<'static>: AllAutoTraits + Clone + Copy + Debug }
has_fields! { transports::Request<'static>:
    cdb: &'static [u8], data_out: &'static [u8], data_in: usize, timeout: Duration
}
const _: fn(transports::Request<'static>) = |transports::Request { cdb: _, data_out: _, data_in: _, timeout: _ }| ();

implements! { transports::Residual: AllAutoTraits + Clone + Copy + Debug + Default + PartialEq + Eq }
const _: fn(usize) -> transports::Residual = transports::Residual::Under;
const _: fn(usize) -> transports::Residual = transports::Residual::Over;
const _: fn(transports::Residual) =
    |(transports::Residual::None | transports::Residual::Under(..) | transports::Residual::Over(..))| ();
const _: fn(usize, usize) -> transports::Residual = transports::Residual::between;

const _: fn(&mut Own, &transports::Request<'_>) -> Result<transports::Reply, transports::Fault> =
    transports::Transport::execute;
const _: fn(
    &mut Own,
    &[transports::Request<'_>],
    usize,
    &mut dyn FnMut(usize, transports::Reply) -> ControlFlow<()>,
) -> Result<(), transports::Fault> = transports::Transport::read_many;
const _: fn(&Own) -> transports::Capabilities = transports::Transport::capabilities;
const _: fn(&Own) -> Vec<(String, String)> = transports::Transport::describe;
const _: fn(&Own) -> Option<String> = transports::Transport::in_use;
const _: fn(&mut Own, Duration) -> Result<(), transports::Fault> = transports::Transport::reset_unit;
const _: fn(&mut Own) -> Result<Box<dyn transports::Transport>, transports::Fault> = transports::Transport::open_nexus;
const _: fn(&mut Own, Duration) -> Result<(), transports::Fault> = transports::Transport::recover;
impl transports::Transport for Own {
    fn execute(&mut self, _: &transports::Request<'_>) -> Result<transports::Reply, transports::Fault> {
        unreachable!()
    }
}

implements! { transports::iscsi::Credentials: AllAutoTraits + Clone + PartialEq + Eq + Debug }
fn transports_iscsi_credentials_new(
    user: impl Into<String>,
    secret: impl Into<String>,
) -> transports::iscsi::Credentials {
    transports::iscsi::Credentials::new(user, secret)
}

const _: fn(&transports::iscsi::Url, Duration) -> Result<Box<dyn transports::Transport>, transports::Fault> =
    transports::iscsi::connect;
const _: fn(&transports::iscsi::Url, Duration) -> Result<Vec<String>, transports::Fault> = transports::iscsi::discover;

implements! { transports::iscsi::Server: Send + Sync + Unpin + Debug }
const _: fn(
    SocketAddr,
    Vec<Arc<dyn transports::LogicalUnit>>,
    transports::iscsi::ServerOptions,
) -> Result<transports::iscsi::Server, transports::Fault> = transports::iscsi::Server::bind;
const _: fn(&transports::iscsi::Server) -> Vec<String> = transports::iscsi::Server::urls;
const _: fn(transports::iscsi::Server) = transports::iscsi::Server::run;
const _: fn(transports::iscsi::Server) -> transports::iscsi::ServerHandle = transports::iscsi::Server::spawn;

implements! { transports::iscsi::ServerHandle: Send + Sync + Unpin + Debug }

implements! { transports::iscsi::ServerOptions: AllAutoTraits + Clone + Debug + Default }
has_fields! { transports::iscsi::ServerOptions:
    chap: Option<transports::iscsi::Credentials>, target_chap: Option<transports::iscsi::Credentials>,
    allow_open_access: bool, max_sessions: usize, login_timeout: Duration, stall_timeout: Duration,
    log: Option<fn(&str)>
}

implements! { transports::iscsi::Url: AllAutoTraits + Clone + PartialEq + Eq + Display + Debug }
const _: fn(&str) -> Result<transports::iscsi::Url, transports::Fault> = transports::iscsi::Url::parse;
const _: fn(&transports::iscsi::Url) -> bool = transports::iscsi::Url::is_portal;

const _: fn(&str) -> String = transports::iscsi::redact;
const _: fn(&Path) -> Result<Box<dyn transports::Transport>, transports::Fault> = transports::sg::open;

implements! { Error: AllAutoTraits + Clone + Debug + PartialEq + Eq + std::error::Error + Display }
const _: fn(String) -> Error = Error::Suite;
const _: fn(String) -> Error = Error::Usage;
const _: fn(String) -> Error = Error::Refused;

implements! { Suites: AllAutoTraits + Debug }
const _: fn() -> Result<Suites, Error> = Suites::builtin;
fn suites_load(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Suites, Error> {
    Suites::load(paths)
}
fn suites_ids(it: &Suites) -> impl Iterator<Item = &str> {
    Suites::ids(it)
}

implements! { Consent: AllAutoTraits + Clone + Copy + Debug + Default + PartialEq + Eq + PartialOrd + Ord }
const _: Consent = Consent::None;
const _: Consent = Consent::Write;
const _: Consent = Consent::Format;

implements! { Options: AllAutoTraits + Clone + Debug + Default }
has_fields! { Options:
    consent: Consent, force: bool, expect_serial: Option<String>, scratch: Vec<RangeInclusive<u64>>,
    filter: Vec<String>, exclude: Vec<String>, standards: Vec<Edition>, seed: u64, timeout: Option<Duration>,
    strict: bool, leave_format: bool
}

const _: fn(&Suites, &str, Box<dyn transports::Transport>, &Options) -> Result<reports::Run, Error> = run;

implements! { Edition:
    AllAutoTraits + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + serde::de::DeserializeOwned +
    schemars::JsonSchema + clap::ValueEnum + Display
}
const _: Edition = Edition::Sbc3;
const _: Edition = Edition::Sbc4;
const _: Edition = Edition::Ssc4;
const _: Edition = Edition::Draft03_176;
const _: Edition = Edition::Sbc2r11;
const _: Edition = Edition::Draft07_374;
const _: Edition = Edition::Draft00_318;

implements! { Tests: Send + Unpin + Debug + Default }
const _: fn() -> Tests = Tests::new;
const _: fn(Tests, &Arc<Suites>, &str, &Options) -> Result<Tests, Error> = Tests::target;
fn tests_transport(
    it: Tests,
    suites: &Arc<Suites>,
    name: &str,
    options: &Options,
    open: impl Fn() -> Result<Box<dyn transports::Transport>, transports::Fault> + Send + Sync + 'static,
) -> Result<Tests, Error> {
    Tests::transport(it, suites, name, options, open)
}
fn tests_names(it: &Tests) -> impl Iterator<Item = &str> {
    Tests::names(it)
}
const _: fn(Tests) -> ExitCode = Tests::main;
