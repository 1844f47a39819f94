//! Sense keys and additional sense codes, with their names.

use std::fmt;
use std::str::FromStr;
use std::sync::LazyLock;

/// A sense key, 0h to Fh.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct SenseKey(pub u8);

#[allow(missing_docs, reason = "named as in SPC")]
impl SenseKey {
    pub const NO_SENSE: Self = Self(0x0);
    pub const RECOVERED_ERROR: Self = Self(0x1);
    pub const NOT_READY: Self = Self(0x2);
    pub const MEDIUM_ERROR: Self = Self(0x3);
    pub const HARDWARE_ERROR: Self = Self(0x4);
    pub const ILLEGAL_REQUEST: Self = Self(0x5);
    pub const UNIT_ATTENTION: Self = Self(0x6);
    pub const DATA_PROTECT: Self = Self(0x7);
    pub const BLANK_CHECK: Self = Self(0x8);
    pub const COPY_ABORTED: Self = Self(0xA);
    pub const ABORTED_COMMAND: Self = Self(0xB);
    pub const VOLUME_OVERFLOW: Self = Self(0xD);
    pub const MISCOMPARE: Self = Self(0xE);
}

const KEY_NAMES: [&str; 16] = [
    "NO SENSE",
    "RECOVERED ERROR",
    "NOT READY",
    "MEDIUM ERROR",
    "HARDWARE ERROR",
    "ILLEGAL REQUEST",
    "UNIT ATTENTION",
    "DATA PROTECT",
    "BLANK CHECK",
    "VENDOR SPECIFIC",
    "COPY ABORTED",
    "ABORTED COMMAND",
    "RESERVED",
    "VOLUME OVERFLOW",
    "MISCOMPARE",
    "COMPLETED",
];

impl SenseKey {
    /// The key's name in capitals.
    pub fn name(self) -> &'static str {
        KEY_NAMES[usize::from(self.0 & 0x0F)]
    }
}

/// Key, additional sense code and qualifier. It prints as `05/24/00`, and with `{:#}` its names follow.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct SenseCode {
    /// The sense key.
    pub key: SenseKey,
    /// The additional sense code.
    pub asc: u8,
    /// Its qualifier.
    pub ascq: u8,
}

impl SenseCode {
    /// A code from its three numbers.
    pub const fn new(key: u8, asc: u8, ascq: u8) -> Self {
        Self { key: SenseKey(key), asc, ascq }
    }

    /// The most common of [`SenseCode::assigned`], as `(asc, ascq, name)`.
    pub const NAMED: &[(u8, u8, &str)] = &[
        (0x00, 0x00, "NO ADDITIONAL SENSE INFORMATION"),
        (0x00, 0x01, "FILEMARK DETECTED"),
        (0x00, 0x02, "END-OF-PARTITION/MEDIUM DETECTED"),
        (0x00, 0x04, "BEGINNING-OF-PARTITION/MEDIUM DETECTED"),
        (0x00, 0x05, "END-OF-DATA DETECTED"),
        (0x04, 0x00, "LOGICAL UNIT NOT READY, CAUSE NOT REPORTABLE"),
        (0x04, 0x01, "LOGICAL UNIT IS IN PROCESS OF BECOMING READY"),
        (0x04, 0x02, "LOGICAL UNIT NOT READY, INITIALIZING COMMAND REQUIRED"),
        (0x04, 0x04, "LOGICAL UNIT NOT READY, FORMAT IN PROGRESS"),
        (0x08, 0x00, "LOGICAL UNIT COMMUNICATION FAILURE"),
        (0x0C, 0x00, "WRITE ERROR"),
        (0x0D, 0x02, "COPY TARGET DEVICE NOT REACHABLE"),
        (0x0E, 0x03, "INVALID FIELD IN COMMAND INFORMATION UNIT"),
        (0x10, 0x01, "LOGICAL BLOCK GUARD CHECK FAILED"),
        (0x10, 0x02, "LOGICAL BLOCK APPLICATION TAG CHECK FAILED"),
        (0x10, 0x03, "LOGICAL BLOCK REFERENCE TAG CHECK FAILED"),
        (0x10, 0x04, "LOGICAL BLOCK PROTECTION ERROR ON RECOVER BUFFERED DATA"),
        (0x10, 0x05, "LOGICAL BLOCK PROTECTION METHOD ERROR"),
        (0x11, 0x00, "UNRECOVERED READ ERROR"),
        (0x11, 0x14, "READ ERROR - LBA MARKED BAD BY APPLICATION CLIENT"),
        (0x14, 0x07, "LOCATE OPERATION FAILURE"),
        (0x1A, 0x00, "PARAMETER LIST LENGTH ERROR"),
        (0x1D, 0x00, "MISCOMPARE DURING VERIFY OPERATION"),
        (0x1D, 0x01, "MISCOMPARE VERIFY OF UNMAPPED LBA"),
        (0x20, 0x00, "INVALID COMMAND OPERATION CODE"),
        (0x20, 0x04, "ILLEGAL COMMAND WHILE IN WRITE CAPABLE STATE"),
        (0x20, 0x06, "ILLEGAL COMMAND WHILE IN EXPLICIT ADDRESS MODE"),
        (0x20, 0x07, "ILLEGAL COMMAND WHILE IN IMPLICIT ADDRESS MODE"),
        (0x21, 0x00, "LOGICAL BLOCK ADDRESS OUT OF RANGE"),
        (0x24, 0x00, "INVALID FIELD IN CDB"),
        (0x25, 0x00, "LOGICAL UNIT NOT SUPPORTED"),
        (0x26, 0x00, "INVALID FIELD IN PARAMETER LIST"),
        (0x27, 0x00, "WRITE PROTECTED"),
        (0x28, 0x00, "NOT READY TO READY CHANGE, MEDIUM MAY HAVE CHANGED"),
        (0x29, 0x00, "POWER ON, RESET, OR BUS DEVICE RESET OCCURRED"),
        (0x29, 0x03, "BUS DEVICE RESET FUNCTION OCCURRED"),
        (0x2A, 0x01, "MODE PARAMETERS CHANGED"),
        (0x2A, 0x09, "CAPACITY DATA HAS CHANGED"),
        (0x2C, 0x00, "COMMAND SEQUENCE ERROR"),
        (0x2C, 0x0C, "ORWRITE GENERATION DOES NOT MATCH"),
        (0x30, 0x04, "CANNOT WRITE MEDIUM - UNKNOWN FORMAT"),
        (0x31, 0x00, "MEDIUM FORMAT CORRUPTED"),
        (0x39, 0x00, "SAVING PARAMETERS NOT SUPPORTED"),
        (0x3A, 0x00, "MEDIUM NOT PRESENT"),
        (0x3B, 0x00, "SEQUENTIAL POSITIONING ERROR"),
        (0x44, 0x00, "INTERNAL TARGET FAILURE"),
        (0x47, 0x05, "PROTOCOL SERVICE CRC ERROR"),
        (0x4B, 0x00, "DATA PHASE ERROR"),
        (0x55, 0x03, "INSUFFICIENT RESOURCES"),
    ];

