//! The iSCSI initiator and target on loopback: against each other, and against peers that misbehave.

mod faults;
mod fuzz;
mod initiator;
mod new_login;
mod raw;
mod rig;
mod sessions;
mod target;
