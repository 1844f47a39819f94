//! The drafts SBC-2 r11 and 03-176r4. They reach the model only through an `Edition`, a `CommandSet` and the hooks of
//! `Rules`, and `standard.rs` selects them.

mod common;
pub(super) mod copy;
pub(super) mod sbc2r11;
mod secondary;
pub(super) mod t10_03_176;
