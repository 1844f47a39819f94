//! iSCSI URLs as libiscsi spells them: `iscsi://[user[%secret]@]host[:port][/target/lun][?option=value&…]`.
//!
//! No message here quotes any part of a URL, since in a malformed one any part may be a secret.

use super::chap::Credentials;
use super::params::{LENGTHS, Wishes};
use crate::Fault;
use std::fmt;
use std::net::{Ipv6Addr, SocketAddr};
use std::time::Duration;

const SCHEME: &str = "iscsi://";
const DEFAULT_PORT: u16 = 3260;
const MAX_NAME: usize = 223;
const KEEPALIVE: Duration = Duration::from_secs(30);
const OPTIONS: &str = "header_digest, data_digest, target_user, target_password, initiator_name, immediate_data, \
                       initial_r2t, max_segment, max_burst and keepalive";

/// A host and a TCP port.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Portal {
    pub host: String,
    pub port: u16,
}

impl Portal {
    /// Parses `host[:port][,group]`, where an IPv6 address stands in brackets.
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.split_once(',').filter(|(_, group)| group.parse::<u16>().is_ok()).map_or(text, |split| split.0);
        let plain = |name: &str| {
            !name.is_empty()
                && name.chars().all(|character| character.is_ascii_alphanumeric() || "-._".contains(character))
        };
        let (host, rest) = match text.strip_prefix('[') {
            Some(inner) => inner.split_once(']').filter(|(host, _)| {
                let (address, zone) = host.split_once('%').unwrap_or((host, "0"));
                address.parse::<Ipv6Addr>().is_ok() && plain(zone)
            })?,
            None => Some(text.split_at(text.find(':').unwrap_or(text.len()))).filter(|(host, _)| plain(host))?,
        };
        let port = if rest.is_empty() { DEFAULT_PORT } else { rest.strip_prefix(':')?.parse().ok()? };
        (port != 0).then(|| Self { host: host.into(), port })
    }
}

impl From<SocketAddr> for Portal {
    fn from(address: SocketAddr) -> Self {
        Self { host: address.ip().to_canonical().to_string(), port: address.port() }
    }
}

impl fmt::Display for Portal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { host, port } = self;
        if host.contains(':') { write!(f, "[{host}]:{port}") } else { write!(f, "{host}:{port}") }
    }
}

/// The address of a portal or of a logical unit, with the options for logging in.
///
/// `Display` and `Debug` leave the secrets out. What they show works again once the secrets are in the environment.
#[derive(Clone, PartialEq, Eq)]
pub struct Url {
    pub(super) portal: Portal,
    /// The target's name, and the first two bytes of the LUN.
    pub(super) unit: Option<(String, u16)>,
    pub(super) initiator_name: Option<String>,
    pub(super) wishes: Wishes,
    pub(super) keepalive: Option<Duration>,
    pub(super) chap: Option<Credentials>,
    pub(super) target_chap: Option<Credentials>,
    /// Mutual CHAP was asked for, even if a name or a secret is missing.
    pub(super) wants_mutual: bool,
    shown_user: Option<String>,
    shown_options: Vec<String>,
}

impl Url {
    /// Parses a URL. A name or secret that it lacks comes from `LIBISCSI_CHAP_USERNAME`, `LIBISCSI_CHAP_PASSWORD`,
    /// `LIBISCSI_CHAP_TARGET_USERNAME` and `LIBISCSI_CHAP_TARGET_PASSWORD`.
    pub fn parse(text: &str) -> Result<Self, Fault> {
        Self::parse_with(text, |name| std::env::var(name).ok())
            .map_err(|cause| Fault::Address(format!("bad iSCSI URL: {cause}")))
    }

    /// Whether the URL names only a portal, whose targets [`discover`](super::discover) lists.
    pub fn is_portal(&self) -> bool {
        self.unit.is_none()
    }

