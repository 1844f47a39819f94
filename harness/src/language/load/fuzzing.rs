//! Loading for the fuzzer, which cannot afford to read the built-in files again for each input.

use super::{Ledger, Library, Suites, libraries, sources};
use piconform_yaml::Error;
use sha2::{Digest, Sha256};
use std::rc::Rc;

thread_local! {
    static BASE: Library = {
        let files = sources::builtin(true, &mut Sha256::new());
        files.and_then(|files| Library::build(&libraries(&files), &[], &Rc::default())).expect("the built-in files load")
    };
}

impl Suites {
    /// One file over the built-in libraries, without the built-in cases.
    pub(crate) fn alone(bytes: &[u8]) -> Result<Self, Error> {
        let mut hash = Sha256::new();
        let file = sources::decode(&piconform_yaml::parse("input.yaml", bytes)?, &mut hash)?;
        let ledger = Rc::new(Ledger::default());
        let linked = BASE.with(|base| Self::link(&[file], &[], base, hash, &ledger));
        ledger.close(linked).map_err(|mut faults| faults.remove(0))
    }
}
