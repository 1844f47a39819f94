//! The bytes that give away a partition table, a file system, a volume or an archive.

/// A name, and the bytes at an offset that give it away.
type Signature = (&'static str, usize, &'static [u8]);

const DISK: &[Signature] = &[
    ("a GPT partition table", 512, b"EFI PART"),
    ("a GPT partition table", 4096, b"EFI PART"),
    ("a partition table or a FAT or NTFS file system", 510, b"\x55\xAA"),
    ("an ext file system", 0x438, b"\x53\xEF"),
    ("an XFS file system", 0, b"XFSB"),
    ("a Btrfs file system", 0x1_0040, b"_BHRfS_M"),
    ("an F2FS file system", 1024, b"\x10\x20\xF5\xF2"),
    ("an ISO 9660 file system", 0x8001, b"CD001"),
    ("a UDF file system", 0x8001, b"BEA01"),
    ("a SquashFS file system", 0, b"hsqs"),
    ("an HFS+ file system", 1024, b"H+\x00\x04"),
    ("an APFS container", 32, b"NXSB"),
    ("a JFS file system", 0x8000, b"JFS1"),
    ("a GFS2 file system", 0x1_0000, b"\x01\x16\x19\x70"),
    ("an Oracle ASM disk", 32, b"ORCLDISK"),
    ("a ZFS pool", 0x3FD8, b"\x11\x7A\x0C\xB1\x7A\xDA\x10\x02"),
    ("an LVM volume", 0, b"LABELONE"),
    ("an LVM volume", 512, b"LABELONE"),
    ("a LUKS volume", 0, b"LUKS\xBA\xBE"),
    ("a Linux RAID member", 0, b"\xFC\x4E\x2B\xA9"),
    ("a Linux RAID member", 4096, b"\xFC\x4E\x2B\xA9"),
    ("a bcache device", 4096 + 24, b"\xC6\x85\x73\xF6\x4E\x1A\x45\xCA"),
    ("a Ceph volume", 0, b"bluestore block device"),
    ("swap space", 4086, b"SWAPSPACE2"),
    ("swap space", 65526, b"SWAPSPACE2"),
];
/// How much of a disk's start holds all of these.
pub(super) const START_BYTES: usize = 0x1_1000;
/// How much of its end is looked at.
pub(super) const END_BYTES: usize = 1 << 17;

/// What stands at the start of some block near the end of a disk.
const DISK_END: &[Signature] = &[
    ("a GPT partition table", 0, b"EFI PART"),
    ("a Linux RAID member", 0, b"\xFC\x4E\x2B\xA9"),
    ("a DDF RAID member", 0, b"\xDE\x11\xDE\x11"),
];

const TAPE: &[Signature] = &[
    ("a volume label", 0, b"VOL1"),
    ("a volume label", 0, b"\xE5\xD6\xD3\xF1"),
    ("a tar archive", 257, b"ustar"),
    ("a cpio archive", 0, b"07070"),
    ("a Bacula volume", 12, b"BB0"),
    ("an Amanda label", 0, b"AMANDA:"),
    ("a Microsoft Tape Format label", 0, b"TAPE"),
];

fn recognise(signatures: &[Signature], data: &[u8]) -> Option<&'static str> {
    let found = signatures.iter().find(|(_, at, magic)| data.get(*at..).is_some_and(|rest| rest.starts_with(magic)));
    found.map(|&(name, ..)| name)
}

/// What a disk holds, going by the user data of its first and last blocks.
pub(super) fn on_disk(start: &[u8], end: &[u8], block_length: usize) -> Option<&'static str> {
    recognise(DISK, start).or_else(|| end.chunks(block_length).find_map(|block| recognise(DISK_END, block)))
}

/// What a tape holds, going by its first block.
pub(super) fn on_tape(block: &[u8]) -> Option<&'static str> {
    recognise(TAPE, block)
}
