//! What both drafts have in common. They date from the time of SBC-2, and lack what SBC-3 and SBC-4 added.

use crate::disk::commands::{Op, Spec};
use crate::disk::edition::{Edition, SBC3};
use crate::disk::settings::Settings;
use crate::disk::validation::ensure;

pub(super) const BASE: Edition = Edition {
    version: 5,
    version_descriptors: &[0x0060, 0x0300, 0x0320],
    has_feature: |_| false,
    has_command,
    default_spt: 0,
    default_third_party: true,
    check_keys,
    ..SBC3
};

fn has_command(spec: &Spec) -> bool {
    let is_new_in_sbc3 = matches!(spec.op, Op::OrWrite | Op::CompareWrite | Op::WriteToken | Op::Sanitize);
    let is_for_type_2 = spec.op.has_type_2_form() && spec.size() == 32;
    (SBC3.has_command)(spec) && !is_new_in_sbc3 && !is_for_type_2
}

fn check_keys(settings: &Settings) -> Result<(), String> {
    ensure(settings.physical_exponent == 0, "the drafts have no physical blocks")?;
    let needs_sbc3 = settings.dpicz || settings.rwwp || settings.atmpe || settings.spt() != 0;
    ensure(!needs_sbc3, "the drafts have type 1 only, and no DPICZ, RWWP or ATMPE")
}
