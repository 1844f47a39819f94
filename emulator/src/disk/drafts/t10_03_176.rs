//! T10/03-176r4, the first draft of protection information, as its differences from type 1.

use super::common::BASE;
use crate::disk::codes;
use crate::disk::command::Command;
use crate::disk::commands::Op;
use crate::disk::edition::Edition;
use crate::disk::format::{Plan, Request};
use crate::disk::layout::{Codec, CustomCodec};
use crate::disk::pages::with_bit;
use crate::disk::protection::{Check, Fields, Side, Spot};
use crate::disk::rules::{Ending, Rules};
use crate::disk::settings::{ModeBit, Settings};
use crate::disk::standard::Standard;
use crate::disk::validation::ensure;
use crate::spc::task::{Failure, Outcome, Task};
use piconform_scsi::pi::Tuple;
use piconform_scsi::sense::SenseCode;
use piconform_scsi::{bytes, crc};
use schemars::JsonSchema;
use serde::Deserialize;

/// The code that the draft proposes. It has since been given another meaning.
const PI_WRITE_ERROR: SenseCode = SenseCode::new(0x3, 0x0C, 0x0E);
pub(in crate::disk) const UNKNOWN_FORMAT: SenseCode = SenseCode::new(0x3, 0x30, 0x04);
const DB_APP_TAG: u8 = 0x10;

pub(in crate::disk) const EDITION: Edition = Edition {
    block_multiple: 4,
    codec: |settings| match settings.crc_order {
        CrcOrder::Prose => Codec::Custom(&PROSE_CODEC),
        CrcOrder::Examples => Codec::Custom(&EXAMPLES_CODEC),
    },
    extend_control_page: |page, settings| with_bit(page, settings, ModeBit::WrCrc, (2, 3), settings.wr_crc),
    install,
    ..BASE
};

static PROSE_CODEC: CustomCodec = CustomCodec { guard: |data, app_tag| guard(CrcOrder::Prose, data, app_tag), reorder };
static EXAMPLES_CODEC: CustomCodec =
    CustomCodec { guard: |data, app_tag| guard(CrcOrder::Examples, data, app_tag), reorder };

/// The order in which 03-176r4's guard takes the bits of each byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum CrcOrder {
    /// Most significant bit first, as its text says.
    Prose,
    /// Least significant bit first, as its test cases were computed.
    Examples,
}

/// Refuses the profile keys of this draft if the profile selects another edition.
pub(in crate::disk) fn refuse_keys_in_other_editions(settings: &Settings) -> Result<(), String> {
    let selected = settings.standard == Standard::Draft176;
    ensure(selected || settings.crc_order == CrcOrder::Prose, "`crc_order` needs `standard=03-176r4`")?;
    ensure(selected || !settings.wr_crc, "`wr_crc` needs `standard=03-176r4`")
}

/// The guard covers the user data and then the application tag (4.0.2).
fn guard(order: CrcOrder, data: &[u8], app_tag: u16) -> u16 {
    let mut covered = [data, &app_tag.to_be_bytes()].concat();
    if order == CrcOrder::Examples {
        covered.iter_mut().for_each(|byte| *byte = byte.reverse_bits());
    }
    crc::guard(&covered)
}

/// The application tag stands before the guard (table 1).
fn reorder(tuple: Tuple) -> Tuple {
    Tuple { guard: tuple.app_tag, app_tag: tuple.guard, ..tuple }
}

/// Receives the two bytes that follow the initialization pattern if DB_APP_TAG is set (table 4). The parameter list is
/// `length` bytes long without them.
fn receive_app_tag_pattern(request: &mut Request, task: &mut Task<'_>, length: usize) -> Outcome {
    request.pattern_flags |= DB_APP_TAG;
    if let Some(pattern) = request.pattern.as_ref().filter(|pattern| pattern.flags & DB_APP_TAG != 0) {
        let list = task.receive(length.saturating_add(2)).map_err(|_| codes::PARAMETER_LIST_LENGTH_ERROR)?;
        let at = pattern.at + 4 + pattern.bytes.len();
        request.app_tag = bytes::get(list, at..at + 2).map(|tag| tag as u16);
    }
    Ok(())
}

