//! 07-374r2: three more fields in the Control Data Protection page.
//!
//! | Field | Where |
//! |---|---|
//! | BPP | byte 5, bits 7-6 |
//! | PIE | byte 6, bit 0 |
//! | WDPR | byte 7, bits 7-6 |

use crate::tape::codes;
use crate::tape::edition::{Edition, SSC4};
use crate::tape::protection::{Method, ProtectionFields};
use crate::tape::rules::Rules;
use crate::tape::settings::Timing;

const PIE: u8 = 0x01;

pub(in crate::tape) const EDITION: Edition = Edition {
    version_descriptors: &[0x0080, 0x0460, 0x0400],
    methods: &[Method::ReedSolomon, Method::FibreChannel],
    reports_protection: false,
    extra_verify_flags: 0,
    install,
    ..SSC4
};

pub(in crate::tape) fn bpp(fields: ProtectionFields) -> u8 {
    fields.length >> 6
}

pub(in crate::tape) fn wdpr(fields: ProtectionFields) -> u8 {
    fields.reporting >> 6
}

/// Each method has one byte order, and PIE must name it.
pub(in crate::tape) fn pie_suits_method(fields: ProtectionFields) -> bool {
    fields.method == 0 || fields.has(PIE) == (fields.method == 1)
}

fn install(rules: &mut Rules) {
    rules.page(|page| *page = page.clone().changeable(5, &[0xC0, PIE, 0xC0]));
    rules.select(|verdict| {
        if bpp(verdict.new) > 1 || wdpr(verdict.new) > 1 || !pie_suits_method(verdict.new) {
            verdict.outcome = Err(codes::INVALID_FIELD_IN_PARAMETER_LIST.into());
        }
    });
    rules.decode(|_, fields, command| {
        command.protection.prepended = bpp(fields) == 1;
        command.policy.timing = if wdpr(fields) == 1 { Timing::Deferred } else { Timing::Current };
        Ok(())
    });
}
