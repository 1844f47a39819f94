# The rules of SBC-3 and SBC-4 on protection information, each once and in our own words.
#
# "SBC-4" is working draft revision 22, and "SPC-4" revision 36f. The copy of the 2008 proposal that we have
# bears no document number, so it is cited by its title. A rule that only SBC-4 is known to have lists that edition.
version: 1

requirements:
  # What a disk claims
  sbc/claims-format:
    level: shall
    source: T10 proposal "Adding a Protection Information Interval" (2008), 1.1.5 and tables 11 and 12; SPC-4 table 620
    rule: A disk that is formatted with PI sets PROTECT, reports a defined P_TYPE, and lists that type as supported.
  sbc/claims-exponent:
    level: shall
    source: T10 proposal "Adding a Protection Information Interval" (2008), tables 8 and 11; SBC-4 5.4
    rule: P_I_EXPONENT is zero under type 1. Under types 2 and 3 it gives intervals of a whole, even length.
  sbc/claims-capacity:
    level: shall
    source: T10 proposal "Adding a Protection Information Interval" (2008), 1.1.1 and table 11
    rule: Both READ CAPACITY commands report the same blocks. Their length leaves out the PI.
  sbc/claims-descriptor:
    level: shall
    confirmed: false
    source: T10 proposal "Adding a Protection Information Interval" (2008), 1.1.1. A longer length may also be one that MODE SELECT has chosen for the next format
    rule: The block length in the mode block descriptor leaves out the PI.
  sbc/claims-pages:
    level: shall
    source: SPC-4 7.8.7; SBC-4 tables 285 and 286
    rule: VPD page 86h is 60 bytes long. Page B4h, which SPT 110b calls for, has whole descriptors, and one for the present block length.
  sbc/claims-agree:
    level: shall
    confirmed: false
    source: Inferred from SPC-4 7.8.7 and SBC-4 table 286, neither of which says which page wins
    rule: A disk that sets PROTECT has VPD page 86h and the Control mode page. Pages 86h and B4h agree, and P_I_I_SUP is set if the disk has intervals.
  sbc/claims-no-type:
    level: shall
    confirmed: false
    source: T10 proposal "Adding a Protection Information Interval" (2008), table 9; SBC-4 table 44. Without PROT_EN, a host has no use for the field
    rule: A disk that is formatted without PI reports a P_TYPE of 000b.
  sbc/claims-commands:
    level: shall
    confirmed: false
    source: SPC-4, REPORT SUPPORTED OPERATION CODES, from memory
    rule: The list of all commands has each one that the disk carries out.
  sbc/mode-bits:
    level: shall
    source: SPC-4 7.5.8, and its rules for MODE SELECT
    rule: A bit of the Control mode page that is reported as changeable keeps the value that MODE SELECT has accepted for it.
  sbc/mode-fixed:
    level: shall
    confirmed: false
    source: SPC-4, MODE SELECT, from memory
    rule: A MODE SELECT that would change a bit which is not changeable is refused with 05/26/00.
  sbc/sense-format:
    level: shall
    confirmed: false
    source: SPC-4 7.5.8. Hosts can convert sense data on its way
    rule: D_SENSE chooses the format of the sense data of a failed check.

  # Which commands are valid
  sbc/zero-code:
    level: shall
    source: T10 proposal "Adding a Protection Information Interval" (2008), 1.1.2; SBC-4 4.21.2
    rule: With a protect field of zero, each implemented command works under every type, and moves user data only.
  sbc/valid-code:
    level: shall
    source: T10 proposal "Adding a Protection Information Interval" (2008), 1.1.2.3 to 1.1.2.5; SBC-4 4.21.2
    rule: Codes 001b to 101b are valid in the short commands under types 1 and 3, and in the 32-byte commands under type 2.
  sbc/type-0-code:
    level: shall
    source: SBC-4 tables 67, 68, 79, 125 to 128 and 133
    rule: A disk that sets PROTECT but is formatted without PI refuses a non-zero protect field with 05/24/00.
  sbc/unprotected-code:
    level: should
    source: SBC-4 tables 67, 68, 79, 125 to 128 and 133
    rule: A disk that does not set PROTECT refuses a non-zero protect field with 05/24/00.
  sbc/type-2-short:
    level: shall
    source: T10 proposal "Adding a Protection Information Interval" (2008), 1.1.2.4; SBC-4 4.21.2
    rule: Under type 2, a command that cannot state the expected tags is refused with 05/20/00 if its protect field is not zero.
  sbc/32-byte-needs-type-2:
    level: shall
    source: T10 proposal "Adding a Protection Information Interval" (2008), 1.1.2.2, 1.1.2.3 and 1.1.2.5; SBC-4 4.21.2
    rule: Under types 0, 1 and 3, the 32-byte forms of READ, WRITE, VERIFY, WRITE AND VERIFY, WRITE SAME, WRITE ATOMIC, WRITE STREAM and WRITE SCATTERED are refused with 05/20/00.
  sbc/reserved-code:
    level: shall
    source: SBC-4 3.4, and tables 79 and 133
    rule: The reserved protect codes 110b and 111b are refused with 05/24/00.
  sbc/bytchk:
    level: shall
    editions: sbc4
    source: SBC-4 5.36 and 5.44. Early revisions of SBC-3 have a BYTCHK of one bit
    rule: VERIFY with BYTCHK=11b compares one block with each on the medium. BYTCHK=10b, and 11b in WRITE AND VERIFY, are refused with 05/24/00.
  sbc/code-101b:
    level: shall
    confirmed: false
    source: SBC-4 tables 79 and 133. Drives from before its addition to SBC-3 call it reserved
    rule: Protect code 101b is accepted.
  sbc/refused-unchanged:
    level: shall
    source: SPC-4, invalid fields in a CDB or a parameter list
    rule: A command that is refused with ILLEGAL REQUEST changes neither the medium nor the format.

  # Moving and keeping PI
  sbc/pi-transfer:
    level: shall
    source: T10 proposal "Adding a Protection Information Interval" (2008), 1.1.2; SBC-4 4.21.2
    rule: >-
      With a non-zero protect code, 8 bytes of PI follow each interval of user data in the buffer. If they do not, the
      device or something on the way to it (driver, adapter, RAID firmware, iSCSI target) carries no PI.
  sbc/pi-stored:
    level: shall
    source: T10 proposal "Adding a Protection Information Interval" (2008), 1.1.3 and table 3; SBC-4 4.21.3
    rule: Accepted data and PI are read back as they were written. Only with ATO=0 may the device change the application tag and, under type 3, the reference tag.
  sbc/pi-generated:
    level: shall
    source: SBC-4 tables 68 and 133
    rule: For a write without PI the device makes a true guard, an application tag of FFFFh if ATO=1, and a reference tag that is the LBA under type 1 and FFFFFFFFh otherwise.
  sbc/write6-generated:
    level: shall
    confirmed: false
    source: Seagate SCSI Commands Reference Manual, WRITE (6), which gives no values
    rule: WRITE (6) makes the same PI as a write with WRPROTECT=000b.
  sbc/pi-survives:
    level: shall
    source: T10 proposal "Adding a Protection Information Interval" (2008), 1.1.1; SBC-4 4.21.1, 5.13 and 5.24
    rule: Reads, verifies, cache commands, resets and the loss of power or of a nexus leave PI as it is, and so does REASSIGN BLOCKS where it recovers the data.

  # Checks of PI on the medium
  sbc/read-good-pi:
    level: shall
    source: SBC-4 tables 22 to 27, 67, 79 and 125
    rule: Correct PI on the medium passes every check. The expected reference tag rises by one for each interval, and wraps at 2^32.
  sbc/read-guard:
    level: shall
    source: SBC-4 tables 67, 79, 125 and 126
    rule: With GRD_CHK=1, codes 000b, 001b, 100b and 101b fail a wrong guard on the medium with 0B/10/01.
  sbc/read-app-tag:
    level: shall
    source: SBC-4 tables 67, 79, 125 and 126
    rule: With APP_CHK=1 and ATO=1, codes 000b, 001b, 010b and 101b fail an application tag on the medium that differs from a known one with 0B/10/02.
  sbc/read-ref-tag:
    level: shall
    source: SBC-4 tables 67, 79, 125 and 126
    rule: With REF_CHK=1, codes 000b, 001b, 010b and 101b fail a reference tag on the medium that differs from a known one with 0B/10/03.
  sbc/read-unchecked:
    level: shall
    source: SBC-4 tables 67, 79, 125 and 126
    rule: On the medium, code 010b does not check the guard, 100b checks no tag, and 011b checks nothing.
  sbc/chk-bits:
    level: shall
    source: SBC-4 tables 67, 79 and 125; SPC-4 7.8.7
    rule: A field on the medium whose GRD_CHK, APP_CHK or REF_CHK bit is zero is not checked.
  sbc/dpicz:
    level: shall
    source: SPC-4 7.5.8; SBC-4 table 79
    rule: With DPICZ=1, a protect code of zero checks nothing on the medium.
  sbc/escape:
    level: shall
    source: T10 proposal "Adding a Protection Information Interval" (2008), 1.1.3; SBC-4 4.21.3
    rule: An interval on the medium whose application tag is FFFFh, and under type 3 whose reference tag is FFFFFFFFh too, is not checked.
  sbc/escape-interval:
    level: shall
    editions: sbc4
    source: SBC-4 4.21.3. In T10 proposal "Adding a Protection Information Interval" (2008), 1.1.3, the escape covers the whole logical block
    rule: The escape values in one interval leave the other intervals of its block checked.
  sbc/tag-mask:
    level: shall
    source: SBC-4 tables 131, 136 and 140
    rule: Only the bits of the application tag that the mask of a 32-byte CDB sets are checked, and none with ATO=0.
  sbc/verify-tag-mask:
    level: shall
    source: SBC-4 table 131; for SBC-3, the HGST Ultrastar C15K600 specification, 18.49
    rule: VERIFY (32) checks only the bits of the application tag that its mask sets, and none with ATO=0.
  sbc/check-sense:
    level: shall
    source: SBC-4 tables 79 and 133
    rule: A failed check of PI has the sense key ABORTED COMMAND.

  # Checks of PI in the data-out buffer
  sbc/write-good-pi:
    level: shall
    source: SBC-4 tables 22 to 27, 68, 127 and 133
    rule: Correct PI in the data-out buffer passes every check.
  sbc/write-guard:
    level: shall
    source: SBC-4 tables 68, 127 and 133
    rule: Codes 001b, 100b and 101b fail a wrong guard in the data-out buffer with 0B/10/01.
  sbc/write-app-tag:
    level: shall
    source: SBC-4 5.40.2, and tables 68, 127 and 133
    rule: With ATO=1, codes 001b, 010b and 101b may fail an application tag in the data-out buffer that differs from a known one with 0B/10/02. A write does so if RWWP=1.
  sbc/write-ref-tag:
    level: shall
    source: SBC-4 tables 68, 127 and 133
    rule: Under types 1 and 2, code 001b fails a wrong reference tag in the data-out buffer with 0B/10/03. Codes 010b and 101b may.
  sbc/write-unchecked:
    level: shall
    source: SBC-4 tables 68, 127 and 133
    rule: In the data-out buffer, code 010b does not check the guard, 100b checks no tag, and 011b checks nothing. With ATO=0 no code checks a tag that the device owns.
  sbc/write-escape:
    level: shall
    editions: sbc4
    source: SBC-4 4.21.3, and tables 127 and 133
    rule: The escape values turn off the checks of the data-out buffer if NO_PI_CHK=1, and only then.
  sbc/bad-block-not-stored:
    level: may
    source: SBC-4 4.14, which lets a failed write leave anything in its blocks
    rule: A disk may keep the block that failed a check of the data-out buffer off the medium. One that stores it conforms too.
  sbc/rwwp:
    level: shall
    source: SPC-4 7.5.8; SBC-4 tables 68 and 133
    rule: With RWWP=1, a disk that is formatted with PI refuses each write that carries none with 05/24/00.
  sbc/tag-page:
    level: shall
    source: SBC-4 6.5.3; SPC-4 7.5.8
    rule: The Application Tag mode page keeps a valid list of ranges, and refuses one that does not run on from LBA 0 with 05/26/00.

  # VERIFY
  sbc/verify-compares:
    level: shall
    confirmed: false
    source: SBC-4 5.36, which does not say whether the comparison is optional
    rule: A disk that implements VERIFY accepts BYTCHK=01b.
  sbc/compare-data:
    level: shall
    source: SBC-4 5.36 and table 128
    rule: VERIFY with BYTCHK 01b or 11b ends with GOOD if the buffer matches the medium, and with MISCOMPARE if the user data differs.
  sbc/compare-pi:
    level: shall
    editions: sbc4
    source: SBC-4 tables 126 and 128. Revisions 13 and 14 changed the comparison, and HGST's SBC-3 drives compare less
    rule: With a non-zero code, VERIFY compares the fields of PI that the code names, and reports a difference with 0E/10/01 to 03. It checks nothing on the medium.
  sbc/compare-checked:
    level: shall
    editions: sbc3
    source: HGST Ultrastar C15K600 specification, page 269; Seagate SCSI Commands Reference Manual, table 211. It is the part of sbc/compare-pi that both state
    rule: With a non-zero code, a comparing VERIFY does not end with GOOD if a field differs that the code checks.
  sbc/compare-disputed:
    level: shall
    confirmed: false
    source: SBC-4 table 128, against table 211 of the Seagate manual
    rule: VERIFY compares no reference tag under code 101b. Under type 3 it compares that tag only with ATO=1.
  sbc/compare-escape:
    level: shall
    confirmed: false
    source: SBC-4 table 128. The Seagate manual has no such rule
    rule: VERIFY does not compare the PI of an interval that holds the escape values.

  # WRITE SAME, ORWRITE, COMPARE AND WRITE
  sbc/write-same:
    level: shall
    source: SBC-4 5.52 to 5.54
    rule: WRITE SAME gives each block the guard that was sent. Under types 1 and 2 the reference tag counts up from the one sent; under type 3, and if all PI bytes are FFh, it does not.
  sbc/write-same-unmap:
    level: shall
    source: SBC-4 4.7.3.4.4 and 5.52
    rule: WRITE SAME unmaps a block only if a read would then return what was sent. ANCHOR without UNMAP is refused with 05/24/00.
  sbc/write-same-tag-page:
    level: shall
    confirmed: false
    source: SBC-4 5.52, which prints ATMPE=0 for both of its cases
    rule: With ATMPE=1, WRITE SAME takes each block's application tag from the Application Tag mode page.
  sbc/write-same-ndob:
    level: shall
    editions: sbc4
    source: SBC-4 5.53
    rule: WRITE SAME with NDOB and a non-zero code acts as if zeros with all PI bytes FFh had been sent.
  sbc/orwrite:
    level: shall
    source: SBC-4 4.27 and 5.10
    rule: ORWRITE stores the OR of the user data, the guard of that result, and the tags of the data-out buffer.
  sbc/orwrite-generation:
    level: shall
    source: SBC-4 4.27.3, 4.27.4 and table 29
    rule: >-
      Under policy 7h, which a disk starts with, ORWRITE (32) for another generation than the current one is refused with
      05/2C/0C. A change of generation that names the wrong one is refused so under every policy.
  sbc/compare-and-write:
    level: shall
    source: SBC-4 5.3
    rule: COMPARE AND WRITE compares user data only. It writes after a match, and otherwise writes nothing and ends with 0E/1D/00 and the offset of the difference.
  sbc/miscompare-offset:
    level: shall
    confirmed: false
    source: Inferred from SBC-4 5.3
    rule: The offset that COMPARE AND WRITE reports for a difference counts the PI in the buffer too.

  # Blocks without PI of their own
  sbc/unmapped-pi:
    level: shall
    source: SBC-4 4.7.3.4.2 and table 10; for SBC-3, the product manuals of the Seagate 1200 SSD and Pulsar.2, 3.8.5
    rule: After UNMAP a block is as it was, or has both tags all FFh and a guard of FFFFh or one that is true for its data.
  sbc/unmapped-pi-unspecified:
    level: shall
    confirmed: false
    source: SBC-4 table 10, against shipping drives that return scrambled blocks
    rule: With LBPRZ=000b too, an unmapped block has all PI bytes FFh.
  sbc/reassigned-pi:
    level: shall
    source: SBC-4 5.24
    rule: A block whose data REASSIGN BLOCKS cannot recover has all PI bytes FFh, or is unmapped.
  sbc/verify-unmapped:
    level: shall
    source: SBC-4 5.36
    rule: VERIFY with BYTCHK=00b passes an unmapped block.
  sbc/compare-unmapped:
    level: shall
    editions: sbc4
    source: SBC-4 5.36
    rule: With VBULS=0, a VERIFY that would compare an unmapped block ends with 0E/1D/01.
  sbc/long-block:
    level: shall
    confirmed: false
    source: 03-176r4 4.0.13 and 4.0.30. SBC-4 has made both commands obsolete
    rule: The raw block of READ LONG and WRITE LONG holds the PI as well.
  sbc/uncorrectable:
    level: shall
    source: SBC-4 4.18.2
    rule: After WRITE LONG with WR_UNCOR, a read of the block fails with 03/11/14 or 03/11/00 under every protect code, until the block is written again or reassigned.

  # FORMAT UNIT
  sbc/format-accepted:
    level: shall
    source: SBC-4 table 44; T10 proposal "Adding a Protection Information Interval" (2008), table 9
    rule: The FMTPINFO and PROTECTION FIELD USAGE of a supported type format the disk with that type, which READ CAPACITY (16) then reports.
  sbc/format-refused:
    level: shall
    source: SBC-4 table 44; T10 proposal "Adding a Protection Information Interval" (2008), table 9
    rule: An FMTPINFO that selects no supported type is refused with 05/24/00, and a PROTECTION FIELD USAGE that selects none with 05/26/00.
  sbc/format-header:
    level: shall
    source: SBC-4 5.4; T10 proposal "Adding a Protection Information Interval" (2008), table 8
    rule: P_I_INFORMATION, an exponent under type 0 or 1, an exponent that gives no whole, even interval, and option bits without FOV are refused with 05/26/00.
  sbc/format-no-intervals:
    level: shall
    editions: sbc4
    source: SBC-4 5.4.2.2
    rule: Without P_I_I_SUP, an exponent is refused with 05/26/00.
  sbc/format-needs-list:
    level: shall
    editions: sbc4
    confirmed: false
    source: SBC-4 5.4. The Seagate manual has no such rule
    rule: A non-zero FMTPINFO without a parameter list is refused with 05/24/00.
  sbc/format-pi:
    level: shall
    source: SBC-4 4.33.1, 4.33.3 and 5.4.1
    rule: A format sets every byte of PI to FFh, with or without an initialization pattern. The blocks get the length that the mode block descriptor gives.
  sbc/fast-format:
    level: shall
    source: SBC-4 4.33.3.2.3 and table 40
    rule: After a format with FFMT=01b, a read of an unwritten block ends with GOOD, with a medium error, or with a failed check of a field that its protect code checks.
  sbc/format-pattern:
    level: shall
    source: SBC-4 5.4
    rule: An initialization pattern fills the user data of each block.
  sbc/format-in-progress:
    level: shall
    source: SBC-4 4.33
    rule: During a format INQUIRY and REPORT LUNS work, REQUEST SENSE returns 02/04/04, and commands for the medium end with 02/04/04.
  sbc/format-attention:
    level: shall
    editions: sbc4
    confirmed: false
    source: SBC-4 4.10. T10 proposal "Adding a Protection Information Interval" (2008) says only "should"
    rule: A format that changes the READ CAPACITY data gives the other I_T nexuses a unit attention.
