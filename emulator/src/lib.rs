//! Emulated disks and tape drives. They are device models, and never read the tables that score them.
#![forbid(unsafe_code)]

mod disk;
mod domain;
#[cfg(feature = "insides")]
pub mod insides;
mod profile;
mod spc;
mod tape;

pub use domain::Domain;
pub use profile::{Error, Profile, Seeded, catalogue};
pub use spc::model::Kind;
