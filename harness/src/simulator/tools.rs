//! Carries out the commands that a report prints, as the programs of sg3_utils and `mt` would.

use super::world::Bay;
use piconform_scsi::{bytes, cdb};
use std::ops::Range;
use std::time::Duration;

const PROGRAMS: [&str; 8] =
    ["sg_format", "sg_dd", "sg_wr_mode", "sg_reset", "sg_sync", "sg_stream_ctl", "printf", "mt"];

/// A program with its arguments.
#[derive(Clone, Debug)]
pub(super) struct Command(Vec<String>);

/// The commands in a text, in their order.
pub(super) fn commands_in(text: &str) -> Vec<Command> {
    let (mut commands, mut words) = (Vec::new(), text.split_whitespace());
    // The values of `for range in …; do …; done`.
    let mut ranges: Vec<String> = Vec::new();
    while let Some(first) = words.next().map(|word| word.trim_start_matches('`')) {
        let starts_loop = first == "for" && words.clone().next() == Some("range");
        if !PROGRAMS.contains(&first) && !starts_loop {
            continue;
        }
        let mut command = vec![first.to_owned()];
        for word in words.by_ref() {
            let bare = word.trim_end_matches([';', '.', '`', ',']);
            command.push(bare.to_owned());
            if bare != word {
                break;
            }
        }
        if first == "for" {
            ranges = command.split_off(3);
        } else if ranges.is_empty() {
            commands.push(Command(command));
        } else {
            commands.extend(ranges.drain(..).map(|range| {
                let (lba, count) = range.split_once('+').unwrap();
                Command(
                    command.iter().map(|word| word.replace("${range%+*}", lba).replace("${range#*+}", count)).collect(),
                )
            }));
        }
    }
    commands
}

impl Command {
    fn value(&self, key: &str) -> Option<&str> {
        self.0.iter().find_map(|word| word.strip_prefix(key))
    }

    fn number(&self, key: &str) -> Option<u64> {
        self.value(key).map(|text| text.parse::<i128>().unwrap() as u64)
    }

    pub fn formats(&self) -> bool {
        self.0[0] == "sg_format" && self.value("--format").is_some()
    }

    /// Whether it only asks.
    pub fn is_harmless(&self) -> bool {
        self.value("--get").is_some()
    }

    /// The blocks that it overwrites.
    pub fn writes(&self) -> Option<Range<u64>> {
        let lba = self.number("seek=").filter(|_| self.0[0] == "sg_dd")?;
        Some(lba..lba + self.number("count=")?)
    }

    pub fn carry_out(&self, bay: &mut Bay) -> Result<(), String> {
        let done = match self.0[0].as_str() {
            "sg_format" => self.sg_format(bay),
            "sg_dd" => self.sg_dd(bay),
            "sg_wr_mode" => self.sg_wr_mode(bay),
            "sg_reset" => bay.unit.connect().reset_unit(Duration::ZERO).map_err(|fault| fault.to_string()),
            // A disk without this command has no cache.
            "sg_sync" => bay.by_hand(&cdb::SYNCHRONIZE_CACHE, &[], 0).map(drop).or(Ok(())),
            "sg_stream_ctl" => {
                // A stream that the report names may have been closed already.
                if let Some([.., high, low]) = self.number("--id=").map(u64::to_be_bytes) {
                    let _ = bay.by_hand(&[0x9E, 0x54, 0, 0, high, low, 0, 0, 0, 0, 0, 0, 0, 8, 0, 0], &[], 8);
                }
                Ok(())
            }
            "printf" => self.sg_raw(bay),
            _ => self.mt(bay),
        };
        done.map_err(|cause| format!("`{}` fails: {cause}", self.0.join(" ")))
    }

    fn sg_format(&self, bay: &mut Bay) -> Result<(), String> {
        if self.value("--count=").or(self.value("--size=")).is_some() {
            let sensed = bay.by_hand(&[0x5A, 0x10, 0x0A, 0, 0, 0, 0, 0, 0xFF, 0], &[], 255)?;
            let length = self
                .number("--size=")
                .or(bytes::get(&sensed, 8 + usize::from(sensed[7]) - 3..8 + usize::from(sensed[7])));
            let descriptor =
                [self.number("--count=").unwrap_or(0).to_be_bytes(), length.unwrap().to_be_bytes()].concat();
            select(bay, &[&[0, 0, 0, 0, 1, 0, 0, 16], &descriptor[..]].concat(), false)?;
        }
        if self.formats() {
            let [fmtpinfo, pfu, exponent] =
                ["--fmtpinfo=", "--pfu=", "--pie="].map(|key| self.number(key).unwrap_or(0) as u8);
            let header: &[u8] = if exponent > 0 { &[pfu, 0, 0, exponent, 0, 0, 0, 0] } else { &[pfu, 0, 0, 0] };
            bay.by_hand(&[0x04, fmtpinfo << 6 | u8::from(exponent > 0) << 5 | 0x10, 0, 0, 0, 0], header, 0)?;
        }
        Ok(())
    }

