//! The tape: partitions of blocks and filemarks, the position, and the write buffer in front of it.

use super::protection::{Crc, Method};
use super::settings::Settings;
use std::collections::VecDeque;
use std::sync::Arc;

/// Each logical object uses at least this many bytes, so that the capacity also limits the number of objects.
const MIN_FOOTPRINT: u64 = 256;

/// The method of the CRC that the drive records when the host sends none.
const NATIVE: Method = Method::ReedSolomon;

/// A recorded block.
#[derive(Debug)]
pub(crate) struct Block {
    pub(super) data: Vec<u8>,
    /// The method that the host protected it with.
    pub(super) method: Option<Method>,
    pub(super) crc: Crc,
}

impl Block {
    pub(super) fn new(data: Vec<u8>, method: Option<Method>) -> Self {
        Self { crc: method.unwrap_or(NATIVE).crc(&data), data, method }
    }

    pub(super) fn is_intact(&self) -> bool {
        self.method.unwrap_or(NATIVE).crc(&self.data) == self.crc
    }
}

/// A logical object.
#[derive(Clone, Debug)]
pub(super) enum Object {
    Block(Arc<Block>),
    Filemark,
}

impl Object {
    fn length(&self) -> u64 {
        match self {
            Self::Block(block) => block.data.len() as u64,
            Self::Filemark => 0,
        }
    }

    fn footprint(&self) -> u64 {
        self.length().max(MIN_FOOTPRINT)
    }

    fn is_filemark(&self) -> bool {
        matches!(self, Self::Filemark)
    }
}

impl From<Block> for Object {
    fn from(block: Block) -> Self {
        Self::Block(Arc::new(block))
    }
}

#[derive(Clone, Debug)]
struct Record {
    object: Object,
    /// How much of the partition is used up to the end of this object.
    end: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Direction {
    Forward,
    Backward,
}

impl Direction {
    pub(super) fn opposite(self) -> Self {
        if self == Self::Forward { Self::Backward } else { Self::Forward }
    }
}

/// The partition has no room for the object.
pub(super) struct Full;

/// A cartridge in a drive.
#[derive(Debug)]
pub(crate) struct Tape {
    partitions: Vec<Vec<Record>>,
    partition: usize,
    /// The next object on the medium. While the buffer holds anything, this is the end of data.
    head: usize,
    buffer: VecDeque<Object>,
    buffered_footprint: u64,
    buffer_size: u64,
    capacity: u64,
}

impl Tape {
    pub(super) fn new(settings: &Settings) -> Self {
        let mut tape = Self {
            partitions: vec![Vec::new(); settings.partitions.into()],
            partition: 0,
            head: 0,
            buffer: VecDeque::new(),
            buffered_footprint: 0,
            buffer_size: settings.buffer.into(),
            capacity: settings.capacity.into(),
        };
        if let Some(volume) = &settings.label {
            let label = format!("VOL1{volume:<75}4");
            for data in [label.into_bytes(), b"archived data\n".repeat(64)] {
                tape.record(Block::new(data, None).into());
                tape.record(Object::Filemark);
            }
        }
        tape.seek(settings.position.into());
        tape
    }

    /// The objects of all partitions, and then those in the buffer.
    #[cfg(feature = "insides")]
    pub(super) fn objects(&self) -> impl Iterator<Item = &Object> {
        self.partitions.iter().flatten().map(|record| &record.object).chain(&self.buffer)
    }

    fn records(&self) -> &[Record] {
        &self.partitions[self.partition]
    }

    pub(super) fn partition(&self) -> u8 {
        self.partition as u8
    }

    /// The position as the host sees it, which counts buffered objects.
    pub(super) fn position(&self) -> u64 {
        (self.head + self.buffer.len()) as u64
    }

    /// The identifier of the first object that has not reached the medium.
    pub(super) fn head(&self) -> u64 {
        self.head as u64
    }

