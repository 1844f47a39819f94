//! One possible content of a protection interval: its user data and its PI.

use super::{DiskSettings, STORED, field_of};
use crate::device::buffer::PiField;
use piconform_scsi::pi::{ProtectionType, Tuple};
use std::rc::Rc;

const UNMAPPED: &str = "sbc/unmapped-pi";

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
    /// It was written under ATO=0, so the disk may have put in tags of its own. They are known once they have been read.
    pub has_own_tags: bool,
    /// The requirement that gives it these values.
    pub basis: &'static str,
}

impl Version {
    pub const ANYTHING: Self = Self {
        data: None,
        true_guard: None,
        guard: None,
        app_tag: None,
        ref_tag: None,
        has_own_tags: false,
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

    pub fn unmapped(settings: DiskSettings) -> Self {
        let open = Self { basis: UNMAPPED, ..Self::ANYTHING };
        if !settings.lbprz {
            return open;
        }
        Self {
            data: Some(vec![0; settings.interval_length].into()),
            true_guard: Some(0),
            app_tag: Some(u16::MAX),
            ref_tag: Some(u32::MAX),
            ..open
        }
    }

    pub fn is_unmapped(&self) -> bool {
        self.basis == UNMAPPED
    }

    /// This version with these tags. With ATO zero, the tags that the disk may replace become unknown.
    pub fn tagged(self, app_tag: u16, ref_tag: Option<u32>, settings: DiskSettings) -> Self {
        let owns_ref_tag = !settings.ato && settings.protection == ProtectionType::Type3;
        Self {
            app_tag: settings.ato.then_some(app_tag),
            ref_tag: ref_tag.filter(|_| !owns_ref_tag),
            has_own_tags: !settings.ato,
            ..self
        }
    }

    pub fn learn_own_tags(&mut self, read: Tuple) {
        if self.has_own_tags {
            (self.app_tag, self.ref_tag) = (Some(read.app_tag), Some(read.ref_tag));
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
    pub fn difference(&self, data: &[u8], tuple: Option<Tuple>, settings: DiskSettings) -> Option<String> {
        if let Some(own) = self.data.as_deref().filter(|own| *own != data) {
            let at = own.iter().zip(data).position(|(own, read)| own != read)?;
            return Some(format!("byte {at} of its data is {:02X}h, not {:02X}h", data[at], own[at]));
        }
        let (tuple, may_change_tags) = (tuple?, self.has_own_tags || !settings.ato);
        PiField::ALL.into_iter().find_map(|field| {
            let is_the_disks =
                field == PiField::AppTag || (field == PiField::RefTag && settings.protection == ProtectionType::Type3);
            let (read, digits) = (field_of(tuple, field), field.bits() / 4);
            let own = self.field(field).filter(|&own| own != read && !(may_change_tags && is_the_disks))?;
            Some(format!("its {field} is {read:0digits$X}h, not {own:0digits$X}h"))
        })
    }
}