    fn parse_with(text: &str, environment: impl Fn(&str) -> Option<String>) -> Result<Self, String> {
        let rest = text.strip_prefix(SCHEME).ok_or("it must start with iscsi://")?;
        let (address, query) = rest.split_once('?').unwrap_or((rest, ""));
        if address.contains("target_password=") || text.contains(char::is_control) {
            return Err("options must follow a ?, and no control character is allowed".into());
        }
        let (account, location) = address.rsplit_once('@').unwrap_or(("", address));
        let (user, secret) = account.split_once('%').or(account.split_once(':')).unwrap_or((account, ""));
        let (portal, path) = location.split_once('/').unwrap_or((location, ""));
        let mut url = Self {
            portal: Portal::parse(portal).ok_or(
                "expected [user[%secret]@]host[:port], with an IPv6 address in brackets; \
                 a secret that holds a ? must come from LIBISCSI_CHAP_PASSWORD",
            )?,
            unit: if path.is_empty() { None } else { Some(parse_unit(path)?) },
            initiator_name: None,
            wishes: Wishes::default(),
            keepalive: Some(KEEPALIVE),
            chap: None,
            target_chap: None,
            wants_mutual: false,
            // With both separators there, the "user" of `user:sec%ret` is partly a secret.
            shown_user: user.split(':').next().filter(|shown| !shown.is_empty() && *shown == user).map(Into::into),
            shown_options: Vec::new(),
        };
        let (mut target_user, mut target_secret) = ("", "");
        for option in query.split('&').filter(|option| !option.is_empty()) {
            match option.split_once('=').unwrap_or((option, "")) {
                ("target_password", value) => {
                    target_secret = value;
                    continue;
                }
                ("target_user", value) if !value.contains(['%', '=']) => target_user = value,
                ("target_user", _) => return Err("target_user takes only a name; add &target_password=".into()),
                (key, value) => url.set(key, value)?,
            }
            url.shown_options.push(option.into());
        }
        let given = |value: &str, variable: &str| {
            if value.is_empty() { environment(variable).filter(|value| !value.is_empty()) } else { Some(value.into()) }
        };
        let pair = |user: Option<String>, secret: Option<String>| Some(Credentials::new(user?, secret?));
        url.chap = pair(given(user, "LIBISCSI_CHAP_USERNAME"), given(secret, "LIBISCSI_CHAP_PASSWORD"));
        url.target_chap = pair(
            given(target_user, "LIBISCSI_CHAP_TARGET_USERNAME"),
            given(target_secret, "LIBISCSI_CHAP_TARGET_PASSWORD"),
        );
        url.wants_mutual =
            !target_user.is_empty() || !target_secret.is_empty() || (url.chap.is_some() && url.target_chap.is_some());
        Ok(url)
    }

    fn set(&mut self, key: &str, value: &str) -> Result<(), String> {
        let choose = |on: &str, off: &str| match value.to_ascii_lowercase() {
            value if value == on || value == off => Ok(value == on),
            _ => Err(format!("{key} must be {on} or {off}")),
        };
        let length = || {
            let length = value.parse().ok().filter(|length| LENGTHS.contains(length));
            length.ok_or(format!("{key} must be a number from {} to {}", LENGTHS.start(), LENGTHS.end()))
        };
        match key {
            "header_digest" => self.wishes.header_digest = Some(choose("crc32c", "none")?),
            "data_digest" => self.wishes.data_digest = Some(choose("crc32c", "none")?),
            "immediate_data" => self.wishes.immediate_data = choose("yes", "no")?,
            "initial_r2t" => self.wishes.initial_r2t = choose("yes", "no")?,
            "max_segment" => self.wishes.max_segment = length()?,
            "max_burst" => self.wishes.max_burst = length()?,
            "keepalive" => {
                let seconds: u16 = value.parse().map_err(|_| "keepalive must be a number of seconds, or 0 for none")?;
                self.keepalive = (seconds > 0).then(|| Duration::from_secs(seconds.into()));
            }
            "initiator_name" => self.initiator_name = Some(parse_name(value).ok_or("initiator_name is no iSCSI name")?),
            _ => return Err(format!("unknown option; there are {OPTIONS}")),
        }
        Ok(())
    }

