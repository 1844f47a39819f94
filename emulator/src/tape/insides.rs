//! What a tape drive shows of its insides.

use super::Drive;
use super::medium::Object;
use super::pages::{CONFIGURATION, DATA_PROTECTION};
use crate::insides::{Cartridge, Insides};
use std::hash::{DefaultHasher, Hash, Hasher};

impl Drive {
    pub(super) fn look_inside(&self) -> Insides {
        let mut current_pages = Vec::new();
        for mut page in self.mode.pages.values().0 {
            if (page[0] & 0x3F, page[1]) == DATA_PROTECTION {
                for fields in self.nexuses.values().map(|nexus| nexus.fields).chain([self.initial_fields]) {
                    page[4..8].copy_from_slice(&fields.to_bytes());
                    current_pages.push(page.clone());
                }
                continue;
            }
            // ACTIVE PARTITION is a part of the position.
            if page[0] == CONFIGURATION.0 {
                page[3] = 0;
            }
            current_pages.push(page);
        }
        let mut contents = DefaultHasher::new();
        for object in self.tape.objects() {
            if let Object::Block(block) = object { Some(&block.data) } else { None }.hash(&mut contents);
        }
        let (partition, position) = (self.tape.partition(), self.tape.position());
        Insides {
            header: (self.mode.block_length, self.mode.buffered),
            current_pages,
            tape: Some(Cartridge { contents: contents.finish(), partition, position }),
            ..Insides::default()
        }
    }
}
