//! `piconform serve`: emulators as iSCSI targets.

use super::Outcome;
use piconform_emulator::{Domain, Profile};
use piconform_transports::iscsi::{self, Credentials, Server, ServerOptions};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::iterator::Signals;
use std::io::{self, Write};
use std::net::{IpAddr, Ipv4Addr, SocketAddr, ToSocketAddrs};
use std::process::ExitCode;

const ISCSI_PORT: u16 = 3260;

#[derive(clap::Args)]
pub(super) struct Args {
    /// The emulators, such as emu:disk?type=2 or emu:PROFILE.yaml. Each becomes LUN 0 of its own target
    #[arg(required = true, value_name = "EMU")]
    emulators: Vec<String>,
    /// Where to listen: HOST:PORT, an IP address or a port. Port 0 is any free port
    /// [default: 127.0.0.1:3260, or a free port if that one is taken]
    #[arg(long, value_name = "ADDR", value_parser = address)]
    listen: Option<SocketAddr>,
    /// Require CHAP from initiators. Without %SECRET, the secret comes from LIBISCSI_CHAP_PASSWORD
    #[arg(long, value_name = "USER[%SECRET]")]
    chap: Option<String>,
    /// Also answer mutual CHAP. Without %SECRET, the secret comes from LIBISCSI_CHAP_TARGET_PASSWORD
    #[arg(long, value_name = "USER[%SECRET]", requires = "chap")]
    target_chap: Option<String>,
    /// Allow --listen with an address other than loopback, even without --chap
    #[arg(long)]
    allow_open_access: bool,
}

pub(super) fn run(args: &Args) -> Outcome {
    let domain = Domain::new();
    let mut units = Vec::new();
    for text in &args.emulators {
        let spec = text.strip_prefix("emu:");
        let spec = spec.ok_or_else(|| format!("{} is not an emulator, such as emu:disk", iscsi::redact(text)))?;
        units.push(domain.add(&Profile::parse(spec)?));
    }
    let mut options = ServerOptions::default();
    options.chap = credentials(args.chap.as_deref(), "--chap", "LIBISCSI_CHAP_PASSWORD")?;
    options.target_chap = credentials(args.target_chap.as_deref(), "--target-chap", "LIBISCSI_CHAP_TARGET_PASSWORD")?;
    options.allow_open_access = args.allow_open_access;
    options.log = Some(|line| drop(writeln!(io::stderr(), "{line}")));

    let bind = |address| Server::bind(address, units.clone(), options.clone());
    let loopback = |port| SocketAddr::from((Ipv4Addr::LOCALHOST, port));
    let server = match args.listen {
        Some(address)
            if !address.ip().to_canonical().is_loopback() && args.chap.is_none() && !args.allow_open_access =>
        {
            return Err(format!("anyone who reaches {address} could log in: add --chap or --allow-open-access").into());
        }
        Some(address) => bind(address)?,
        None => bind(loopback(ISCSI_PORT)).or_else(|_| bind(loopback(0)))?,
    };

    let mut signals = Signals::new([SIGINT, SIGTERM])?;
    writeln!(io::stdout(), "{}", server.urls().join("\n"))?;
    let _serving = server.spawn();
    signals.forever().next();
    Ok(ExitCode::SUCCESS)
}

fn address(text: &str) -> Result<SocketAddr, String> {
    if let Ok(port) = text.parse() {
        return Ok((Ipv4Addr::LOCALHOST, port).into());
    }
    if let Ok(ip) = text.trim_matches(['[', ']']).parse::<IpAddr>() {
        return Ok((ip, ISCSI_PORT).into());
    }
    let found = text.to_socket_addrs().ok().and_then(|mut addresses| addresses.next());
    found.ok_or_else(|| "expected HOST:PORT, an IP address or a port".into())
}

fn credentials(account: Option<&str>, flag: &str, variable: &str) -> Result<Option<Credentials>, String> {
    let Some(account) = account else { return Ok(None) };
    let (user, secret) = match account.split_once('%').or(account.split_once(':')) {
        Some((user, secret)) => (user, secret.to_owned()),
        None => (account, std::env::var(variable).unwrap_or_default()),
    };
    if user.is_empty() || secret.is_empty() {
        return Err(format!("{flag} needs a user and a secret: write USER%SECRET, or set {variable}"));
    }
    Ok(Some(Credentials::new(user, secret)))
}
