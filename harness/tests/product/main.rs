//! The whole product, as a user drives it: through the `piconform` command and the library, against emulators.

mod as_found;
mod commands;
mod conditions;
mod contents;
mod coverage;
mod erase;
mod faults;
mod files;
mod filters;
mod findings;
mod fleet;
mod hostile;
mod identity;
mod language;
mod layouts;
mod outage;
mod properties;
mod real_drives;
mod released;
mod results;
mod resume;
mod rig;
mod safety;
mod sequences;
mod undoing;
mod verdicts;
