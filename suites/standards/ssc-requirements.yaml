# The rules for tape drives, each once and in our own words.
#
# No ratified text of SSC was at hand, so a rule is confirmed where a vendor's manual, a proposal that the manuals bear
# out, or several decoders give it. docs/contributing/rules-tape.md names the sources in full.
version: 1

requirements:
  # Blocks and filemarks
  ssc/data:
    level: shall
    source: IBM LTO SCSI Reference, chapter 4
    rule: Blocks and filemarks are read back as they were written, in order, in fixed and in variable length.
  ssc/zero-length:
    level: shall
    source: IBM LTO SCSI Reference, chapter 4
    rule: A length or a count of zero ends with GOOD, and neither moves nor changes the tape.
  ssc/write-ends-data:
    level: shall
    source: IBM LTO SCSI Reference, chapter 4
    rule: The data ends behind the object that was written last. A write or an erase keeps what stands before it.
  ssc/short-erase:
    level: shall
    confirmed: false
    source: IBM LTO SCSI Reference, chapter 4. By Oracle's manual, a T10000 does nothing
    rule: After an ERASE without LONG, the data ends where the erase began.
  ssc/fixed-bit:
    level: shall
    source: IBM LTO SCSI Reference, chapter 4
    rule: >-
      FIXED together with SILI, or with a block length of zero, is refused with 05/24/00, and the tape stays where it
      is.
  ssc/wrong-length:
    level: shall
    source: IBM LTO SCSI Reference, chapter 4
    rule: >-
      A block of another length ends a read with 00/00/00 and ILI, behind that block. INFORMATION is the length asked for
      less the real one, or with FIXED the blocks not read whole.
  ssc/sili:
    level: shall
    source: IBM LTO SCSI Reference, chapter 4
    rule: SILI hides a block that is too short. While the block length is zero, it also hides one that is too long.
  ssc/sili-long-block:
    level: shall
    confirmed: false
    source: IBM's and Oracle's manuals. By HP's LTO-2 and LTO-3 guides, SILI hides any wrong length
    rule: While the block length is not zero, a block that is too long is reported in spite of SILI.
  ssc/filemark:
    level: shall
    source: IBM LTO SCSI Reference, chapter 4
    rule: A read that meets a filemark ends behind it, with 00/00/01, FILEMARK, and what was not read in INFORMATION.
  ssc/end-of-data:
    level: shall
    source: IBM LTO SCSI Reference, chapter 4
    rule: A read that meets the end of data stays there, with 08/00/05 and what was not read in INFORMATION.
  ssc/early-warning:
    level: shall
    source: IBM LTO SCSI Reference, chapter 4
    rule: >-
      A write past early warning is recorded, and ends with 00/00/02 or 00/00/00 and EOM. With variable length nothing
      is left over.
  ssc/end-of-medium:
    level: shall
    source: IBM LTO SCSI Reference, chapter 4
    rule: >-
      Early warning comes before the physical end. There a write ends with 0D/00/02, EOM, and its length in INFORMATION.
  ssc/block-limits:
    level: shall
    source: 07-374r2 4.2.23.3; the reply's layout from FreeBSD and Wireshark
    rule: >-
      READ BLOCK LIMITS returns six bytes, with a minimum of at least 1, and a maximum that is not below it unless it is
      zero.
  ssc/outside-limits:
    level: shall
    confirmed: false
    source: SSC, from memory
    rule: A block whose length is outside the reported limits is refused with 05/24/00.

  # Moving
  ssc/position:
    level: shall
    source: The layouts of READ POSITION in FreeBSD and Wireshark
    rule: >-
      READ POSITION counts each block and filemark from 0, and the filemarks passed. It sets BOP at the beginning alone.
  ssc/position-length:
    level: shall
    confirmed: false
    source: SSC, from memory
    rule: The short and long forms of READ POSITION refuse an allocation length other than zero with 05/24/00.
  ssc/space:
    level: shall
    source: IBM LTO SCSI Reference, chapter 4; HP LTO-5 Host Interface Guide
    rule: >-
      SPACE passes the given number of blocks or filemarks in either direction, or goes to a run of filemarks or to the
      end of data.
  ssc/space-stops:
    level: shall
    source: IBM LTO SCSI Reference, chapter 4; HP LTO-5 Host Interface Guide
    rule: >-
      SPACE over blocks stops past a filemark with 00/00/01. Any SPACE stops at the end of data with 08/00/05, and at the
      beginning with 00/00/04 and EOM. At a filemark and at the beginning, INFORMATION has the size of the count that
      is left.
  ssc/space-end-residue:
    level: shall
    confirmed: false
    source: IBM LTO SCSI Reference, chapter 4. HP's LTO-3 guide promises a true residue only under NO SENSE
    rule: When SPACE stops at the end of data, INFORMATION has the count that is left.
  ssc/locate:
    level: shall
    source: IBM LTO SCSI Reference, chapter 4; the layouts in FreeBSD and Wireshark
    rule: >-
      LOCATE goes to the object, the file or the end of data that it names. Beyond the data it stops at the end, with
      08/00/05.
  ssc/partitions:
    level: shall
    source: The layouts of LOCATE and READ POSITION in FreeBSD and Wireshark
    rule: Each partition has its own objects. LOCATE changes to the one that it names only if CP is set.
  ssc/read-reverse:
    level: shall
    confirmed: false
    source: SSC, from memory
    rule: >-
      READ REVERSE sends the blocks before the position, nearest first, and backwards unless BYTORD is set. It stops before
      a filemark with 00/00/01, and at the beginning with 00/00/04.

  # VERIFY and RECOVER BUFFERED DATA
  ssc/verify:
    level: shall
    source: Oracle T10000 Interface Reference; IBM's description of VERIFY
    rule: VERIFY moves over blocks as READ does, and stops as it does at a wrong length, a filemark and the end of data.
  ssc/verify-compare:
    level: shall
    source: IBM's description of VERIFY; 07-374r2 4.2.23.5
    rule: With BYTCMP, VERIFY ends with GOOD if the data sent equals that on the tape, and only then.
  ssc/miscompare-sense:
    level: shall
    confirmed: false
    source: SSC, from memory
    rule: Data that differs is reported with 0E/1D/00.
  ssc/verify-to-end:
    level: shall
    source: Oracle T10000 Interface Reference; IBM's description of VERIFY
    rule: With VTE, VERIFY ignores its length and crosses filemarks. It ends with GOOD at the end of data.
  ssc/verify-files:
    level: shall
    source: Oracle T10000 Interface Reference; IBM's description of VERIFY
    rule: With VBF, VERIFY's length counts filemarks. If the data ends first, it reports 08/00/05.
  ssc/verify-bits:
    level: shall
    confirmed: false
    source: Oracle's and IBM's manuals forbid the combinations. The drive's answer is from memory
    rule: VERIFY refuses VTE with VBF, and BYTCMP with either, with 05/24/00.
  ssc/recover:
    level: shall
    source: Fujitsu M2488 guide; 07-374r2 4.2.23.4
    rule: >-
      RECOVER BUFFERED DATA sends unwritten blocks as READ would. Asked for more than there are, it ends with NO SENSE.
  ssc/recover-details:
    level: shall
    confirmed: false
    source: SSC, from memory
    rule: RECOVER BUFFERED DATA sends the oldest block first, or with ROBO the newest, and sets EOM when none is left.

  # Logical block protection: discovery and the mode page
  ssc/lbp-claims:
    level: shall
    editions: ssc4
    source: IBM LTO SCSI Reference; sg3_utils; 07-374r2 4.2.23.1
    rule: >-
      A drive has logical block protection, and its mode page, if and only if it sets PROTECT. Its VPD page 86h, if it
      has one, then reports SPT 001b.
  ssc/lbp-extended-inquiry:
    level: shall
    confirmed: false
    editions: ssc4
    source: IBM LTO SCSI Reference. Oracle's manual seems to have no such page
    rule: A drive with logical block protection has VPD page 86h.
  ssc/lbp-methods-page:
    level: shall
    editions: ssc4
    source: The layout of VPD page B5h in sg3_utils and mhvtl
    rule: >-
      VPD page B5h, if there is one, has whole descriptors. They give the methods, lengths and flags that the drive
      really takes.
  ssc/lbp-page-format:
    level: shall
    source: 07-374r2 table x5; Oracle T10000 Interface Reference
    rule: The Control Data Protection page is subpage F0h of page 0Ah, with SPF set and a page length of at least 4.
  ssc/lbp-page:
    level: shall
    source: 07-374r2 8.3.9; Oracle T10000 Interface Reference; sdparm
    rule: The page keeps and reports the settings that it has accepted, until they are changed or the drive is reset.
  ssc/lbp-flags:
    level: shall
    source: 07-374r2 4.2.23.5 to 4.2.23.7; IBM LTO SCSI Reference
    rule: >-
      A drive that has a method offers it for writes and for reads, each alone too. If it has RECOVER BUFFERED DATA, it
      offers RBDP.
  ssc/lbp-unknown-method:
    level: shall
    source: 07-374r2 table x6; measurements of an HP LTO-6
    rule: A method that the drive lacks is refused with ILLEGAL REQUEST.
  ssc/lbp-length:
    level: shall
    source: 07-374r2 8.3.9; Oracle T10000 Interface Reference
    rule: Methods 01h and 02h are not set with a length other than 4.
  ssc/lbp-page-sense:
    level: shall
    confirmed: false
    source: SPC's rules for MODE SELECT, from memory
    rule: A wrong method or length is refused with 05/26/00.
  ssc/lbp-fixed-bits:
    level: shall
    source: IBM LTO SCSI Reference, chapter 4
    rule: A change to a bit of the page that is not changeable is refused with 05/26/00. Byte 7 has a rule of its own.
  ssc/lbp-fixed-byte-7:
    level: shall
    confirmed: false
    source: IBM LTO SCSI Reference, chapter 4. Oracle's manual of 2011 has a field there whose values are ignored
    rule: A change to a bit of byte 7 that is not changeable is refused too.
  ssc/lbp-refused-unchanged:
    level: shall
    source: Measurements of an HP LTO-6; IBM LTO SCSI Reference, chapter 4
    rule: A refused MODE SELECT changes neither the field that is wrong nor any behind it.
  ssc/lbp-refused-whole:
    level: shall
    confirmed: false
    source: IBM LTO SCSI Reference, chapter 4. By HP's guides, the fields before the wrong one take effect
    rule: A refused MODE SELECT does not change the fields before the wrong one either.
  ssc/lbp-off-flags:
    level: shall
    confirmed: false
    source: Oracle T10000 Interface Reference, which does not say how a drive answers
    rule: Without a method no flag is set. The drive refuses such a page, or clears the flags.
  ssc/lbp-not-saved:
    level: shall
    confirmed: false
    editions: ssc4
    source: Three vendors' drives do so, but 07-374r2 table x5 has a PS bit
    rule: The page cannot be saved, and protection is off by default.
  ssc/lbp-per-nexus:
    level: shall
    source: 07-374r2 8.3.9; IBM LTO SCSI Reference
    rule: Each I_T nexus has its own page, which alone governs its transfers.

  # Logical block protection: transfers
  ssc/lbp-write-good:
    level: shall
    source: 07-374r2 4.2.23.3 and 4.2.23.5; ECMA-319 and RFC 3720 as LTFS and CTA implement them
    rule: >-
      With LBP_W, each block carries the method's CRC, which counts in its length. A block with the right CRC is
      recorded.
  ssc/lbp-write-check:
    level: shall
    source: 07-374r2 4.2.23.5; IBM LTO SCSI Reference; Oracle T10000 Interface Reference
    rule: >-
      With LBP_W, a wrong or missing CRC in any block is reported, at once or by the time that the buffer is written
      out.
  ssc/lbp-write-sense:
    level: shall
    source: IBM LTO SCSI Reference; Oracle T10000 Interface Reference; LTFS
    rule: A write with a wrong CRC is reported with 04/10/01.
  ssc/lbp-write-timing:
    level: shall
    confirmed: false
    source: Oracle T10000 Interface Reference (2011) for unbuffered writes; the rest from memory
    rule: >-
      An unbuffered write reports its own wrong CRC. The error is marked as deferred if, and only if, a later command
      reports it.
  ssc/lbp-not-recorded:
    level: shall
    source: 07-374r2 4.2.23.5; IBM LTO SCSI Reference; measurements of an HP LTO-6
    rule: >-
      A block with a wrong CRC does not reach the tape, and no later block of its command takes its place. Those of
      earlier commands do reach it.
  ssc/lbp-error-clears:
    level: shall
    confirmed: false
    source: Inferred. IBM's manual lets some hardware errors persist
    rule: Once a wrong CRC has been reported, the drive can be moved back and used again.
  ssc/lbp-no-room:
    level: shall
    confirmed: false
    source: Inferred from 07-374r2 4.2.23.3. No source gives the answer
    rule: With LBP_W, a block of 1 to 4 bytes has no room for data. It is refused with 05/24/00 or 04/10/01.
  ssc/lbp-independent:
    level: shall
    source: 07-374r2 4.2.23.2 and 8.3.9; IBM LTO SCSI Reference; measurements of an HP LTO-6
    rule: >-
      Each flag governs its own commands alone, and without it a block is all data. A block that was written with any
      method, or none, can be read with any other.
  ssc/lbp-read:
    level: shall
    source: 07-374r2 4.2.23.3 and 4.2.23.6; IBM LTO SCSI Reference; Oracle T10000 Interface Reference
    rule: >-
      With LBP_R, READ and READ REVERSE send each block with the method's CRC, which counts in its length.
      Nothing follows the CRC.
  ssc/lbp-wrong-length:
    level: shall
    source: Oracle T10000 Interface Reference (2011); IBM LTO SCSI Reference
    rule: With LBP_R, the rules for a block of the wrong length count the CRC as part of the block.
  ssc/lbp-residue:
    level: shall
    confirmed: false
    source: Inferred from the IBM LTO SCSI Reference. mhvtl differs
    rule: With LBP_R, a read that meets a filemark or the end of data has its whole length left over.
  ssc/lbp-truncation:
    level: shall
    source: Oracle T10000 Interface Reference (2011); mhvtl
    rule: With LBP_R, a block that is longer than the read is simply cut off.
  ssc/lbp-verify:
    level: shall
    source: 07-374r2 4.2.23.5
    rule: With LBP_W and BYTCMP, VERIFY takes each block with its CRC, and checks that before it compares.
  ssc/lbp-verify-sense:
    level: shall
    confirmed: false
    source: SSC, from memory
    rule: VERIFY reports a wrong CRC from the host with 04/10/01.
  ssc/lbp-verify-length:
    level: shall
    confirmed: false
    source: 07-374r2 4.2.23.6 leaves it open
    rule: Without BYTCMP, VERIFY takes a block's length either with its CRC or without.
  ssc/lbp-verify-method:
    level: shall
    confirmed: false
    editions: ssc4
    source: Oracle T10000 Interface Reference. The bit has no effect on IBM LTO, and the trigger is from memory
    rule: >-
      With VLBPM, a block that was written with the page's method passes. Another passes too, or is reported with 10/05.
  ssc/lbp-recover:
    level: shall
    source: 07-374r2 4.2.23.7 and 8.3.9; sdparm
    rule: >-
      RECOVER BUFFERED DATA sends each block with its CRC if RBDP is set, and only then, however the block was written.
  ssc/lbp-limits:
    level: shall
    source: 07-374r2 4.2.23.3; IBM LTO SCSI Reference
    rule: While a method is set, the largest block leaves room for its CRC in a length of 24 bits.

  # Explicit addressing
  ssc/explicit-address:
    level: shall
    confirmed: false
    source: The layouts from Wireshark and Rust-SCSI, their purpose from 00-318r0 1.3, their use from memory
    rule: >-
      An explicit command that is carried out starts at the partition and object that it names. So it has the same effect
      when it is sent again, on another path, or out of order.
  ssc/explicit-accepted:
    level: shall
    confirmed: false
    source: SSC, from memory
    rule: In explicit mode a command is carried out wherever the tape stands, since the drive first goes to its address.
  ssc/explicit-position:
    level: shall
    confirmed: false
    source: SSC, from memory
    rule: An explicit command leaves the tape where its implicit twin would, which is behind a filemark that it has met.
  ssc/explicit-locate-failure:
    level: shall
    confirmed: false
    source: The code from sg3_utils, its use from memory
    rule: An address beyond the end of data is reported with 14/07.
  ssc/address-mode:
    level: shall
    confirmed: false
    source: The bits from sdparm and the codes from sg3_utils, their use from memory
    rule: >-
      With BAML, BAM fixes the address mode. Without it, the first command after a rewind does. A command of the other mode
      is refused, with 05/20/06 in explicit mode and 05/20/07 in implicit mode.
  ssc/write-sequence:
    level: shall
    confirmed: false
    source: The bits from CATC's decoder and the codes from sg3_utils, their use from memory
    rule: >-
      FCS opens a write sequence and LCS closes it. A write outside one is refused. A command that reads or moves the tape
      inside one is refused with 05/20/04.