    /// Every additional sense code that T10 has assigned, as `(asc, ascq, name)`.
    pub fn assigned() -> &'static [(u8, u8, &'static str)] {
        static ALL: LazyLock<Vec<(u8, u8, &str)>> = LazyLock::new(|| {
            let hex = |digits: Option<&str>| u8::from_str_radix(digits?, 16).ok();
            let entry = |line: &'static str| Some((hex(line.get(0..2))?, hex(line.get(3..5))?, line.get(6..)?));
            include_str!("names.txt").lines().filter_map(entry).collect()
        });
        &ALL
    }

    /// The name of the additional sense code, if T10 has assigned it. A qualifier that holds a number is shown as NN.
    pub fn additional_name(self) -> Option<&'static str> {
        let all = Self::assigned();
        match (self.asc, self.ascq) {
            (0x40, 0x80..) => Some("DIAGNOSTIC FAILURE ON COMPONENT NN"),
            (0x40, 0x01..) => Some("RAM FAILURE NN"),
            (0x41, 0x01..) => Some("DATA PATH FAILURE NN"),
            (0x42, 0x01..) => Some("POWER-ON OR SELF-TEST FAILURE NN"),
            (0x4D, _) => Some("TAGGED OVERLAPPED COMMANDS, TASK TAG NN"),
            (0x70, _) => Some("DECOMPRESSION EXCEPTION, SHORT ALGORITHM ID NN"),
            code => all.binary_search_by_key(&code, |entry| (entry.0, entry.1)).ok().map(|at| all[at].2),
        }
    }
}

impl fmt::Display for SenseCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:02X}/{:02X}/{:02X}", self.key.0, self.asc, self.ascq)?;
        if f.alternate() {
            write!(f, " {}", self.key.name())?;
            if let Some(name) = self.additional_name() {
                write!(f, ": {name}")?;
            } else if self.asc >= 0x80 || self.ascq >= 0x80 {
                f.write_str(": a code of the vendor's own")?;
            }
        }
        Ok(())
    }
}

/// The text is not three hex numbers with slashes between them.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("a sense code is key/ASC/ASCQ in hex, such as 05/24/00")]
pub struct ParseCodeError;

impl FromStr for SenseCode {
    type Err = ParseCodeError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parts: Result<Vec<u8>, _> = text.split('/').map(|part| u8::from_str_radix(part, 16)).collect();
        match parts.as_deref() {
            Ok(&[key, asc, ascq]) if key <= 0x0F => Ok(Self::new(key, asc, ascq)),
            _ => Err(ParseCodeError),
        }
    }
}