    fn sg_dd(&self, bay: &mut Bay) -> Result<(), String> {
        let (blocks, length) = (self.writes().unwrap(), self.number("bs=").unwrap());
        let most = self.number("bpt=").unwrap_or(128);
        for lba in blocks.clone().step_by(most as usize) {
            let count = most.min(blocks.end - lba);
            let cdb = match u32::try_from(lba + count) {
                Ok(_) => {
                    [&[0x2A, 0][..], &(lba as u32).to_be_bytes(), &[0], &(count as u16).to_be_bytes(), &[0]].concat()
                }
                Err(_) => [&[0x8A, 0][..], &lba.to_be_bytes(), &(count as u32).to_be_bytes(), &[0, 0]].concat(),
            };
            bay.by_hand(&cdb, &vec![0; (count * length) as usize], 0)?;
        }
        Ok(())
    }

    fn sg_wr_mode(&self, bay: &mut Bay) -> Result<(), String> {
        let hex = |text: &str| u8::from_str_radix(text, 16).unwrap();
        let mut page: Vec<u8> = self.value("--contents=").unwrap().split(',').map(hex).collect();
        page[0] &= 0x7F;
        let header = bay.by_hand(&[0x5A, 0x08, 0x0A, 0, 0, 0, 0, 0, 0xFF, 0], &[], 255)?;
        let device_specific = if bay.found.tape.is_some() { header[3] & 0x7F } else { 0 };
        select(bay, &[&[0, 0, 0, device_specific, 0, 0, 0, 0], &page[..]].concat(), self.value("--save").is_some())
    }

    /// `printf 'DATA' | sg_raw -s LENGTH NODE CDB`, with the data in octal.
    fn sg_raw(&self, bay: &mut Bay) -> Result<(), String> {
        let data = self.0[1].trim_matches('\'').split('\\').skip(1).map(|byte| u8::from_str_radix(byte, 8).unwrap());
        let cdb: Vec<u8> = self.0[7..].iter().map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect();
        bay.by_hand(&cdb, &data.collect::<Vec<u8>>(), 0).map(drop)
    }

    fn mt(&self, bay: &mut Bay) -> Result<(), String> {
        let numbers: Vec<u32> = self.0[2..].iter().map(|word| word.parse().unwrap()).collect();
        match (self.0[1].as_str(), &numbers[..]) {
            ("rewind", []) => bay.by_hand(&cdb::REWIND, &[], 0).map(drop),
            ("seek", &[object]) => bay.by_hand(&cdb::locate_10(object, None), &[], 0).map(drop),
            ("partseek", &[partition, object]) => {
                bay.by_hand(&cdb::locate_10(object, Some(partition as u8)), &[], 0).map(drop)
            }
            (operation @ ("setblk" | "drvbuffer"), &[value]) => {
                let mut list = bay.by_hand(&[0x5A, 0, 0x0A, 0, 0, 0, 0, 0, 16, 0], &[], 16)?;
                (list[0], list[1], list[3]) = (0, 0, list[3] & 0x7F);
                match operation {
                    "setblk" => bytes::put(&mut list, 13..16, value.into()),
                    _ => list[3] = (value as u8) << 4,
                }
                select(bay, &list, false)
            }
            _ => Ok(()),
        }
    }
}

/// MODE SELECT with a list in the form of the 10-byte command.
fn select(bay: &mut Bay, list: &[u8], saves: bool) -> Result<(), String> {
    let ([high, low], flags) = ((list.len() as u16).to_be_bytes(), 0x10 | u8::from(saves));
    bay.by_hand(&[0x55, flags, 0, 0, 0, 0, 0, high, low, 0], list, 0).map(drop).or_else(|cause| {
        // The tools take `--six` for a device without the 10-byte command.
        let short = [&[0, list[2], list[3], list[7]], &list[8..]].concat();
        bay.by_hand(&[0x15, flags, 0, 0, short.len() as u8, 0], &short, 0).map(drop).map_err(|_| cause)
    })
}
