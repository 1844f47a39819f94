//! Defects and variants of SANITIZE and of the zero token.

use super::helpers::*;
use crate::disk::erase::OVERWRITE;
use crate::disk::layout::{Blocks, Layout};
use piconform_scsi::pi::ProtectionType;
use piconform_scsi::sense::SenseKey;

const SANITIZE: &str = "sanitize=1";
const TOKEN: &str = "zero_token=1";

pub(super) const ENTRIES: &[Entry] = &[
    Entry::variant("sanitizes", "The disk has SANITIZE with all three methods", |_| {})
        .lacks("sbc/unmapped-pi sbc/verify-unmapped sbc/write-same-unmap")
        .on("sanitize=1&thin=0"),
    Entry::defect("overwrite-leaves-zero-pi", "A sanitize overwrite leaves PI of zeros", |rules| {
        rules.filled(|cmd, _, block| block.edit_tuples(|_, tuple| set_if(tuple, ZEROS, cmd.flags & 0x1F == OVERWRITE)));
    })
    .breaks("sbc/sanitize-overwrite")
    .on(SANITIZE),
    Entry::defect("overwrite-ends-with-inverted-pi", "With INVERT, an overwrite's last pass inverts the PI", |rules| {
        rules.filled(|cmd, list, block| {
            let inverts = cmd.op == Sanitize && list.first().is_some_and(|flags| flags & 0x80 != 0);
            block.edit_tuples(|_, tuple| set_if(tuple, ZEROS, inverts));
        });
    })
    .breaks("sbc/sanitize-overwrite")
    .on(SANITIZE),
    Entry::defect("sanitize-drops-protection", "After SANITIZE the disk has type 0", |rules| {
        rules.filled(|cmd, _, block| {
            let layout = Layout { protection: ProtectionType::Type0, exponent: 0, ..block.layout };
            let plain = Blocks::patterned(layout, 0, block.data(0));
            set_if(block, plain, cmd.op == Sanitize);
        });
    })
    .breaks("sbc/sanitize-format")
    .on(SANITIZE),
    Entry::defect("erased-pi-is-medium-error", "After an erase, a read calls bad PI a medium error", |rules| {
        rules.end(|cmd, ending| {
            ending.edit_sense(SenseKey::ABORTED_COMMAND, |sense| {
                set_if(&mut sense.code.key, SenseKey::MEDIUM_ERROR, cmd.context.history.sanitized_since_write);
            });
        });
    })
    .breaks("sbc/sanitize-erase")
    .on(SANITIZE),
    Entry::variant("zero-token", "WRITE USING TOKEN takes the zero token", |_| {}).on(TOKEN),
    Entry::defect("zero-token-zeroes-pi", "The zero token writes PI of zeros", |rules| {
        rules.filled(|cmd, _, block| block.edit_tuples(|_, tuple| set_if(tuple, ZEROS, cmd.op == WriteToken)));
    })
    .breaks("sbc/zero-token")
    .on(TOKEN),
];
