//! The seams of the disk: rule values, and the hooks with which an edition or a catalogue entry can change behaviour.
//!
//! A rule value is a field of [`Policy`]. A hook is a function that the model calls at one of the points in `seams!`.

use super::codes;
use super::command::Command;
use super::format::{Plan, Request};
use super::layout::Blocks;
use super::medium::Medium;
use super::protection::{Check, Fields, Spot};
use super::read_cache::Line;
use super::recording::{Cause, Recording};
use super::settings::Settings;
use super::write_cache::Segment;
use crate::spc::task::{Outcome, Task};
use piconform_scsi::pi::Tuple;
use piconform_scsi::sense::SenseCode;
use std::collections::VecDeque;
use std::ops::Range;

/// When XDREAD frees an XOR result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Retention {
    AllRead,
    AnyRead,
    Replaced,
}

/// Rule values. Each command runs under its own copy.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Policy {
    /// The fields that the disk checks at all.
    pub(super) checks: Fields,
    /// The escape values apply to data-out too.
    pub(super) escapes_data_out: bool,
    /// The codes for a bad guard, application tag and reference tag, by where the field was.
    pub(super) medium_failure: [SenseCode; 3],
    pub(super) data_out_failure: [SenseCode; 3],
    pub(super) compare_failure: [SenseCode; 3],
    /// Of several bad fields, the last is reported.
    pub(super) reports_last_error: bool,
    /// The application tag of generated protection information.
    pub(super) generated_app_tag: u16,
    /// A write that fails a check still stores the blocks before the bad one.
    pub(super) writes_up_to_error: bool,
    /// WRITE ATOMIC stores no block if any block fails a check.
    pub(super) atomic_is_all_or_nothing: bool,
    /// The length of a scattered write includes its list of ranges.
    pub(super) scattered_length_counts_list: bool,
    /// WRITE SAME and COMPARE AND WRITE refuse a buffer that is too long, as a sign of a malformed command.
    pub(super) exact_buffer: bool,
    /// WRITE SAME and VERIFY repeat a block with a rising reference tag, unless the block's PI is all ones.
    pub(super) repeat_increments_ref_tag: bool,
    /// WRITE SAME takes its first reference tag from the CDB's LBA.
    pub(super) repeat_from_lba: bool,
    /// VERIFY compares with the medium before it checks the protection information of its data-out.
    pub(super) compares_before_checking: bool,
    pub(super) compares_user_data: bool,
    /// COMPARE AND WRITE checks the protection information of the blocks that it compares.
    pub(super) checks_compare_half: bool,
    /// The offset of a miscompare counts the bytes of protection information.
    pub(super) offset_counts_pi: bool,
    /// Requests to unmap are carried out.
    pub(super) unmaps: bool,
    /// UNMAP acts on aligned groups of this many blocks.
    pub(super) unmap_granularity: u64,
    /// A write of blocks that an unmapped block would read as unmaps them.
    pub(super) unmaps_zeros: bool,
    /// While ATO is zero, READ changes the tags that the disk owns.
    pub(super) renews_own_tags: bool,
    /// A logical unit reset writes the write cache out, and does not drop it.
    pub(super) reset_keeps_cached_writes: bool,
    /// WRITE SAME looks at the block's protection information before it unmaps.
    pub(super) unmap_checks_pi: bool,
    pub(super) unmapped_pi: Tuple,
    /// The code for reading a block that WR_UNCOR marked.
    pub(super) marked_bad: SenseCode,
    /// REASSIGN BLOCKS gives an unreadable block generated protection information, instead of all ones.
    pub(super) reassign_generates_pi: bool,
    /// The Application Tag page may end at the capacity, as well as at the last LBA.
    pub(super) tag_ranges_may_reach_capacity: bool,
    /// MODE SELECT checks that the Application Tag page's ranges cover the medium.
    pub(super) checks_tag_ranges: bool,
    pub(super) xor_write_limit: u64,
    pub(super) regenerate_limit: u64,
    pub(super) xor_retention: Retention,
    /// XDREAD can fetch a part of a result.
    pub(super) xdread_subsets: bool,
    /// XPWRITE on a protected format must bring protection information.
    pub(super) xpwrite_needs_pi: bool,
    /// The flags of a secondary XPWRITE that carries protection information.
    pub(super) secondary_xpwrite_flags: u8,
    /// A reservation that another nexus holds applies to this command.
    pub(super) obeys_reservations: bool,
    /// Under a persistent reservation of an All Registrants type, every registered nexus may send this command.
    pub(super) all_registrants_have_access: bool,
    pub(super) obeys_d_sense: bool,
    /// MODE SELECT with another block length makes the format corrupt.
    pub(super) new_length_corrupts: bool,
}

impl Policy {
    fn new(settings: &Settings) -> Self {
        Self {
            checks: Fields { guard: settings.grd_chk, app_tag: settings.app_chk, ref_tag: settings.ref_chk },
            escapes_data_out: settings.no_pi_chk,
            medium_failure: codes::check_failed(0xB),
            data_out_failure: codes::check_failed(0xB),
            compare_failure: codes::check_failed(0xE),
            reports_last_error: false,
            generated_app_tag: 0xFFFF,
            writes_up_to_error: false,
            atomic_is_all_or_nothing: true,
            scattered_length_counts_list: true,
            exact_buffer: true,
            repeat_increments_ref_tag: true,
            repeat_from_lba: false,
            compares_before_checking: false,
            compares_user_data: true,
            checks_compare_half: false,
            offset_counts_pi: true,
            unmaps: true,
            unmap_granularity: 1,
            unmaps_zeros: false,
            renews_own_tags: false,
            reset_keeps_cached_writes: true,
            unmap_checks_pi: true,
            unmapped_pi: Tuple::ALL_ONES,
            marked_bad: codes::LBA_MARKED_BAD,
            reassign_generates_pi: false,
            tag_ranges_may_reach_capacity: true,
            checks_tag_ranges: true,
            xor_write_limit: settings.max_xor_write.into(),
            regenerate_limit: settings.max_regenerate.into(),
            xor_retention: Retention::AllRead,
            xdread_subsets: true,
            xpwrite_needs_pi: true,
            secondary_xpwrite_flags: 0x01,
            obeys_reservations: true,
            all_registrants_have_access: true,
            obeys_d_sense: true,
            new_length_corrupts: false,
        }
    }
}

