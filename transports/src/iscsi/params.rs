//! The negotiation of operational keys (RFC 7143, sections 6.2 and 13). The rules are the same for both sides.

use super::text::{self, Text, quoted};
use super::wire::{Digests, LOGIN_SEGMENT};
use crate::Fault;
use std::ops::RangeInclusive;

/// The values that a segment length or a burst length can have.
pub(super) const LENGTHS: RangeInclusive<u32> = 512..=0xFF_FFFF;
const MAX_SEGMENT: &str = "MaxRecvDataSegmentLength";

/// Keys that need no answer, or that belong to the security stage.
const NOT_NEGOTIATED: [&str; 13] = [
    "InitiatorName",
    "InitiatorAlias",
    "TargetName",
    "TargetAlias",
    "TargetAddress",
    "TargetPortalGroupTag",
    "SessionType",
    "AuthMethod",
    "CHAP_A",
    "CHAP_I",
    "CHAP_C",
    "CHAP_N",
    "CHAP_R",
];

/// What one side would like.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Wishes {
    /// `None` leaves it to the other side.
    pub header_digest: Option<bool>,
    pub data_digest: Option<bool>,
    pub immediate_data: bool,
    pub initial_r2t: bool,
    /// The longest data segment that this side takes.
    pub max_segment: u32,
    pub max_burst: u32,
    pub first_burst: u32,
}

impl Default for Wishes {
    fn default() -> Self {
        Self {
            header_digest: None,
            data_digest: None,
            immediate_data: true,
            initial_r2t: false,
            max_segment: 1 << 20,
            max_burst: 1 << 20,
            first_burst: 64 << 10,
        }
    }
}

/// What both sides settled on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Params {
    pub digests: Digests,
    pub immediate_data: bool,
    pub initial_r2t: bool,
    /// The longest data segment that the other side takes.
    pub send_segment: usize,
    pub max_burst: usize,
    pub first_burst: usize,
}

/// How our wish and the other side's value give the result. A Boolean is 0 or 1.
enum Rule {
    Digest(Option<bool>),
    And(bool),
    Or(bool),
    Min(u32, RangeInclusive<u32>),
    Max(u32, RangeInclusive<u32>),
}

impl Rule {
    fn offer(&self) -> String {
        match *self {
            Self::Digest(None) => "None,CRC32C".into(),
            Self::Digest(Some(ours)) | Self::And(ours) | Self::Or(ours) => self.spell(ours.into()),
            Self::Min(ours, _) | Self::Max(ours, _) => self.spell(ours),
        }
    }

    fn spell(&self, value: u32) -> String {
        match self {
            Self::Digest(_) => if value == 0 { "None" } else { "CRC32C" }.into(),
            Self::And(_) | Self::Or(_) => if value == 0 { "No" } else { "Yes" }.into(),
            Self::Min(..) | Self::Max(..) => value.to_string(),
        }
    }

