//! An emulator that records what it is sent and can be made to misbehave, and a folder in which to run `piconform`.

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use piconform::emulator::{Domain, Profile};
use piconform::reports::{Case, Run, Verdict, json};
use piconform::scsi::Status;
use piconform::transports::iscsi::{Server, ServerHandle, ServerOptions};
use piconform::transports::{Capabilities, Fault, LogicalUnit, Reply, Request, Transport};
use piconform::{Consent, Error, Options, Suites};
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, LazyLock, Mutex, OnceLock};
use std::time::Duration;

pub static BUILTIN: LazyLock<Suites> = LazyLock::new(|| Suites::builtin().unwrap());

pub fn hex(text: &str) -> Vec<u8> {
    text.split_whitespace().map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect()
}

pub fn check_condition(key: u8, asc: u8, ascq: u8) -> Reply {
    let sense = vec![0x70, 0, key, 0, 0, 0, 0, 10, 0, 0, 0, 0, asc, ascq, 0, 0, 0, 0];
    Reply { status: Status::CHECK_CONDITION, sense, ..Reply::default() }
}

/// A command that reached a device.
#[derive(Clone, Debug)]
pub struct Sent {
    pub cdb: Vec<u8>,
    pub data: Vec<u8>,
    pub good: bool,
}