/// Makes a disk follow the draft.
fn install(rules: &mut Rules, settings: &Settings) {
    let policy = &mut rules.policy;
    policy.medium_failure = [codes::UNRECOVERED_READ_ERROR; 3];
    policy.data_out_failure = [PI_WRITE_ERROR; 3];
    policy.compare_failure = [codes::MISCOMPARE; 3];
    policy.generated_app_tag = 0;
    policy.repeat_from_lba = true;
    // The draft has no escape values, so a block with protection information of all ones would fail its checks.
    policy.reassign_generates_pi = true;
    policy.xpwrite_needs_pi = false;
    policy.secondary_xpwrite_flags = 0b11 << 5;
    rules.command(decode);
    rules.check(check);
    rules.first_format(initialize);
    rules.format_list(receive_app_tag_pattern);
    // FMTPINFO is bit 7 alone, and the header has no fields for protection.
    rules.format_request(|request| {
        (request.fmtpinfo, request.usage) = (request.fmtpinfo & 0b10, 0);
        (request.p_i_information, request.exponent) = (0, 0);
    });
    rules.format_verdict(|request, verdict| {
        if request.fmtpinfo != 0 && !request.block.is_multiple_of(4) {
            *verdict = Err(codes::INVALID_FIELD_IN_CDB.into());
        }
    });
    rules.format_verdict(|request, verdict| verdict.iter_mut().for_each(|plan| initialize(request, plan)));
    rules.end(claims);
    if settings.protect {
        rules.admit(admit);
    }
}

fn decode(command: &mut Command) {
    let code = command.flags >> 5 & 0b11;
    command.protect = if command.op == Op::XpWrite { code } else { command.protect & 0b11 };
    command.xorpinfo = matches!(command.op, Op::XdRead | Op::XdWriteRead) && command.flag(7);
    if matches!(command.op, Op::Verify | Op::WriteVerify) {
        // BYTCHK is one bit.
        command.flags &= !0b100;
    }
    // In this draft, the bit that is now DPICZ is WR_CRC. The guard is always recorded, which satisfies both of its
    // values.
    command.control.dpicz = false;
}

/// A write with protection information to a medium without any is a medium error (table 14).
fn admit(command: &Command, verdict: &mut Outcome) {
    let writes = command.op.is_protected_write() || command.op == Op::XpWrite;
    let refused = verdict.as_ref().err().and_then(Failure::code) == Some(codes::INVALID_FIELD_IN_CDB);
    if refused && writes && command.protect != 0 && !command.layout.has_pi() {
        *verdict = Err(UNKNOWN_FORMAT.into());
    }
}

/// There are no escape values, and no way to learn an application tag but through the guard.
fn check(command: &Command, spot: &Spot<'_>, check: &mut Check) {
    check.escaped = false;
    match spot.side {
        Side::Compare => check.on.app_tag = true,
        Side::Medium if command.op == Op::Verify && command.protect == 0 => check.on = Fields::NONE,
        Side::Medium | Side::DataOut => {}
    }
}

/// A format leaves valid protection information (4.0.9.1).
fn initialize(request: &Request, plan: &mut Plan) {
    plan.first.edit_tuples(|_, tuple| (tuple.app_tag, tuple.ref_tag) = (request.app_tag.unwrap_or(0), 0));
    plan.first.recompute_guards();
    plan.increments_ref_tag = true;
}

/// INQUIRY's 2-bit PROTECT field tells whether the medium has protection information, and READ CAPACITY does not.
fn claims(command: &Command, ending: &mut Ending<'_>) {
    let standard_inquiry = command.op == Op::Inquiry && !command.flag(0);
    if let Some(byte) = ending.data_in.get_mut(5).filter(|_| standard_inquiry) {
        *byte |= u8::from(command.layout.has_pi()) << 1;
    }
    if let Some(byte) = ending.data_in.get_mut(12).filter(|_| command.is(Op::ReadCapacity, 16)) {
        *byte = 0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rstest::rstest;

    /// The draft's five test cases, whose last two bytes stand where the application tag does.
    #[rstest]
    #[case([0; 32], 0x0000, 0x0000)]
    #[case([0xFF; 32], 0xA293, 0xA293)]
    #[case(std::array::from_fn(|at| at as u8), 0x0224, 0x83DA)]
    #[case(std::array::from_fn(|at| if at < 2 { 0xFF } else { 0 }), 0x21B8, 0x21B8)]
    #[case(std::array::from_fn(|at| 0xFF - at as u8), 0xA0B7, 0x2149)]
    fn both_bit_orders(#[case] input: [u8; 32], #[case] prose: u16, #[case] examples: u16) {
        let app_tag = u16::from_be_bytes([input[30], input[31]]);
        assert_eq!(guard(CrcOrder::Prose, &input[..30], app_tag), prose);
        assert_eq!(guard(CrcOrder::Examples, &input[..30], app_tag), examples);
    }
}
