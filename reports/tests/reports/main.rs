//! The crate through its public interface. One binary, since linking is most of the time that these take.

mod baseline;
mod changes;
mod compare;
mod hostile;
mod junit;
mod lots;
mod output;
mod page;
mod rendering;
mod sample;
mod saved;
mod scope;
mod summary;