/// Sees each command first, with the way to the emulator. It answers in its place, or lets the command through.
type Hook = dyn FnMut(&Request<'_>, &mut dyn Transport) -> Option<Result<Reply, Fault>> + Send;

#[derive(Default)]
struct Shared {
    log: Mutex<Vec<Sent>>,
    hook: Mutex<Option<Box<Hook>>>,
    in_use: OnceLock<String>,
}

#[derive(Clone)]
pub struct Device {
    unit: Arc<dyn LogicalUnit>,
    shared: Arc<Shared>,
}

struct Spy(Box<dyn Transport>, Arc<Shared>);

impl Transport for Spy {
    fn execute(&mut self, request: &Request<'_>) -> Result<Reply, Fault> {
        let hooked = self.1.hook.lock().unwrap().as_mut().and_then(|hook| hook(request, &mut *self.0));
        let reply = hooked.unwrap_or_else(|| self.0.execute(request));
        let good = reply.as_ref().is_ok_and(|reply| reply.status == Status::GOOD);
        let data = request.data_out.iter().take(8192).copied().collect();
        self.1.log.lock().unwrap().push(Sent { cdb: request.cdb.to_vec(), data, good });
        reply
    }

    fn capabilities(&self) -> Capabilities {
        self.0.capabilities()
    }

    fn in_use(&self) -> Option<String> {
        self.1.in_use.get().cloned()
    }

    /// The log shows a reset as an empty CDB.
    fn reset_unit(&mut self, timeout: Duration) -> Result<(), Fault> {
        self.1.log.lock().unwrap().push(Sent { cdb: Vec::new(), data: Vec::new(), good: true });
        self.0.reset_unit(timeout)
    }

    fn open_lun(&mut self, lun: [u8; 8]) -> Result<Box<dyn Transport>, Fault> {
        self.0.open_lun(lun)
    }

    fn open_nexus(&mut self) -> Result<Box<dyn Transport>, Fault> {
        Ok(Box::new(Self(self.0.open_nexus()?, self.1.clone())))
    }
}

impl LogicalUnit for Device {
    fn connect(&self) -> Box<dyn Transport> {
        Box::new(Spy(self.unit.connect(), self.shared.clone()))
    }
}

impl Device {
    pub fn new(profile: &str) -> Self {
        Self { unit: Domain::new().add(&Profile::parse(profile).unwrap()), shared: Arc::default() }
    }

    pub fn hook(
        &self,
        hook: impl FnMut(&Request<'_>, &mut dyn Transport) -> Option<Result<Reply, Fault>> + Send + 'static,
    ) {
        *self.shared.hook.lock().unwrap() = Some(Box::new(hook));
    }

    pub fn unhook(&self) {
        *self.shared.hook.lock().unwrap() = None;
    }

    pub fn hold(&self, reason: &str) {
        self.shared.in_use.set(reason.to_owned()).unwrap();
    }

    pub fn log(&self) -> Vec<Sent> {
        self.shared.log.lock().unwrap().clone()
    }

    /// The commands with this operation code.
    pub fn sent(&self, opcode: u8) -> Vec<Sent> {
        self.shared.log.lock().unwrap().iter().filter(|sent| sent.cdb.first() == Some(&opcode)).cloned().collect()
    }

    /// FMTPINFO, PROTECTION FIELD USAGE and whether there are intervals, for each format that was accepted.
    pub fn formats(&self) -> Vec<(u8, u8, bool)> {
        let selection = |sent: &Sent| {
            let intervals = sent.cdb[1] & 0x20 != 0 && sent.data[3] & 15 != 0;
            (sent.cdb[1] >> 6, sent.data.first().map_or(0, |byte| byte & 7), intervals)
        };
        self.sent(0x04).iter().filter(|sent| sent.good).map(selection).collect()
    }

    /// A nexus that is neither recorded nor hooked.
    pub fn aside(&self) -> Box<dyn Transport> {
        self.unit.connect()
    }

    /// Sends a command from another initiator, past unit attentions and a format in progress.
    pub fn ask(&self, cdb: &str, data_out: &[u8], data_in: usize) -> Reply {
        let (mut nexus, cdb) = (self.aside(), hex(cdb));
        let request = Request { cdb: &cdb, data_out, data_in, timeout: Duration::from_secs(20) };
        let mut replies = std::iter::repeat_with(|| nexus.execute(&request).unwrap()).take(20);
        replies.find(|reply| !matches!(reply.sense[..], [0x70, _, 2 | 6, ..] | [0x72, 2 | 6, ..])).unwrap()
    }

    /// Byte 12 of READ CAPACITY (16), and the protection interval exponent.
    pub fn format(&self) -> (u8, u8) {
        let data = self.ask("9e 10 0 0 0 0 0 0 0 0 0 0 0 20 0 0", &[], 32).data;
        (data[12], data[13] >> 4)
    }

    /// The data of READ CAPACITY (16).
    pub fn capacity(&self) -> Vec<u8> {
        self.ask("9e 10 0 0 0 0 0 0 0 0 0 0 0 20 0 0", &[], 32).data
    }

    /// The commands that are more than a question about the device's identity or readiness.
    pub fn more_than_questions(&self) -> Vec<Sent> {
        self.log().into_iter().filter(|sent| !matches!(sent.cdb.first(), Some(0x00 | 0x03 | 0x12))).collect()
    }

    pub fn mode_pages(&self) -> Vec<u8> {
        let reply = self.ask("5a 00 3f ff 0 0 0 10 0 0", &[], 4096);
        assert_eq!(reply.status, Status::GOOD);
        reply.data
    }

    /// Whether the 64 blocks from LBA 2048 pass all checks.
    pub fn reads_clean(&self) -> bool {
        self.ask("28 00 0 0 08 0 0 0 40 0", &[], 64 * 512).status == Status::GOOD
    }

    pub fn run(&self, suites: &Suites, options: &Options) -> Result<Run, Error> {
        piconform::run(suites, "device", self.connect(), options)
    }

    /// Runs the cases of a suite named `t`.
    pub fn run_cases(&self, cases: &str, consent: Consent) -> Run {
        self.run(&suite(cases), &options(consent, &[])).unwrap()
    }

    pub fn serve(&self) -> Served {
        self.serve_with(ServerOptions::default())
    }

    /// With the emulator's own queue, and without a log or a hook.
    pub fn serve_unwatched(&self) -> Served {
        let server =
            Server::bind(([127, 0, 0, 1], 0).into(), vec![self.unit.clone()], ServerOptions::default()).unwrap();
        Served { url: server.urls().remove(0), _handle: server.spawn() }
    }

    pub fn serve_with(&self, options: ServerOptions) -> Served {
        let server = Server::bind(([127, 0, 0, 1], 0).into(), vec![Arc::new(self.clone())], options).unwrap();
        Served { url: server.urls().remove(0), _handle: server.spawn() }
    }
}

/// A path whose connection breaks once the device has run a command with this opcode. A new one leads to another device.
pub struct Swapped {
    nexus: Option<Box<dyn Transport>>,
    opcode: Option<u8>,
    other: Device,
}

impl Swapped {
    pub fn after(opcode: u8, device: &Device, other: &Device) -> Box<Self> {
        Box::new(Self { nexus: Some(device.connect()), opcode: Some(opcode), other: other.clone() })
    }

    fn nexus(&mut self) -> Result<&mut Box<dyn Transport>, Fault> {
        self.nexus.as_mut().ok_or(Fault::Connection("the connection broke".into()))
    }
}

impl Transport for Swapped {
    fn execute(&mut self, request: &Request<'_>) -> Result<Reply, Fault> {
        if self.opcode.take_if(|opcode| request.cdb[0] == *opcode).is_some() {
            self.nexus()?.execute(request)?;
            self.nexus = None;
        }
        self.nexus()?.execute(request)
    }

    fn capabilities(&self) -> Capabilities {
        let mut capabilities = Capabilities::default();
        (capabilities.max_cdb, capabilities.reset) = (32, true);
        capabilities
    }

    fn reset_unit(&mut self, timeout: Duration) -> Result<(), Fault> {
        self.nexus()?.reset_unit(timeout)
    }

    fn recover(&mut self, _timeout: Duration) -> Result<(), Fault> {
        self.nexus = Some(self.other.connect());
        Ok(())
    }
}

/// Holds for the command with this number, counted from 1.
pub fn nth(number: usize) -> impl FnMut(&Request<'_>) -> bool {
    let mut sent = 0;
    move |_| {
        sent += 1;
        sent == number
    }
}

pub struct Served {
    pub url: String,
    _handle: ServerHandle,
}

pub fn options(consent: Consent, filter: &[&str]) -> Options {
    let mut options = Options::default();
    // Only the tests of the sequences need them at their full length.
    (options.consent, options.sequence_length) = (consent, Some(200));
    options.filter = filter.iter().map(|&pattern| pattern.to_owned()).collect();
    options
}

pub fn load(text: impl AsRef<[u8]>) -> Result<Suites, Error> {
    Suites::load([Folder::new().write("t.yaml", text)])
}

/// The suite `t`. `text` is the rest of its file, or only its list of cases.
pub fn suite_text(text: &str) -> String {
    format!("suite: t\n{}{text}\n", if text.trim_start().starts_with('-') { "cases:\n" } else { "" })
}

pub fn suite(text: &str) -> Suites {
    load(suite_text(text)).unwrap_or_else(|error| panic!("{error}"))
}

pub fn case<'a>(run: &'a Run, id: &str) -> &'a Case {
    run.cases.iter().find(|case| case.id == id).unwrap_or_else(|| panic!("no case {id} in {:?}", verdicts(run)))
}

