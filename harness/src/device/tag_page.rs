//! The Application Tag mode page, whose LBA ranges depend on the capacity.

use piconform_scsi::bytes;

const HEADER_LENGTH: usize = 16;
const DESCRIPTOR_LENGTH: usize = 24;
const LAST: u8 = 0x80;

fn descriptors(page: &[u8]) -> impl Iterator<Item = &[u8]> {
    page.get(HEADER_LENGTH..).unwrap_or_default().chunks_exact(DESCRIPTOR_LENGTH)
}

fn start(descriptor: &[u8]) -> u64 {
    bytes::get(descriptor, 8..16).unwrap_or(0)
}

fn end(descriptor: &[u8]) -> u64 {
    start(descriptor).saturating_add(bytes::get(descriptor, 16..24).unwrap_or(0))
}

/// The page `old`, with its ranges cut or stretched to end where those of the disk's present page do. Disks disagree on
/// whether that is at the last LBA or after it.
pub(super) fn fitted(old: &[u8], present: &[u8]) -> Vec<u8> {
    let (Some(header), Some(limit)) = (old.get(..HEADER_LENGTH), descriptors(present).map(end).max()) else {
        return old.to_vec();
    };
    let mut page = header.to_vec();
    for descriptor in descriptors(old) {
        let at = page.len();
        page.extend(descriptor);
        if descriptor[0] & LAST != 0 || end(descriptor) >= limit {
            page[at] |= LAST;
            bytes::put(&mut page[at..], 16..24, limit.saturating_sub(start(descriptor)));
            break;
        }
    }
    let length = page.len() as u64 - 4;
    bytes::put(&mut page, 2..4, length);
    page
}

#[cfg(test)]
mod tests {
    use super::*;

    fn page(ranges: &[(u8, u64, u64)]) -> Vec<u8> {
        let mut page = [&[0x4A, 0x02, 0, 12 + 24 * ranges.len() as u8][..], &[0; 12]].concat();
        for (at, &(tag, lba, count)) in ranges.iter().enumerate() {
            page.extend([if at + 1 == ranges.len() { LAST } else { 0 }, 0, 0, 0, 0, 0, 0, tag]);
            page.extend(lba.to_be_bytes().into_iter().chain(count.to_be_bytes()));
        }
        page
    }

    #[test]
    fn the_ranges_are_cut_or_stretched_and_keep_their_tags() {
        let old = page(&[(1, 0, 100), (2, 100, 900)]);
        assert_eq!(fitted(&old, &page(&[(9, 0, 50)])), page(&[(1, 0, 50)]));
        assert_eq!(fitted(&old, &page(&[(9, 0, 5), (8, 5, 1994)])), page(&[(1, 0, 100), (2, 100, 1899)]));
        assert_eq!(fitted(&old, &old), old);
    }
}
