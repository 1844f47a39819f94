//! Where a draft reports a device's state differently from the ratified standards.

use crate::device::{Dialect, State};
use crate::language::suite::Edition;
use piconform_scsi::pi::ProtectionType;

/// The dialect of a device that is scored against these editions, if it needs one.
pub(super) fn dialect(editions: &[Edition]) -> Option<Dialect> {
    let is_03_176 = editions.contains(&Edition::Draft03_176) && editions.iter().all(|edition| edition.is_draft());
    is_03_176.then_some(t10_03_176)
}

/// In 03-176r4, the PROTECT field of INQUIRY has two bits and also reports the format. The draft has one kind of PI,
/// which is treated as type 1.
fn t10_03_176(inquiry: &[u8], state: &mut State) {
    let field = inquiry.get(5).map_or(0, |byte| byte & 0b11);
    state.protect = field != 0;
    state.capacity.protection = ProtectionType::from_number((field == 0b11).into());
    state.capacity.exponent = 0;
    state.protection.types = vec![ProtectionType::Type1];
}