    /// This URL's options and account, at another place.
    pub(super) fn at(&self, portal: &Portal, target: &str, lun: u16) -> Self {
        Self { portal: portal.clone(), unit: Some((target.into(), lun)), ..self.clone() }
    }
}

fn parse_unit(path: &str) -> Result<(String, u16), &'static str> {
    let (name, lun) = path.split_once('/').ok_or("the LUN is missing: expected iscsi://host[:port]/target/lun")?;
    let name = parse_name(name).ok_or("the target name is empty, too long, or has a character that no name has")?;
    Ok((name, lun.parse().map_err(|_| "the LUN must be a number from 0 to 65535")?))
}

/// Whether a character can stand in a URL's iSCSI name as it is.
fn is_plain(c: char) -> bool {
    c.is_alphanumeric() || "-.:_".contains(c)
}

/// Undoes the `%xx` escapes of an iSCSI name.
fn parse_name(text: &str) -> Option<String> {
    if !text.chars().all(|character| is_plain(character) || character == '%') {
        return None;
    }
    let mut parts = text.split('%');
    let mut bytes = parts.next()?.as_bytes().to_vec();
    for part in parts {
        let (digits, rest) = part.split_at_checked(2)?;
        bytes.push(u8::from_str_radix(digits, 16).ok()?);
        bytes.extend(rest.as_bytes());
    }
    String::from_utf8(bytes)
        .ok()
        .filter(|name| (1..=MAX_NAME).contains(&name.len()) && !name.contains(char::is_control))
}

impl fmt::Display for Url {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(SCHEME)?;
        if let Some(user) = &self.shown_user {
            write!(f, "{user}@")?;
        }
        write!(f, "{}", self.portal)?;
        if let Some((name, lun)) = &self.unit {
            f.write_str("/")?;
            for c in name.chars() {
                if is_plain(c) {
                    write!(f, "{c}")?;
                } else {
                    c.encode_utf8(&mut [0; 4]).bytes().try_for_each(|byte| write!(f, "%{byte:02x}"))?;
                }
            }
            write!(f, "/{lun}")?;
        }
        if self.shown_options.is_empty() { Ok(()) } else { write!(f, "?{}", self.shown_options.join("&")) }
    }
}

impl fmt::Debug for Url {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Url({self})")
    }
}

