//! CHAP (RFC 7143, section 12.1.3), with MD5 and the later hashes that Linux has. Either side may challenge the other.

use super::text::{self, Text};
use crate::Fault;
use md5::{Digest, Md5};
use std::fmt;

/// A hash, by its value of CHAP_A in IANA's list of PPP authentication algorithms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Algorithm {
    Md5 = 5,
    Sha1 = 6,
    Sha256 = 7,
    Sha3_256 = 8,
}

impl Algorithm {
    /// In the order of our offer. tgt takes the number of SHA-256 for SHA-1, so MD5 has to stand before it.
    const ALL: [Self; 4] = [Self::Sha3_256, Self::Sha1, Self::Md5, Self::Sha256];

    /// The value of CHAP_A that offers all.
    pub fn offer() -> String {
        Self::ALL.map(|algorithm| (algorithm as u8).to_string()).join(",")
    }

    /// The first that we have among the values of CHAP_A in `text`.
    pub fn choose(text: &Text) -> Option<Self> {
        let known =
            |value: &str| Self::ALL.into_iter().find(|&algorithm| text::number(value) == Some(algorithm as u32));
        text.get("CHAP_A")?.split(',').find_map(known)
    }

    fn hash(self, message: &[u8]) -> Vec<u8> {
        match self {
            Self::Md5 => Md5::digest(message).to_vec(),
            Self::Sha1 => sha1::Sha1::digest(message).to_vec(),
            Self::Sha256 => sha2::Sha256::digest(message).to_vec(),
            Self::Sha3_256 => sha3::Sha3_256::digest(message).to_vec(),
        }
    }
}

/// A CHAP name and its secret. `Debug` leaves the secret out.
#[derive(Clone, PartialEq, Eq)]
pub struct Credentials {
    pub(super) user: String,
    secret: String,
}

impl Credentials {
    /// Pairs a name with its secret.
    pub fn new(user: impl Into<String>, secret: impl Into<String>) -> Self {
        Self { user: user.into(), secret: secret.into() }
    }

    pub(super) fn shares_secret_with(&self, other: &Self) -> bool {
        self.secret == other.secret
    }
}

impl fmt::Debug for Credentials {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Credentials").field("user", &self.user).finish_non_exhaustive()
    }
}

/// CHAP_I and CHAP_C.
pub(super) struct Challenge {
    pub algorithm: Algorithm,
    id: u8,
    pub value: Vec<u8>,
}

impl Challenge {
    /// Makes a new challenge as long as the hash, and adds it to `text`.
    pub fn issue(algorithm: Algorithm, text: &mut Text) -> Result<Self, Fault> {
        let [id, value @ ..] = super::random::<33>()?;
        let value = &value[..algorithm.hash(&[]).len()];
        text.push("CHAP_I", id);
        text.push("CHAP_C", text::hex_constant(value));
        Ok(Self { algorithm, id, value: value.to_vec() })
    }

    /// The challenge in `text`, if it holds one.
    pub fn find(algorithm: Algorithm, text: &Text) -> Result<Option<Self>, Fault> {
        let Some(value) = text.get("CHAP_C") else { return Ok(None) };
        let id = text.get("CHAP_I").and_then(text::number).and_then(|id| u8::try_from(id).ok());
        match (id, text::binary(value)) {
            (Some(id), Some(value)) => Ok(Some(Self { algorithm, id, value })),
            _ => Err(Fault::Protocol("the CHAP challenge is malformed".into())),
        }
    }

    pub fn answer(&self, credentials: &Credentials, text: &mut Text) {
        text.push("CHAP_N", &credentials.user);
        text.push("CHAP_R", text::hex_constant(&self.response(credentials)));
    }

    /// Whether `text` holds the right name and response. The time taken does not tell how near a guess was.
    pub fn is_met(&self, credentials: &Credentials, text: &Text) -> bool {
        let expected = self.response(credentials);
        let given = text.get("CHAP_R").and_then(text::binary).unwrap_or_default();
        let difference = expected.iter().zip(&given).fold(0, |sum, (left, right)| sum | left ^ right);
        given.len() == expected.len() && difference == 0 && text.get("CHAP_N") == Some(&credentials.user)
    }

    fn response(&self, credentials: &Credentials) -> Vec<u8> {
        self.algorithm.hash(&[&[self.id], credentials.secret.as_bytes(), &self.value].concat())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    // The hashes of "abc", as RFC 1321, FIPS 180 and FIPS 202 give them.
    #[rstest::rstest]
    #[case("5", "900150983cd24fb0d6963f7d28e17f72")]
    #[case("6,5", "a9993e364706816aba3e25717850c26c9cd0d89d")]
    #[case("9,7", "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad")]
    #[case("8", "3a985da74fe225b2045c172d6bd390bd855f086e3e9d525b46bfe24511431532")]
    fn the_response_is_the_hash_of_id_secret_and_challenge(#[case] offer: &str, #[case] hash: &str) {
        let text = Text::parse(format!("CHAP_A={offer}\0CHAP_I=97\0CHAP_C=0x63\0").as_bytes()).unwrap();
        let challenge = Challenge::find(Algorithm::choose(&text).unwrap(), &text).unwrap().unwrap();
        let mut answer = Text::default();
        challenge.answer(&Credentials::new("me", "b"), &mut answer);
        assert_eq!(answer.to_bytes(), format!("CHAP_N=me\0CHAP_R=0x{hash}\0").as_bytes());
        assert!(challenge.is_met(&Credentials::new("me", "b"), &answer));
        assert!(!challenge.is_met(&Credentials::new("you", "b"), &answer));
        assert!(!challenge.is_met(&Credentials::new("me", "b"), &Text::parse(b"CHAP_N=me\0CHAP_R=0x90\0").unwrap()));
    }
}
