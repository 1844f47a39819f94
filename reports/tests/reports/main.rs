//! The crate through its public interface. One binary, since linking is most of the time that these take.

mod baseline;
mod compare;
mod hostile;
mod junit;
mod output;
mod page;
mod rendering;
mod sample;
mod saved;
mod scope;
mod summary;
