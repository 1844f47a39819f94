//! A comparison as one HTML page, without scripts.

use super::Diff;
use crate::html::template;
use std::io::{self, Write};

impl Diff {
    /// Writes the page.
    pub fn write_html(&self, out: &mut dyn Write) -> io::Result<()> {
        template::write(include_str!("page.html"), &self.view(), out)
    }
}
