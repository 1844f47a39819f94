//! The checks that a profile's keys describe a possible disk.

use super::edition::Feature;
use super::settings::{MAX_BLOCKS, Settings};
use super::{commands, standard};

const MAX_BLOCK_LENGTH: u32 = 1 << 16;

/// What `without` can name besides commands.
const FEATURES: [&str; 11] = [
    "vpd_86",
    "vpd_b0",
    "vpd_b1",
    "vpd_b4",
    "app_tag_page",
    "xor_page",
    "caching_page",
    "saved_pages",
    "init_pattern",
    "ndob",
    "long_header",
];

impl Settings {
    pub(super) fn check(&self) -> Result<(), String> {
        self.check_geometry()?;
        self.check_edition()?;
        self.check_protection()?;
        self.contents()?;
        for name in self.without.iter().map(|name| name.to_ascii_lowercase()) {
            if !FEATURES.contains(&name.as_str()) {
                commands::check_removable(&name, &FEATURES)?;
            }
        }
        Ok(())
    }

    fn check_geometry(&self) -> Result<(), String> {
        let others = self.block_lengths.iter().map(|&length| ("block_lengths", length));
        for (key, length) in others.chain([("block", self.block)]) {
            let unit = if key == "block" { self.edition().block_multiple } else { 2 };
            let valid = (32..=MAX_BLOCK_LENGTH).contains(&length) && length % unit == 0;
            ensure(valid, &format!("`{key}`: {length} is not a multiple of {unit} from 32 to {MAX_BLOCK_LENGTH}"))?;
        }
        ensure(self.block_lengths.len() <= 64, "`block_lengths` holds at most 64 lengths")?;
        ensure((1..=MAX_BLOCKS).contains(&self.blocks), "`blocks` must be from 1 to 2^60")?;
        ensure(
            self.pi_blocks.is_none_or(|blocks| (1..=self.blocks).contains(&blocks)),
            "`pi_blocks` must be from 1 to `blocks`",
        )?;
        ensure(
            self.next_block.is_none_or(|length| self.offers_block_length(length)),
            "`next_block` is not among `block_lengths`",
        )?;
        ensure(matches!(self.orwrite_policy, None | Some(0 | 2 | 3 | 5 | 7)), "`orwrite_policy` is 0, 2, 3, 5 or 7")?;
        ensure(self.physical_exponent <= 8, "`physical_exponent` must be from 0 to 8")?;
        ensure(self.write_cache == 0 || self.has("caching_page"), "`write_cache` needs the Caching page")?;
        ensure(self.hidden_max_transfer != Some(0), "`hidden_max_transfer` cannot be 0")?;
        ensure(self.max_xor_write > 0 && self.max_regenerate > 0, "`max_xor_write` and `max_regenerate` cannot be 0")
    }

    fn check_edition(&self) -> Result<(), String> {
        standard::refuse_keys_in_other_editions(self)?;
        ensure(self.edition().has(Feature::NoPiChk) || !self.no_pi_chk, "`no_pi_chk` needs `standard=sbc4`")?;
        (self.edition().check_keys)(self)?;
        ensure(!self.atmpe || self.has("app_tag_page"), "`atmpe` needs the Application Tag page")
    }

    fn check_protection(&self) -> Result<(), String> {
        let spt = self.spt();
        ensure(spt <= 0b111, &format!("`spt` is a 3-bit field, so it cannot be {spt}"))?;
        let by_page = self.has_block_lengths_page();
        ensure(spt != 0b110 || by_page, "`spt=6` points to VPD page B4h, which needs `standard=sbc4` and that page")?;
        if let Some(types) = &self.types {
            ensure(spt == 0b110, "`types` needs `spt=6`")?;
            ensure(
                !types.is_empty() && types.iter().all(|number| (1..=3).contains(number)),
                "`types` lists 1, 2 or 3",
            )?;
        }
        ensure(self.protection.is_none_or(|number| number <= 3), "`type` must be 0, 1, 2 or 3")?;
        let layout = self.layout();
        if !self.supports(layout.protection) {
            let claim = if self.protect { format!("SPT {spt:03b}b") } else { "PROTECT=0".into() };
            return Err(format!("`type`: a disk with {claim} does not support {}", layout.protection));
        }
        ensure(self.exponent == 0 || self.intervals, "`exponent` needs `intervals`")?;
        ensure(layout.is_legal(), "`exponent` needs type 2 or 3, and must leave intervals of a whole, even length")
    }
}

pub(super) fn ensure(valid: bool, message: &str) -> Result<(), String> {
    if valid { Ok(()) } else { Err(message.to_owned()) }
}