pub fn reason(case: &Case) -> &str {
    case.reason.as_deref().unwrap_or_default()
}

pub fn verdicts(run: &Run) -> BTreeMap<&str, Verdict> {
    run.cases.iter().map(|case| (case.id.as_str(), case.verdict)).collect()
}

pub fn count(run: &Run, verdict: Verdict) -> usize {
    run.cases.iter().filter(|case| case.verdict == verdict).count()
}

#[track_caller]
pub fn assert_same_verdicts(got: &Run, wanted: &Run) {
    let expected = verdicts(wanted);
    if let Some(case) = got.cases.iter().find(|case| expected.get(case.id.as_str()) != Some(&case.verdict)) {
        panic!("{} is {}, not {:?}: {}", case.id, case.verdict, expected.get(case.id.as_str()), reason(case));
    }
    assert_eq!(got.cases.len(), wanted.cases.len());
    assert!(count(got, Verdict::Pass) > 0);
}

/// Each case's id starts with the verdict that it must get, as in `t/skip-no-page`.
#[track_caller]
pub fn assert_named_verdicts(run: &Run) {
    let wrong = |case: &&Case| !case.id.starts_with(&format!("t/{}", case.verdict));
    let wrong: Vec<_> = run.cases.iter().filter(wrong).map(|case| (&case.id, case.verdict, reason(case))).collect();
    assert!(wrong.is_empty() && !run.cases.is_empty(), "{wrong:#?} {:?}", run.incomplete);
}

/// How a command ended.
#[derive(Debug)]
pub struct Ended {
    /// `None` if a signal killed it.
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Ended {
    pub fn of(child: Child) -> Self {
        let output = child.wait_with_output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self { code: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
    }

    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "{}{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(
            self.stdout.contains(text) || self.stderr.contains(text),
            "no `{text}` in\n{}{}",
            self.stdout,
            self.stderr
        );
        self
    }
}

/// An empty working folder.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// One that holds the suite `t` as `t.yaml`.
    pub fn with_suite(text: &str) -> Self {
        let folder = Self::new();
        folder.write("t.yaml", suite_text(text));
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, text: impl AsRef<[u8]>) -> PathBuf {
        std::fs::write(self.path(name), text).unwrap();
        self.path(name)
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn runs(&self, name: &str) -> Vec<Run> {
        json::read(&self.path(name)).unwrap().runs
    }

    pub fn result(&self, name: &str) -> Run {
        self.runs(name).remove(0)
    }

    /// `piconform` with the words of `line`.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_piconform"));
        command.args(line.split_whitespace()).current_dir(self.0.path()).env_clear();
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn run(&self, line: &str) -> Ended {
        Ended::of(self.command(line).spawn().unwrap())
    }

    /// Runs a line as if it were pasted into a shell.
    pub fn shell(&self, line: &str) -> Ended {
        let mut shell = Command::new("bash");
        shell.args(["-c", &format!("piconform() {{ \"$0\" \"$@\"; }}; {line}"), env!("CARGO_BIN_EXE_piconform")]);
        Ended::of(shell.current_dir(self.0.path()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap())
    }

    /// Runs `piconform`, and signals it once the device has carried out the first command for which `when` holds.
    /// That command is answered only afterwards, so the moment does not depend on the machine's speed.
    pub fn run_until(
        &self,
        line: &str,
        device: &Device,
        signal: Signal,
        mut when: impl FnMut(&Request<'_>) -> bool + Send + 'static,
    ) -> Ended {
        let (pid, mut sent) = (Arc::new(OnceLock::new()), false);
        let known = pid.clone();
        device.hook(move |request, emulator| {
            (!sent && when(request)).then(|| {
                let reply = emulator.execute(request);
                sent = kill(*known.wait(), signal).is_ok();
                // Any of the process's threads may be the one that takes the signal.
                std::thread::sleep(Duration::from_millis(100));
                reply
            })
        });
        let child = self.command(line).spawn().unwrap();
        pid.set(Pid::from_raw(child.id() as i32)).unwrap();
        let ended = Ended::of(child);
        device.unhook();
        ended
    }
}