/// A command that has run, before its reply leaves.
pub(crate) struct Ending<'a> {
    pub(super) cdb: &'a [u8],
    pub(super) data_out: &'a [u8],
    pub(super) outcome: Outcome,
    pub(super) data_in: &'a mut Vec<u8>,
    pub(super) medium: &'a mut Medium,
}

/// A command that the disk is about to send to a device of its domain.
pub(crate) struct SecondaryFields {
    pub(super) writes: bool,
    pub(super) lba: u64,
    pub(super) flags: u8,
    /// The index of the source descriptor or the segment that it serves.
    pub(super) index: usize,
    /// Its failure ends the primary command.
    pub(super) failure_ends_primary: bool,
}

/// The circumstances in which a block enters the read cache.
pub(crate) struct Loading<'a> {
    /// The line that has made room for it.
    pub(super) evicted: Option<&'a Line>,
    pub(super) medium: &'a Medium,
}

/// The circumstances in which a segment leaves the write cache.
pub(crate) struct Destaging<'a> {
    pub(super) cause: Cause,
    /// How many writes were merged to make the segment.
    pub(super) writes: u64,
    pub(super) medium: &'a Medium,
}

/// A write that has covered a part of a physical block.
pub(crate) struct PartialWrite<'a> {
    pub(super) written: Range<u64>,
    pub(super) medium: &'a Medium,
}

/// The moment at which the power fails.
pub(crate) struct PowerLoss<'a> {
    /// What the write cache is about to lose.
    pub(super) lost: &'a VecDeque<Segment>,
    /// The latest writes to the medium, newest first.
    pub(super) recent: &'a VecDeque<Recording>,
    pub(super) medium: &'a mut Medium,
}

macro_rules! seams {
    ($($(#[$doc:meta])* $name:ident: $hook:ty;)*) => {
        /// The rule values, and the hooks at each seam in the order that they run.
        #[derive(Debug)]
        pub(crate) struct Rules {
            pub(super) policy: Policy,
            $(pub(super) $name: Vec<$hook>,)*
        }

        impl Rules {
            pub(super) fn new(settings: &Settings) -> Self {
                Self { policy: Policy::new(settings), $($name: Vec::new(),)* }
            }

            $($(#[$doc])* pub(super) fn $name(&mut self, hook: $hook) {
                self.$name.push(hook);
            })*
        }
    };
}

seams! {
    /// A command has been decoded.
    command: fn(&mut Command);
    /// The disk has decided whether the command suits its state and its protection type.
    admit: fn(&Command, &mut Outcome);
    /// One interval is about to be checked or compared.
    check: fn(&Command, &Spot<'_>, &mut Check);
    /// One interval has reached the write cache or the medium.
    stored: fn(&Command, &Spot<'_>, &mut Tuple);
    /// One interval is about to be sent.
    sent: fn(&Command, &Spot<'_>, &mut Tuple);
    /// Old and new blocks have been combined into a result.
    combined: fn(&Command, &Blocks, &Blocks, &mut Blocks);
    /// A range of a scattered write has been decoded, after an earlier one.
    later_range: fn(&Command, &mut Command);
    /// A command with this parameter list is about to fill blocks with copies of one.
    filled: fn(&Command, &[u8], &mut Blocks);
    /// A block is about to enter the read cache.
    loaded: fn(&Command, &Loading<'_>, &mut Line);
    /// A block has been copied out of the read cache.
    hit: fn(&Command, &Line, &mut Blocks);
    /// A line of the read cache is about to get its block's new content.
    refreshed: fn(&Command, &Line, &mut Blocks);
    /// Blocks are about to join the end of a segment of the write cache.
    merged: fn(&Command, &Segment, &mut Blocks);
    /// A write has replaced some blocks of a segment in the write cache, and these parts of the segment are left.
    trimmed: fn(&Command, &Segment, &mut Vec<Segment>);
    /// A segment's blocks are about to reach the medium.
    destaged: fn(&Destaging<'_>, &mut Blocks);
    /// The blocks on one side of a write, in the same physical block, are about to be written back.
    rewritten: fn(&PartialWrite<'_>, &mut Blocks);
    /// The power fails.
    power_loss: fn(&mut PowerLoss<'_>);
    /// The format that a new disk starts with has been planned.
    first_format: fn(&Request, &mut Plan);
    /// So many bytes of the parameter list of FORMAT UNIT have been received. A hook may receive more.
    format_list: fn(&mut Request, &mut Task<'_>, usize) -> Outcome;
    /// The parameters of FORMAT UNIT have been decoded.
    format_request: fn(&mut Request);
    /// The parameters of FORMAT UNIT have been accepted or refused.
    format_verdict: fn(&Request, &mut Outcome<Plan>);
    /// A secondary command is about to be sent.
    secondary: fn(&Command, &mut SecondaryFields);
    /// A command has run.
    end: fn(&Command, &mut Ending<'_>);
    /// An I_T nexus has been lost.
    nexus_loss: fn(&mut Medium);
    /// The logical unit has been reset.
    reset: fn(&mut Medium);
}
