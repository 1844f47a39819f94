//! A group of emulated devices that can reach one another.

use crate::Profile;
use crate::spc::unit::Peers;
use piconform_transports::LogicalUnit;
use std::fmt;
use std::sync::Arc;

/// A SCSI domain. Its devices can be the secondary targets of one another's third-party commands.
#[derive(Default)]
pub struct Domain {
    peers: Peers,
}

impl Domain {
    /// An empty domain.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a device, whose serial number and designators follow from how many were added before it.
    ///
    /// The device lives for as long as the returned handle or one of its nexuses does.
    pub fn add(&self, profile: &Profile) -> Arc<dyn LogicalUnit> {
        self.peers.add(profile.port(), profile.has_second_actuator(), |position, first| {
            profile.build(position, first, self.peers.clone())
        })
    }
}

#[cfg(feature = "insides")]
impl Domain {
    /// Looks inside the device that was added after so many others. It must still exist.
    pub fn insides(&self, position: usize) -> crate::insides::Insides {
        self.peers.insides(position)
    }
}

impl fmt::Debug for Domain {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Domain").finish_non_exhaustive()
    }
}
