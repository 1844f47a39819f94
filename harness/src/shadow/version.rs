//! One possible content of a protection interval: its user data and its PI.

use super::{DiskSettings, STORED, UnmappedData, field_of};
use crate::device::buffer::PiField;
use crate::score::aspect_of;
use piconform_reports::facts::Aspect;
use piconform_scsi::crc;
use piconform_scsi::pi::{ProtectionType, Tuple};
use std::rc::Rc;

/// All possible contents of an interval. There is nearly always only one.
pub(super) type Versions = smallvec::SmallVec<[Version; 1]>;

pub(super) const UNKNOWN: &[Version] = &[Version::ANYTHING];

/// `None` stands for any value.
#[derive(Clone, Debug)]
pub(super) struct Version {
    pub data: Option<Rc<[u8]>>,
    /// The guard that fits the user data.
    pub true_guard: Option<u16>,
    pub guard: Option<u16>,
    pub app_tag: Option<u16>,
    pub ref_tag: Option<u32>,
    pub is_unmapped: bool,
    /// The requirement that gives it these values. Once a read has shown them, that is only the rule that they stay.
    pub basis: &'static str,
}

impl Version {
    pub const ANYTHING: Self = Self {
        data: None,
        true_guard: None,
        guard: None,
        app_tag: None,
        ref_tag: None,
        is_unmapped: false,
        basis: STORED,
    };

    /// User data, with any protection information.
    pub fn of(data: &[u8], true_guard: u16) -> Self {
        Self { data: Some(data.into()), true_guard: Some(true_guard), ..Self::ANYTHING }
    }

    /// The same as [`Version::of`], in the memory of this version if no other version shares it.
    pub fn recycled(mut self, data: &[u8], true_guard: u16) -> Self {
        match self.data.as_mut().and_then(Rc::get_mut).filter(|own| own.len() == data.len()) {
            Some(own) => own.copy_from_slice(data),
            None => return Self::of(data, true_guard),
        }
        Self { data: self.data, true_guard: Some(true_guard), ..Self::ANYTHING }
    }

    /// What a check of the data-out buffer sees. It has no use for a copy of the user data.
    pub fn sent(true_guard: u16, tuple: Tuple) -> Self {
        Self {
            true_guard: Some(true_guard),
            guard: Some(tuple.guard),
            app_tag: Some(tuple.app_tag),
            ref_tag: Some(tuple.ref_tag),
            ..Self::ANYTHING
        }
    }

    /// An unmapped interval (SBC-4 table 10). Its guard may have either of two values, so it counts as unknown.
    pub fn unmapped(settings: DiskSettings) -> Self {
        let is_zero = settings.unmapped_data == UnmappedData::Zeros;
        let is_specified = settings.unmapped_data != UnmappedData::Unspecified;
        Self {
            data: is_zero.then(|| vec![0; settings.interval_length].into()),
            true_guard: is_zero.then_some(0),
            guard: None,
            app_tag: Some(u16::MAX),
            ref_tag: Some(u32::MAX),
            is_unmapped: true,
            basis: if is_specified { "sbc/unmapped-pi" } else { "sbc/unmapped-pi-unspecified" },
        }
    }

    /// Whether the disk may unmap it unasked, because it would read the same then (SBC-4 4.7.3.5).
    pub fn may_become_unmapped(&self, settings: DiskSettings) -> bool {
        settings.unmapped_data == UnmappedData::Zeros
            && self.true_guard == Some(0)
            && self.guard.is_none_or(|guard| guard == 0 || guard == u16::MAX)
            && self.app_tag.is_none_or(|tag| tag == u16::MAX)
            && self.ref_tag.is_none_or(|tag| tag == u32::MAX)
            && self.data.as_deref().is_some_and(|data| data.iter().all(|&byte| byte == 0))
    }

    /// This version with these tags. With ATO zero, the tags that the disk owns are unknown.
    pub fn tagged(self, app_tag: u16, ref_tag: Option<u32>, settings: DiskSettings) -> Self {
        let mut tagged = Self { app_tag: Some(app_tag), ref_tag, ..self };
        if !settings.ato {
            tagged.forget_disks_tags(settings.protection);
        }
        tagged
    }

    /// Forgets the tags that a disk may change at any time while ATO is zero (SBC-4 4.21.3).
    pub fn forget_disks_tags(&mut self, protection: ProtectionType) {
        if !self.is_unmapped {
            self.app_tag = None;
            self.ref_tag.take_if(|_| protection == ProtectionType::Type3);
        }
    }

    /// Takes note that a read has returned it with this protection information. With ATO one, the tags must then stay.
    pub fn confirm(&mut self, read: Tuple, settings: DiskSettings) {
        if !self.is_unmapped {
            self.basis = STORED;
            if settings.ato {
                (self.app_tag, self.ref_tag) = (Some(read.app_tag), Some(read.ref_tag));
            }
        }
    }

    pub fn field(&self, field: PiField) -> Option<u32> {
        match field {
            PiField::Guard => self.guard.map(u32::from),
            PiField::AppTag => self.app_tag.map(u32::from),
            PiField::RefTag => self.ref_tag,
        }
    }

    /// Whether it holds the escape values, if that is known.
    pub fn escapes(&self, protection: ProtectionType) -> Option<bool> {
        match (self.app_tag?, protection) {
            (u16::MAX, ProtectionType::Type3) => self.ref_tag.map(|tag| tag == u32::MAX),
            (app_tag, _) => Some(app_tag == u16::MAX),
        }
    }

    /// The first way in which an interval that was read differs from this, as text.
    pub fn difference(&self, data: &[u8], tuple: Option<Tuple>, settings: DiskSettings) -> Option<(Aspect, String)> {
        if let Some(own) = self.data.as_deref().filter(|own| *own != data) {
            let at = own.iter().zip(data).position(|(own, read)| own != read)?;
            return Some((Aspect::Data, format!("byte {at} of its data is {:02X}h, not {:02X}h", data[at], own[at])));
        }
        let tuple = tuple?;
        let may_have_true_guard = settings.unmapped_data != UnmappedData::Unspecified;
        if self.is_unmapped && tuple.guard != u16::MAX && !(may_have_true_guard && tuple.guard == crc::guard(data)) {
            return Some((aspect_of(PiField::Guard), format!("its guard is {:04X}h, not FFFFh", tuple.guard)));
        }
        PiField::ALL.into_iter().find_map(|field| {
            let (read, digits) = (field_of(tuple, field), field.bits() / 4);
            let own = self.field(field).filter(|&own| own != read)?;
            Some((aspect_of(field), format!("its {field} is {read:0digits$X}h, not {own:0digits$X}h")))
        })
    }
}
