//! The emulated disk, driven with literal CDBs.

mod blocks;
mod caches;
mod claims;
mod drafts;
mod format;
mod queue;
mod rig;
mod xor;
