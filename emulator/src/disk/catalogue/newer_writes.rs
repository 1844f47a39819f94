//! Defects and variants of WRITE ATOMIC, WRITE STREAM and WRITE SCATTERED.

use super::helpers::*;

pub(super) const ENTRIES: &[Entry] = &[
    Entry::defect(
        "atomic-writes-up-to-error",
        "WRITE ATOMIC stores the blocks before one that fails its check",
        |rules| {
            rules.policy.atomic_is_all_or_nothing = false;
        },
    )
    .breaks("sbc/atomic"),
    Entry::defect("atomic16-guard-unchecked", "WRITE ATOMIC (16) does not check the guard", |rules| {
        rules.check(|cmd, _, check| check.on.guard &= !cmd.is(WriteAtomic, 16));
    })
    .breaks("sbc/write-guard"),
    Entry::defect("type1-accepts-atomic32", "WRITE ATOMIC (32) runs on type 1", |rules| {
        rules
            .admit(|cmd, verdict| accept_if(verdict, INVALID_OPCODE, cmd.is(WriteAtomic, 32) && cmd.protection() == 1));
    })
    .breaks("sbc/32-byte-needs-type-2"),
    Entry::defect("stream32-ref-tag-unchecked", "WRITE STREAM (32) does not check the reference tag", |rules| {
        rules.check(|cmd, _, check| check.on.ref_tag &= !cmd.is(WriteStream, 32));
    })
    .breaks("sbc/write-ref-tag")
    .on("type=2"),
    Entry::defect("stream-loses-app-tag", "WRITE STREAM stores FFFFh in place of the application tag sent", |rules| {
        rules.stored(|cmd, _, tuple| set_if(&mut tuple.app_tag, u16::MAX, cmd.op == WriteStream));
    })
    .breaks("sbc/pi-stored"),
    Entry::defect("plain-stream-ref-tag-zero", "WRITE STREAM without PI makes a reference tag of zero", |rules| {
        rules.stored(|cmd, _, tuple| set_if(&mut tuple.ref_tag, 0, cmd.has_code(WriteStream, 0)));
    })
    .breaks("sbc/pi-generated"),
    Entry::defect("scattered-checks-first-range-only", "WRITE SCATTERED checks no range but its first", |rules| {
        rules.later_range(|_, range| range.policy.checks = Fields::NONE);
    })
    .breaks("sbc/write-guard"),
    Entry::defect(
        "scattered32-keeps-first-tags",
        "WRITE SCATTERED (32) expects the first range's tags in all",
        |rules| {
            rules.later_range(|earlier, range| range.expected = earlier.expected);
        },
    )
    .breaks("sbc/scattered")
    .on("type=2"),
    Entry::defect("type2-accepts-scattered16", "On type 2, WRITE SCATTERED (16) runs with a protect code", |rules| {
        rules.admit(|cmd, verdict| accept_if(verdict, INVALID_OPCODE, cmd.is(WriteScattered, 16)));
    })
    .breaks("sbc/type-2-short")
    .on("type=2"),
    Entry::unconfirmed(
        "scattered-length-omits-list",
        "BUFFER TRANSFER LENGTH is taken to count data blocks only",
        |rules| {
            rules.policy.scattered_length_counts_list = false;
        },
    )
    .breaks("sbc/scattered-length"),
    Entry::variant("atomic-in-eights", "An atomic write starts and ends at a multiple of 8 blocks", |_| {})
        .on("atomic_unit=8"),
];
