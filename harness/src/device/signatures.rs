//! The signatures by which a partition table, a file system, a volume or an archive is recognised.

use std::ops::Range;

const KIB: u64 = 1024;
const MIB: u64 = 1 << 20;
/// How much of a disk's start is read: up to the second ZFS label's first uberblocks.
const START: u64 = 400 * KIB;
/// How much of its end is read, where RAID controllers and ZFS keep their labels.
const END: u64 = 512 * KIB;
/// The other offsets, between the start and the end, at which a signature can be.
const FAR_PLACES: [u64; 3] = [MIB, 2 * MIB, 4 * MIB];
const SWAP: &[u64] = &[4086, 8182, 16374, 32758, 65526];
const UFS: &[u64] = &[1372, 8 * KIB + 1372, 64 * KIB + 1372, 256 * KIB + 1372];

/// Where a signature is looked for.
enum Place {
    At(&'static [u64]),
    /// In each 512-byte sector of this range, at this offset.
    Sectors(Range<u64>, u64),
    /// In each 512-byte sector and each logical block near the end of the disk, at this offset.
    NearEnd(u64),
}

use Place::{At, NearEnd, Sectors};

/// A name, where to look, and the byte strings of which any one identifies it.
type Signature = (&'static str, Place, &'static [&'static [u8]]);

const LINUX_RAID: &[&[u8]] = &[b"\xFC\x4E\x2B\xA9", b"\xA9\x2B\x4E\xFC"];
const ZFS_UBERBLOCK: &[&[u8]] = &[b"\x0C\xB1\xBA\x00\x00\x00\x00\x00", b"\x00\x00\x00\x00\x00\xBA\xB1\x0C"];
const LUKS_SECOND_HEADER: &[u64] = &[16 * KIB, 32 * KIB, 64 * KIB, 128 * KIB, 256 * KIB, MIB, 2 * MIB, 4 * MIB];

/// The first match names the contents, so the specific signatures come before that of a boot sector.
#[rustfmt::skip]
const DISK: &[Signature] = &[
    ("a GPT partition table", At(&[512, 4096]), &[b"EFI PART"]),
    ("a GPT partition table", NearEnd(0), &[b"EFI PART"]),
    ("a BitLocker volume", At(&[3]), &[b"-FVE-FS-", b"MSWIN4.1"]),
    ("an NTFS, exFAT or ReFS file system", At(&[3]), &[b"NTFS    ", b"EXFAT   ", b"ReFS\0"]),
    ("a FAT file system", At(&[54, 82]), &[b"FAT12   ", b"FAT16   ", b"FAT32   ", b"FAT     ", b"MSDOS", b"MSWIN"]),
    ("a partition table or a boot sector", At(&[510]), &[b"\x55\xAA"]),
    ("an Apple partition table", At(&[0]), &[b"ER\x02\x00", b"ER\x08\x00", b"ER\x10\x00"]),
    ("a BSD partition table", At(&[64, 128, 512]), &[b"\x57\x45\x56\x82"]),
    ("a Sun partition table", At(&[508]), &[b"\xDA\xBE"]),
    ("an SGI or AIX partition table", At(&[0]), &[b"\x0B\xE5\xA9\x41", b"\xC9\xC2\xD4\xC1"]),

    ("an ext file system", At(&[1080]), &[b"\x53\xEF"]),
    ("an XFS file system", At(&[0]), &[b"XFSB", b"EXFS"]),
    ("an XFS log", Sectors(0..256 * KIB, 0), &[b"\xFE\xED\xBA\xBE"]),
    ("a Btrfs file system", At(&[64, 64 * KIB + 64]), &[b"_BHRfS_M"]),
    ("a ZFS pool", At(&[0x3FD8]), &[b"\x11\x7A\x0C\xB1\x7A\xDA\x10\x02"]),
    ("a ZFS pool", Sectors(128 * KIB..START, 0), ZFS_UBERBLOCK),
    ("a ZFS pool", NearEnd(0), ZFS_UBERBLOCK),
    ("an F2FS file system", At(&[1024]), &[b"\x10\x20\xF5\xF2"]),
    ("an EROFS file system", At(&[1024]), &[b"\xE2\xE1\xF5\xE0"]),
    ("an ISO 9660 or UDF file system", At(&[32769]), &[b"CD001", b"BEA01", b"BOOT2", b"CDW02", b"NSR02", b"NSR03", b"TEA01"]),
    ("a High Sierra file system", At(&[32777]), &[b"CDROM"]),
    ("a SquashFS file system", At(&[0]), &[b"hsqs", b"sqsh"]),
    ("a cramfs or romfs file system", At(&[0]), &[b"\x45\x3D\xCD\x28", b"\x28\xCD\x3D\x45", b"-rom1fs-"]),
    ("an HFS or HFS+ file system", At(&[1024]), &[b"H+", b"HX", b"BD"]),
    ("an APFS container", At(&[32]), &[b"NXSB"]),
    ("a JFS file system", At(&[32 * KIB]), &[b"JFS1"]),
    ("an HPFS file system", At(&[8 * KIB]), &[b"\x49\xE8\x95\xF9"]),
    ("a ReiserFS file system", At(&[8212, 8244, 64 * KIB, 65588]), &[b"ReIsEr"]),
    ("a GFS file system", At(&[64 * KIB]), &[b"\x01\x16\x19\x70"]),
    ("an OCFS file system", At(&[KIB, 2 * KIB, 4 * KIB, 8 * KIB]), &[b"OCFSV2", b"OracleCFS"]),
    ("a NILFS file system", At(&[1030]), &[b"\x34\x34"]),
    ("a Minix file system", At(&[1040]), &[b"\x7F\x13", b"\x8F\x13", b"\x13\x7F", b"\x13\x8F", b"\x68\x24", b"\x78\x24", b"\x24\x68", b"\x24\x78"]),
    ("a Minix file system", At(&[1048]), &[b"\x5A\x4D", b"\x4D\x5A"]),
    ("a UFS file system", At(UFS), &[b"\x54\x19\x01\x00", b"\x00\x01\x19\x54", b"\x19\x01\x54\x19", b"\x19\x54\x01\x19"]),
    ("a System V file system", At(&[1016, 9 * KIB + 1016, 15 * KIB + 1016, 18 * KIB + 1016]), &[b"\x20\x7E\x18\xFD", b"\xFD\x18\x7E\x20"]),
    ("a Xenix file system", At(&[2 * KIB]), &[b"+UD", b"DU+"]),
    ("a Veritas file system", At(&[KIB, 8 * KIB]), &[b"\xF5\xFC\x01\xA5", b"\xA5\x01\xFC\xF5"]),
    ("an NSS pool", At(&[4 * KIB]), &[b"SPB5"]),
    ("a UBI volume", At(&[0]), &[b"UBI#", b"\x31\x18\x10\x06"]),
    ("a BFS file system", At(&[0]), &[b"\xCE\xFA\xAD\x1B"]),
    ("a BeFS file system", At(&[32, 544]), &[b"BFS1", b"1SFB"]),
    ("a zonefs file system", At(&[0]), &[b"SFOZ"]),
    ("a VMFS volume", At(&[MIB, 2 * MIB]), &[b"\x0D\xD0\x01\xC0", b"\x5E\xF1\xAB\x2F"]),
    ("a bcache or bcachefs device", At(&[4120]), &[b"\xC6\x85\x73\xF6"]),
    ("swap space", At(SWAP), &[b"SWAPSPACE2", b"SWAP-SPACE"]),
    ("a hibernated system", At(SWAP), &[b"S1SUSPEND", b"S2SUSPEND", b"ULSUSPEND", b"LINHIB0001"]),
    ("a hibernated system", At(&[0]), &[b"\xED\xC3\x02\xE9\x98\x56\xE5\x0C"]),

    ("an LVM volume", Sectors(0..2 * KIB, 0), &[b"LABELONE"]),
    ("an LVM volume", Sectors(0..2 * KIB, 24), &[b"LVM2 001"]),
    ("an LVM volume", At(&[0]), &[b"HM"]),
    ("a LUKS volume", At(&[0]), &[b"LUKS\xBA\xBE"]),
    ("a LUKS volume", At(LUKS_SECOND_HEADER), &[b"SKUL\xBA\xBE"]),
    ("a device-mapper snapshot, verity or integrity volume", At(&[0]), &[b"SnAp", b"verity\0\0", b"integrt\0"]),
    ("a VDO volume", At(&[0]), &[b"dmvdo001"]),
    ("a Stratis pool", At(&[516, 4612]), &[b"!Stra0tis"]),
    ("an mpool volume", At(&[0]), &[b"mpoolDev"]),
    ("a Ceph volume", At(&[0]), &[b"bluestore block device"]),
    ("an Oracle ASM disk", At(&[32]), &[b"ORCLDISK"]),
    ("a DRBD volume", At(&[0]), &[b"$DRBDmgr=q", b"DRBDdlh*"]),
    ("a DRBD volume", NearEnd(60), &[b"\x83\x74\x02\x6B", b"\x83\x74\x02\x6C", b"\x83\x74\x02\x6D"]),

    ("a Linux RAID member", At(&[0, 4 * KIB]), LINUX_RAID),
    ("a Linux RAID member", NearEnd(0), LINUX_RAID),
    ("a DDF RAID member", NearEnd(0), &[b"\xDE\x11\xDE\x11", b"\x11\xDE\x11\xDE"]),
    ("an Intel RAID member", NearEnd(0), &[b"Intel Raid ISM Cfg Sig. "]),
    ("an LSI RAID member", NearEnd(0), &[b"$XIDE$"]),
    ("an NVIDIA RAID member", NearEnd(0), &[b"NVIDIA"]),
    ("a Promise RAID member", NearEnd(0), &[b"Promise Technology, Inc."]),
    ("a HighPoint RAID member", NearEnd(0), &[b"\xF3\x16\x78\x5A", b"\xFD\x16\x78\x5A"]),
    ("a HighPoint RAID member", At(&[4640]), &[b"\xF0\x16\x78\x5A", b"\xFD\x16\x78\x5A"]),
    ("an Adaptec RAID member", NearEnd(0), &[b"\x37\xFC\x4D\x1E"]),
    ("a Silicon Image RAID member", NearEnd(96), &[b"\x00\x00\x00\x2F"]),
];

/// Signatures so short that they count only in the last 512 bytes.
const LAST_SECTOR: &[(&str, &[u8])] = &[("a VIA RAID member", b"\x55\xAA"), ("a JMicron RAID member", b"JM")];

const TAPE: &[(&str, usize, &[&[u8]])] = &[
    ("a volume label", 0, &[b"VOL1", b"\xE5\xD6\xD3\xF1"]),
    ("a tar archive", 257, &[b"ustar"]),
    ("a cpio archive", 0, &[b"07070", b"\xC7\x71", b"\x71\xC7"]),
    ("a dump archive", 24, &[b"\x6C\xEA\x00\x00", b"\x00\x00\xEA\x6C", b"\x19\x01\x54\x19"]),
    ("an xfsdump archive", 0, &[b"xFSdump0"]),
    ("a ZFS stream", 8, &[b"\xAC\xCB\xBA\xF5\x02\x00\x00\x00"]),
    ("a Btrfs stream", 0, &[b"btrfs-stream"]),
    ("compressed data", 0, &[b"\x1F\x8B\x08", b"\x1F\x9D\x90", b"BZh", b"\xFD7zXZ\0", b"\x28\xB5\x2F\xFD"]),
    ("compressed data", 0, &[b"\x04\x22\x4D\x18", b"LZIP", b"\x89LZO"]),
    ("a zip, 7z, RAR or dar archive", 0, &[b"PK\x03\x04", b"7z\xBC\xAF\x27\x1C", b"Rar!\x1A\x07", b"\0\0\0\x7B"]),
    ("encrypted data", 0, &[b"Salted__", b"age-encryption.org", b"-----BEGIN ", b"\x8C\x0D\x04", b"LUKS\xBA\xBE"]),
    ("a Bacula volume", 12, &[b"BB0"]),
    ("an Amanda label", 0, &[b"AMANDA:"]),
    ("a Microsoft Tape Format label", 0, &[b"TAPE"]),
];

/// The parts of a disk's user data in which signatures stand.
pub(super) struct Sample {
    size: u64,
    block_length: u64,
    /// The data that has been read, each part with its byte offset.
    parts: Vec<(u64, Vec<u8>)>,
}

impl Sample {
    pub fn new(size: u64, block_length: u64) -> Self {
        Self { size, block_length, parts: Vec::new() }
    }

    /// The bytes to read.
    pub fn places(&self) -> Vec<Range<u64>> {
        let far = FAR_PLACES.into_iter().filter(|&place| place < self.size).map(|place| place..place + 16);
        [0..START.min(self.size), self.size.saturating_sub(END)..self.size].into_iter().chain(far).collect()
    }

    /// Adds data that has been read. Parts come in the order of their offsets.
    pub fn add(&mut self, offset: u64, mut data: Vec<u8>) {
        match self.parts.last_mut() {
            Some((start, part)) if start.saturating_add(part.len() as u64) == offset => part.append(&mut data),
            _ => self.parts.push((offset, data)),
        }
    }

    fn has(&self, offset: u64, magic: &[u8]) -> bool {
        self.parts.iter().any(|(start, part)| {
            let rest = offset.checked_sub(*start).and_then(|at| part.get(usize::try_from(at).ok()?..));
            rest.is_some_and(|rest| rest.starts_with(magic))
        })
    }

    fn offsets(&self, place: &Place) -> Vec<u64> {
        let back_in_steps = |step: u64| (1..=END / step).filter_map(move |count| self.size.checked_sub(count * step));
        match place {
            At(offsets) => offsets.to_vec(),
            Sectors(range, offset) => range.clone().step_by(512).map(|sector| sector + offset).collect(),
            NearEnd(offset) => {
                back_in_steps(512).chain(back_in_steps(self.block_length)).map(|sector| sector + offset).collect()
            }
        }
    }
}

/// What a disk holds.
pub(super) fn on_disk(sample: &Sample) -> Option<&'static str> {
    let is_there = |(_, place, magics): &&Signature| {
        sample.offsets(place).into_iter().any(|offset| magics.iter().any(|magic| sample.has(offset, magic)))
    };
    let last = || LAST_SECTOR.iter().find(|(_, magic)| sample.has(sample.size.saturating_sub(512), magic));
    DISK.iter().find(is_there).map(|signature| signature.0).or_else(|| last().map(|signature| signature.0))
}

/// What a tape holds, going by its first block.
pub(super) fn on_tape(block: &[u8]) -> Option<&'static str> {
    let is_there = |at: usize, magic: &[u8]| block.get(at..).is_some_and(|rest| rest.starts_with(magic));
    let found = TAPE.iter().find(|(_, at, magics)| magics.iter().any(|magic| is_there(*at, magic)));
    found.map(|signature| signature.0).or_else(|| is_old_tar(block).then_some("a tar archive"))
}

/// The tar format from before POSIX has no signature, but its header has a checksum.
fn is_old_tar(block: &[u8]) -> bool {
    const CHECKSUM: Range<usize> = 148..156;
    let Some(header) = block.get(..512) else {
        return false;
    };
    let sum: u32 = (0..512).map(|at| u32::from(if CHECKSUM.contains(&at) { b' ' } else { header[at] })).sum();
    u32::from_str_radix(String::from_utf8_lossy(&header[CHECKSUM]).trim_matches([' ', '\0']), 8) == Ok(sum)
}