    /// The number of filemarks before the position.
    pub(super) fn file(&self) -> u64 {
        let passed = self.records()[..self.head].iter().map(|record| &record.object).chain(&self.buffer);
        passed.filter(|object| object.is_filemark()).count() as u64
    }

    /// The identifier of the first object of a file.
    pub(super) fn start_of_file(&self, file: u64) -> Option<u64> {
        let ends = (1..).zip(self.records()).filter(|(_, record)| record.object.is_filemark()).map(|(after, _)| after);
        std::iter::once(0).chain(ends).nth(usize::try_from(file).ok()?)
    }

    fn used_on_medium(&self) -> u64 {
        self.records()[..self.head].last().map_or(0, |record| record.end)
    }

    /// Whether a write would append, and so overwrite nothing.
    pub(super) fn is_at_end(&self) -> bool {
        self.head() >= self.records().len() as u64
    }

    pub(super) fn is_past_early_warning(&self) -> bool {
        self.used_on_medium() + self.buffered_footprint > self.capacity - self.capacity / 16
    }

    /// Takes an object into the buffer. Whatever followed the position is gone.
    pub(super) fn write(&mut self, object: Object) -> Result<(), Full> {
        if self.used_on_medium() + self.buffered_footprint + object.footprint() > self.capacity {
            return Err(Full);
        }
        self.erase();
        self.buffered_footprint += object.footprint();
        self.buffer.push_back(object);
        self.drain_to(self.buffer_size);
        Ok(())
    }

    /// Makes the position of the head the end of data.
    pub(super) fn erase(&mut self) {
        self.partitions[self.partition].truncate(self.head);
    }

    pub(super) fn flush(&mut self) {
        self.drain_to(0);
    }

    pub(super) fn lose_buffer(&mut self) {
        self.buffer.clear();
        self.buffered_footprint = 0;
    }

    fn drain_to(&mut self, footprint: u64) {
        while self.buffered_footprint > footprint
            && let Some(object) = self.unbuffer(Direction::Forward)
        {
            self.record(object);
        }
    }

    fn record(&mut self, object: Object) {
        let end = self.used_on_medium() + object.footprint();
        self.partitions[self.partition].push(Record { object, end });
        self.head += 1;
    }

    /// Takes an object out of the buffer: forward the oldest, backward the newest.
    pub(super) fn unbuffer(&mut self, direction: Direction) -> Option<Object> {
        let object = if direction == Direction::Forward { self.buffer.pop_front() } else { self.buffer.pop_back() }?;
        self.buffered_footprint -= object.footprint();
        Some(object)
    }

    /// The buffered object with this identifier.
    pub(super) fn buffered(&self, identifier: u64) -> Option<Object> {
        self.buffer.get(usize::try_from(identifier.checked_sub(self.head())?).ok()?).cloned()
    }

    pub(super) fn buffered_bytes(&self) -> u64 {
        self.buffer.iter().map(Object::length).sum()
    }

    /// Moves over one object. `None` at the end of data or the beginning of the partition.
    pub(super) fn step(&mut self, direction: Direction) -> Option<Object> {
        self.flush();
        let forward = direction == Direction::Forward;
        let at = if forward { self.head } else { self.head.checked_sub(1)? };
        let object = self.records().get(at)?.object.clone();
        self.head = at + usize::from(forward);
        Some(object)
    }

    /// Moves to an object, or to the end of data if that comes first. Says whether it got there.
    pub(super) fn seek(&mut self, identifier: u64) -> bool {
        self.flush();
        self.head = identifier.min(self.records().len() as u64) as usize;
        self.head() == identifier
    }

    /// Moves to the beginning of a partition. Says whether there is one.
    pub(super) fn enter(&mut self, partition: u8) -> bool {
        let exists = usize::from(partition) < self.partitions.len();
        if exists {
            self.flush();
            (self.partition, self.head) = (partition.into(), 0);
        }
        exists
    }
}
