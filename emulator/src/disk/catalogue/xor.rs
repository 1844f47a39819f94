//! Defects of the XOR commands under the ratified editions. No ratified text confirms their rules for PI.

use super::helpers::*;

pub(super) const ENTRIES: &[Entry] = &[
    Entry::unconfirmed("xdwrite-unchecked", "XDWRITE does not check its data-out", |rules| {
        rules.check(|cmd, _, check| check.skip_if(cmd.op == XdWrite))
    })
    .breaks("xor/wrprotect"),
    Entry::unconfirmed("xdwriteread32-guard-unchecked", "XDWRITEREAD (32) does not check the guard", |rules| {
        rules.check(|cmd, _, check| check.on.guard &= !cmd.is(XdWriteRead, 32))
    })
    .breaks("xor/wrprotect"),
    Entry::unconfirmed("xdwrite-result-omits-pi", "XDWRITE's result has the PI sent in place of the XOR", |rules| {
        rules.combined(|cmd, _, new, result| result.copy_pi_if(new, cmd.op == XdWrite))
    })
    .breaks("xor/result-pi"),
    Entry::defect("xdwriteread-returns-old-data", "XDWRITEREAD returns the old blocks in place of the XOR", |rules| {
        rules.combined(|cmd, old, _, result| set_if(result, old.clone(), cmd.op == XdWriteRead))
    })
    .breaks("xor/result"),
    Entry::defect(
        "xor-misses-last-byte",
        "The XOR leaves the last byte of user data as it was on the medium",
        |rules| {
            rules.combined(|cmd, old, _, result| {
                let last = old.bytes.len().checked_sub(1 + 8 * usize::from(old.layout.has_pi()));
                if let Some(last) = last.filter(|_| cmd.op.is_xor()) {
                    result.bytes[last] = old.bytes[last];
                }
            })
        },
    )
    .breaks("xor/result"),
    Entry::defect("xdwrite-ignores-disable-write", "XDWRITE writes although DISABLE WRITE is set", |rules| {
        rules.command(|cmd| cmd.ignore_flag_if(2, cmd.op == XdWrite))
    })
    .breaks("xor/medium"),
    Entry::defect("xdwriteread32-never-writes", "XDWRITEREAD (32) acts as if DISABLE WRITE were set", |rules| {
        rules.command(|cmd| cmd.flags |= u8::from(cmd.is(XdWriteRead, 32)) << 2)
    })
    .breaks("xor/medium"),
    Entry::unconfirmed("xdread-ignores-xorpinfo", "XDREAD never sends PI", |rules| {
        rules.command(|cmd| cmd.xorpinfo &= cmd.op != XdRead)
    })
    .breaks("xor/result-pi"),
    Entry::unconfirmed("xdread-unmatched-succeeds", "XDREAD of a range that no XDWRITE had returns GOOD", |rules| {
        rules.end(|cmd, ending| accept_if(&mut ending.outcome, INVALID_FIELD_IN_CDB, cmd.op == XdRead && !cmd.xorpinfo))
    })
    .breaks("xor/range"),
    Entry::unconfirmed("xdread-refuses-subset", "XDREAD cannot fetch a part of a result", |rules| {
        rules.policy.xdread_subsets = false
    })
    .breaks("xor/range"),
    Entry::defect("xpwrite-overwrites", "XPWRITE stores its data-out in place of the XOR", |rules| {
        rules.combined(|cmd, _, new, result| set_if(result, new.clone(), cmd.op == XpWrite))
    })
    .breaks("xor/medium"),
    Entry::unconfirmed("xpwrite32-keeps-old-pi", "XPWRITE (32) leaves the PI out of the XOR", |rules| {
        rules.combined(|cmd, old, _, result| result.copy_pi_if(old, cmd.is(XpWrite, 32)))
    })
    .breaks("xor/medium-pi"),
    Entry::unconfirmed(
        "xpwrite-accepts-plain-blocks",
        "On a protected format, XPWRITE runs with XORPINFO=0",
        |rules| rules.policy.xpwrite_needs_pi = false,
    )
    .breaks("xor/xpwrite-needs-pi"),
    Entry::unconfirmed("type0-ignores-xorpinfo", "On type 0, XORPINFO is ignored", |rules| {
        rules.command(|cmd| cmd.xorpinfo &= cmd.layout.has_pi())
    })
    .breaks("xor/type-0")
    .on("type=0"),
    Entry::unconfirmed("type0-xdwrite-ignores-code", "On type 0, XDWRITE ignores WRPROTECT", |rules| {
        rules.command(|cmd| cmd.ignore_code_if(cmd.op == XdWrite))
    })
    .breaks("xor/type-0")
    .on("type=0"),
    Entry::defect("type2-accepts-xdwrite32", "On type 2, XDWRITE (32) runs with a protect code", |rules| {
        rules.admit(|cmd, verdict| accept_if(verdict, INVALID_OPCODE, cmd.is(XdWrite, 32) && !cmd.control.xordis))
    })
    .breaks("xor/type-2")
    .on("type=2"),
    Entry::unconfirmed("xordis-ignored", "XOR commands run although XORDIS=1", |rules| {
        rules.command(|cmd| cmd.control.xordis = false)
    })
    .breaks("xor/xordis"),
    Entry::unconfirmed("xor-write-size-ignored", "XOR writes may exceed MAXIMUM XOR WRITE SIZE", |rules| {
        rules.policy.xor_write_limit = u64::MAX
    })
    .breaks("xor/page")
    .on("max_xor_write=16"),
    Entry::defect("xpwrite-with-pi-flips-data", "With XORPINFO, XPWRITE gets one bit of user data wrong", |rules| {
        rules.combined(|cmd, _, _, result| flip_first_bit(result, cmd.op == XpWrite && cmd.xorpinfo));
    })
    .breaks("xor/medium"),
    Entry::defect(
        "xor-result-with-pi-flips-data",
        "With a protect code, an XOR result has one wrong bit of data",
        |rules| {
            rules.combined(|cmd, _, _, result| {
                flip_first_bit(result, matches!(cmd.op, XdWrite | XdWriteRead) && cmd.protect != 0);
            });
        },
    )
    .breaks("xor/result"),
];