    fn settle(&self, theirs: &str) -> Option<u32> {
        let choice = |word: &str| [false, true].into_iter().find(|&value| self.spell(value.into()) == word);
        let number = |range: &RangeInclusive<u32>| text::number(theirs).filter(|value| range.contains(value));
        match self {
            Self::Digest(ours) => {
                theirs.split(',').filter_map(choice).find(|&on| ours.is_none_or(|ours| ours == on)).map(u32::from)
            }
            Self::And(ours) => choice(theirs).map(|theirs| (theirs && *ours).into()),
            Self::Or(ours) => choice(theirs).map(|theirs| (theirs || *ours).into()),
            Self::Min(ours, range) => number(range).map(|theirs| theirs.min(*ours)),
            Self::Max(ours, range) => number(range).map(|theirs| theirs.max(*ours)),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Progress {
    Untouched,
    Offered,
    Settled,
}

struct Key {
    name: &'static str,
    rule: Rule,
    /// Whether a discovery session has use for it.
    in_discovery: bool,
    /// The RFC's default, until the key is settled.
    value: u32,
    progress: Progress,
}

/// One side's view of a login's operational keys.
pub(super) struct Negotiation {
    keys: [Key; 13],
    own_segment: Option<u32>,
    their_segment: usize,
}

/// Answers a key that comes after the login. Only the longest data segment may be declared again then.
pub(super) fn renegotiate(params: &mut Params, name: &str, value: &str, out: &mut Text) {
    const OTHER_KEYS: [&str; 6] =
        ["TaskReporting", "iSCSIProtocolLevel", "IFMarker", "OFMarker", "IFMarkInt", "OFMarkInt"];
    let is_known = || Negotiation::new(&Wishes::default()).keys.iter().any(|key| key.name == name);
    match text::number(value).filter(|length| LENGTHS.contains(length)) {
        Some(length) if name == MAX_SEGMENT => params.send_segment = length as usize,
        _ if name == "InitiatorAlias" => {}
        _ if name == MAX_SEGMENT || OTHER_KEYS.contains(&name) || NOT_NEGOTIATED.contains(&name) || is_known() => {
            out.push(name, "Reject")
        }
        _ => out.push(name, "NotUnderstood"),
    }
}

impl Negotiation {
    pub fn new(wishes: &Wishes) -> Self {
        let key =
            |name, rule, value, in_discovery| Key { name, rule, in_discovery, value, progress: Progress::Untouched };
        let keys = [
            key("HeaderDigest", Rule::Digest(wishes.header_digest), 0, true),
            key("DataDigest", Rule::Digest(wishes.data_digest), 0, true),
            key("ImmediateData", Rule::And(wishes.immediate_data), 1, false),
            key("InitialR2T", Rule::Or(wishes.initial_r2t), 1, false),
            key("MaxBurstLength", Rule::Min(wishes.max_burst, LENGTHS), 256 << 10, false),
            key("FirstBurstLength", Rule::Min(wishes.first_burst.min(wishes.max_burst), LENGTHS), 64 << 10, false),
            key("MaxOutstandingR2T", Rule::Min(1, 1..=65535), 1, false),
            key("MaxConnections", Rule::Min(1, 1..=65535), 1, false),
            key("DataPDUInOrder", Rule::Or(true), 1, false),
            key("DataSequenceInOrder", Rule::Or(true), 1, false),
            key("ErrorRecoveryLevel", Rule::Min(0, 0..=2), 0, true),
            key("DefaultTime2Wait", Rule::Max(0, 0..=3600), 2, true),
            key("DefaultTime2Retain", Rule::Min(0, 0..=3600), 20, true),
        ];
        Self { keys, own_segment: Some(wishes.max_segment), their_segment: LOGIN_SEGMENT }
    }

    /// Adds an offer of each key that nobody has brought up yet.
    pub fn offer(&mut self, discovery: bool, out: &mut Text) {
        for key in self.keys.iter_mut().filter(|key| key.in_discovery || !discovery) {
            if key.progress == Progress::Untouched {
                key.progress = Progress::Offered;
                out.push(key.name, key.rule.offer());
            }
        }
    }

    /// Declares our longest data segment, the first time that it is called.
    pub fn declare(&mut self, out: &mut Text) {
        if let Some(length) = self.own_segment.take() {
            out.push(MAX_SEGMENT, length);
        }
    }

    /// Takes in the other side's answers, and adds to `out` our answers to its offers.
    pub fn receive(&mut self, incoming: &Text, out: &mut Text) -> Result<(), Fault> {
        for (name, value) in incoming.pairs().filter(|(name, _)| !NOT_NEGOTIATED.contains(name)) {
            let invalid = || Fault::Protocol(format!("{name} cannot be {}", quoted(value)));
            let declined = matches!(value, "Reject" | "Irrelevant" | "NotUnderstood");
            let Some(key) = self.keys.iter_mut().find(|key| key.name == name) else {
                match name {
                    _ if declined => {}
                    MAX_SEGMENT => {
                        let length = text::number(value).filter(|length| LENGTHS.contains(length));
                        self.their_segment = length.ok_or_else(invalid)? as usize;
                    }
                    // RFC 7143 dropped markers, but initiators of RFC 3720 still offer to do without them.
                    "IFMarker" | "OFMarker" => out.push(name, "No"),
                    "IFMarkInt" | "OFMarkInt" => out.push(name, "Reject"),
                    // We report tasks only as RFC 3720 does, which is protocol level 1 at most.
                    "TaskReporting" if incoming.lists(name, "RFC3720") => out.push(name, "RFC3720"),
                    "iSCSIProtocolLevel" if let Some(level) = text::number(value) => out.push(name, level.min(1)),
                    "TaskReporting" | "iSCSIProtocolLevel" => out.push(name, "Reject"),
                    _ => out.push(name, "NotUnderstood"),
                }
                continue;
            };
            match (std::mem::replace(&mut key.progress, Progress::Settled), key.rule.settle(value)) {
                (Progress::Settled, _) => return Err(Fault::Protocol(format!("{name} is negotiated twice"))),
                _ if declined => {}
                (Progress::Untouched, None) => out.push(name, "Reject"),
                (Progress::Untouched, Some(result)) => {
                    key.value = result;
                    out.push(name, key.rule.spell(result));
                }
                (Progress::Offered, Some(result)) => key.value = result,
                // Some targets answer None to an offer of CRC32C alone. `finish` names that.
                (Progress::Offered, None) if matches!(key.rule, Rule::Digest(Some(true))) && value == "None" => {}
                (Progress::Offered, None) => return Err(invalid()),
            }
        }
        Ok(())
    }

    pub fn finish(self) -> Result<Params, Fault> {
        if let Some(key) = self.keys.iter().find(|key| matches!(key.rule, Rule::Digest(Some(true))) && key.value == 0) {
            return Err(Fault::Connection(format!("the target does not agree to {}=CRC32C", key.name)));
        }
        // An offer of No to an "and", or of Yes to an "or", decides the key and need not be answered.
        let [header, data, immediate_data, initial_r2t, max_burst, first_burst, ..] =
            self.keys.map(|key| match (key.progress, key.rule) {
                (Progress::Offered, Rule::And(false)) => 0,
                (Progress::Offered, Rule::Or(true)) => 1,
                _ => key.value as usize,
            });
        Ok(Params {
            digests: Digests { header: header == 1, data: data == 1 },
            immediate_data: immediate_data == 1,
            initial_r2t: initial_r2t == 1,
            send_segment: self.their_segment,
            max_burst,
            first_burst: first_burst.min(max_burst),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rstest::rstest;

    #[rstest]
    #[case("HeaderDigest=X-new,CRC32C,None", "HeaderDigest=CRC32C")]
    #[case("DataDigest=X-new", "DataDigest=Reject")]
    #[case("ImmediateData=No", "ImmediateData=No")]
    #[case("InitialR2T=Yes", "InitialR2T=Yes")]
    #[case("DataPDUInOrder=No", "DataPDUInOrder=Yes")]
    #[case("MaxBurstLength=0x1000", "MaxBurstLength=4096")]
    #[case("MaxBurstLength=16776192", "MaxBurstLength=1048576")]
    #[case("FirstBurstLength=0", "FirstBurstLength=Reject")]
    #[case("DefaultTime2Wait=2", "DefaultTime2Wait=2")]
    #[case("ErrorRecoveryLevel=2", "ErrorRecoveryLevel=0")]
    #[case("OFMarker=Yes", "OFMarker=No")]
    #[case("X-com.example.key=1", "X-com.example.key=NotUnderstood")]
    fn an_offer_gets_its_answer(#[case] offer: &str, #[case] answer: &str) {
        let mut out = Text::default();
        Negotiation::new(&Wishes::default()).receive(&Text::parse(offer.as_bytes()).unwrap(), &mut out).unwrap();
        assert_eq!(out.to_bytes(), format!("{answer}\0").as_bytes());
    }

    fn answered(wishes: Wishes, answers: &str) -> Result<Params, Fault> {
        let mut negotiation = Negotiation::new(&wishes);
        negotiation.offer(false, &mut Text::default());
        negotiation.receive(&Text::parse(answers.as_bytes())?, &mut Text::default())?;
        negotiation.finish()
    }

    #[test]
    fn unanswered_keys_keep_their_defaults_unless_the_offer_decides() {
        let params =
            answered(Wishes { immediate_data: false, ..Wishes::default() }, "FirstBurstLength=Irrelevant").unwrap();
        assert_eq!((params.immediate_data, params.initial_r2t), (false, true));
        assert_eq!((params.send_segment, params.first_burst, params.max_burst), (8192, 65536, 262_144));
    }

    #[rstest]
    #[case("HeaderDigest=None", "does not agree to HeaderDigest=CRC32C")]
    #[case("HeaderDigest=Reject", "does not agree to HeaderDigest=CRC32C")]
    #[case("MaxRecvDataSegmentLength=0", "MaxRecvDataSegmentLength cannot be")]
    #[case("MaxBurstLength=1", "MaxBurstLength cannot be")]
    #[case("InitialR2T=No\0InitialR2T=No", "negotiated twice")]
    fn a_bad_answer_is_named(#[case] answers: &str, #[case] message: &str) {
        let fault = answered(Wishes { header_digest: Some(true), ..Wishes::default() }, answers).unwrap_err();
        assert!(fault.to_string().contains(message), "{fault}");
    }
}