/// `text` without its secrets. Of a malformed URL only what cannot be a secret is kept, and text that is not meant
/// as a URL comes back as it is.
pub fn redact(text: &str) -> String {
    if let Ok(url) = Url::parse_with(text, |_| None) {
        return url.to_string();
    }
    let lower = text.to_ascii_lowercase();
    let has_account = lower.rsplit_once('@').is_some_and(|(account, _)| account.contains('%'));
    if !(lower.contains("iscsi:") || lower.contains("://") || lower.contains("password=") || has_account) {
        return text.into();
    }
    let (address, options) = text.split_at(text.find(['?', '&']).unwrap_or(text.len()));
    let place = address.strip_prefix(SCHEME).filter(|rest| !options.contains('@') && !rest.contains('='));
    let place = place.and_then(|rest| rest.rsplit('@').next()).filter(|place| {
        let (portal, path) = place.split_once('/').unwrap_or((place, ""));
        Portal::parse(portal).is_some()
            && !path.is_empty()
            && path.chars().all(|character| is_plain(character) || character == '/')
    });
    match place {
        Some(place) if options.is_empty() => format!("{SCHEME}{place}"),
        Some(place) => format!("{SCHEME}{place}?..."),
        None => format!("{SCHEME}..."),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rstest::rstest;

    fn parse(text: &str) -> Result<Url, String> {
        Url::parse_with(text, |_| None)
    }

    #[rstest]
    #[case("iscsi://host", "iscsi://host:3260")]
    #[case("iscsi://host:1,1/", "iscsi://host:1")]
    #[case("iscsi://[::1]/iqn.a%3Ab/7", "iscsi://[::1]:3260/iqn.a:b/7")]
    #[case("iscsi://[fe80::1%eth0]:9/a%20b/0", "iscsi://[fe80::1%eth0]:9/a%20b/0")]
    #[case("iscsi://me:SECRET@h/t/0", "iscsi://me@h:3260/t/0")]
    #[case("iscsi://me%S@E/C%R:ET@h/t/0", "iscsi://me@h:3260/t/0")]
    #[case("iscsi://me:SEC%RET@h/t/0", "iscsi://h:3260/t/0")]
    #[case(
        "iscsi://me%SECRET@h/t/0?target_password=SEC@RET&target_user=it&header_digest=crc32c",
        "iscsi://me@h:3260/t/0?target_user=it&header_digest=crc32c"
    )]
    fn display_is_the_url_without_secrets(#[case] text: &str, #[case] shown: &str) {
        let url = parse(text).unwrap();
        assert_eq!(url.to_string(), shown);
        assert_eq!(format!("{url:?}"), format!("Url({shown})"));
        assert_eq!(redact(text), shown);
        assert_eq!(parse(shown).unwrap().unit, url.unit);
    }

    #[rstest]
    #[case("iscsi://me%SECRET@h/t", "LUN is missing", "iscsi://h/t")]
    #[case("iscsi://h/t/65536", "LUN must be", "iscsi://h/t/65536")]
    #[case("iscsi://me%SECRET/t/0", "host[:port]", "iscsi://...")]
    #[case("iscsi://me:SECRET/t/0", "host[:port]", "iscsi://...")]
    #[case("iscsi://me%SEC?RET@h/t/0", "LIBISCSI_CHAP_PASSWORD", "iscsi://...")]
    #[case("iscsi://me%S@EC/R?ET@h/t/0", "LUN is missing", "iscsi://...")]
    #[case("iscsi://::1/t/0", "brackets", "iscsi://...")]
    #[case("iscsi:/me%SECRET@h/t/0", "must start", "iscsi://...")]
    #[case("me%SECRET@h/t/0", "must start", "iscsi://...")]
    #[case("iscsi://h/t/0&target_password=SEC@RET", "follow a ?", "iscsi://...")]
    #[case("iscsi://h/t/0?target_pasword=SECRET", "unknown option", "iscsi://h/t/0?...")]
    #[case("iscsi://h/t/0?target_password=SEC&RET", "unknown option", "iscsi://h/t/0?...")]
    #[case("iscsi://h/t/0?target_user=it%SECRET", "only a name", "iscsi://h/t/0?...")]
    #[case("iscsi://h/t/0?data_digest=SECRET", "crc32c or none", "iscsi://h/t/0?...")]
    #[case("iscsi://h/t/0?max_burst=511", "from 512", "iscsi://h/t/0?...")]
    fn a_malformed_url_is_explained_and_never_quoted(#[case] text: &str, #[case] cause: &str, #[case] shown: &str) {
        let message = parse(text).unwrap_err();
        assert!(message.contains(cause) && !message.contains("SEC"), "{message}");
        assert_eq!(redact(text), shown);
    }

    #[test]
    fn other_targets_are_not_redacted() {
        for text in ["/dev/sg3", "emu:disk?type=2&block=4096", "emu:a@b.yaml"] {
            assert_eq!(redact(text), text);
        }
    }

    #[test]
    fn the_environment_fills_in_what_the_url_lacks() {
        let environment = |name: &str| name.strip_prefix("LIBISCSI_CHAP_").map(str::to_owned);
        let url = Url::parse_with("iscsi://me@h/t/0", environment).unwrap();
        assert_eq!(url.chap, Some(Credentials::new("me", "PASSWORD")));
        assert_eq!(url.target_chap, Some(Credentials::new("TARGET_USERNAME", "TARGET_PASSWORD")));
        let url = Url::parse_with("iscsi://me%mine@h/t/0", environment).unwrap();
        assert_eq!(url.chap, Some(Credentials::new("me", "mine")));
    }
}
