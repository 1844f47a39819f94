# T10/03-176r4, "End-to-End Data Protection": its rules, layouts and tables.
#
# Its 2-bit protect fields lie in the low bits of the ratified ones, so the ratified layouts serve with codes 0 to 3.
# Its one protected format counts as type 1.
version: 1
device: disk

requirements:
  03-176r4/protect-field:
    level: shall
    source: 03-176r4 4.0.9.1 and table 34
    rule: FMTPINFO chooses whether a format has PI. INQUIRY's PROTECT field is 11b with PI, and neither that nor 00b without.
  03-176r4/protect-01b:
    level: shall
    confirmed: false
    source: 03-176r4 table 34. The overview has 10b, which that table calls reserved
    rule: A disk that supports PI but is formatted without it reports 01b.
  03-176r4/block-length:
    level: shall
    source: 03-176r4 4.0.8
    rule: READ CAPACITY and MODE SENSE report the length of a block without its PI.
  03-176r4/format-pattern:
    level: shall
    source: 03-176r4 4.0.9.1 and table 4
    rule: A format with an initialization pattern gives each block a true guard and its LBA as the reference tag. With APP_TAG_OWN=1 it gives it the application tag of the descriptor.
  03-176r4/format-length:
    level: shall
    source: 03-176r4, item e) of the overview
    rule: A format with PI ends with CHECK CONDITION unless the block length is a multiple of 4.
  03-176r4/zero-length:
    level: shall
    source: 03-176r4 4.0.21
    rule: A VERIFICATION LENGTH of zero verifies no block, and is no error.
  03-176r4/transfer-limit:
    level: shall
    confirmed: false
    source: 03-176r4 4.0.21, 4.0.33 and 4.0.42, which name the limit but no reply
    rule: VERIFY, XDREAD and XPWRITE are refused with 05/24/00 if they exceed MAXIMUM TRANSFER LENGTH.
  03-176r4/transfer:
    level: shall
    source: 03-176r4 table 1, 4.0.8, and tables 6 and 14
    rule: With a non-zero code, 8 bytes of PI follow each block in the buffer. With 00b, and in READ (6) and WRITE (6), none do.
  03-176r4/crc:
    level: shall
    source: 03-176r4 table 1, and 4.0.2 to 4.0.6
    rule: The application tag comes first, then the guard, which is the CRC 18BB7h of the user data and that tag. One order of bits holds for all blocks.
  03-176r4/crc-order:
    level: shall
    confirmed: false
    source: 03-176r4 table 2 and 4.0.4, against two of the five test cases in 4.0.6
    rule: Each byte enters the CRC with its most significant bit first.
  03-176r4/preserved:
    level: shall
    source: 03-176r4 4.0.1, 4.0.2, 4.0.14, 4.0.19, 4.1.8 and table 14
    rule: >-
      PI is read back as it was written, also after a reset, SYNCHRONIZE CACHE or REASSIGN BLOCKS. With APP_TAG_OWN=0 the
      disk may change the application tag, and with WR_CRC=0 it may compute the guard anew.
  03-176r4/generated:
    level: shall
    source: 03-176r4 3.1.1, 4.0.8 and table 14
    rule: For a block without PI the disk makes an application tag of zero, a true guard, and the LBA as the reference tag. If it cannot, it refuses the write with 03/30/04.
  03-176r4/read-check:
    level: shall
    source: 03-176r4 tables 6 and 10
    rule: A disk may check PI on the medium, and reports a fault with 03/11/00. Correct PI passes, code 10b spares the guard, and 11b spares all.
  03-176r4/write-check:
    level: shall
    source: 03-176r4 table 14, and the editor's note in 4.0.27
    rule: Code 01b fails wrong PI in the data-out buffer with 03/0C/0E. Correct PI passes, 10b spares the guard, and 11b spares all. No tag value turns the checks off.
  03-176r4/unformatted:
    level: shall
    source: 03-176r4 tables 6, 10 and 14
    rule: On a medium without PI, a write with code 01b or 11b is refused with 03/30/04. A read or verify with a code may be refused with 05/24/00.
  03-176r4/compare:
    level: shall
    source: 03-176r4 4.0.21 and table 10
    rule: VERIFY with BYTCHK ends with MISCOMPARE if user data differs, or under codes 01b and 11b if PI does. Code 00b compares no PI, and 11b computes no check.
  03-176r4/write-same:
    level: shall
    source: 03-176r4 4.0.31 and 4.0.32
    rule: WRITE SAME counts the reference tags up from the LBA of its CDB, and with APP_TAG_OWN=1 gives each block the application tag that was sent.
  03-176r4/long-block:
    level: shall
    source: 03-176r4 4.0.13 and 4.0.30
    rule: The raw block of READ LONG and WRITE LONG holds the PI as well.
  03-176r4/xor:
    level: shall
    source: 03-176r4 4.0.33 to 4.0.38, 4.0.42 and 4.0.43
    rule: XDWRITE, XDWRITEREAD and XPWRITE XOR the PI with the user data. The result comes with its PI, unchecked, if XORPINFO is set. XPWRITE stores it, and the others store what was sent unless DISABLE WRITE is set.
  03-176r4/xor-range:
    level: shall
    source: 03-176r4 4.0.33
    rule: XDREAD fetches the range of an earlier XDWRITE, or a part of it. Any other is refused with 05/24/00.
  03-176r4/third-party:
    level: shall
    source: 03-176r4 4.0.15 to 4.0.18, and 4.0.39 to 4.0.41
    rule: REBUILD, REGENERATE and XDWRITE EXTENDED move PI from disk to disk, and XOR it with the user data.
  03-176r4/copy:
    level: shall
    source: 03-176r4 4.1.6.4, 4.1.7.1 and table 40
    rule: With PROTECT_ON, EXTENDED COPY has the PI checked if CK_PROTECT is set, and keeps it from being checked if not. Without PROTECT_ON it ignores CK_PROTECT.
  03-176r4/copy-pi:
    level: shall
    confirmed: false
    source: Inferred from 03-176r4 4.1.7.1, which does not say that the PI is copied
    rule: With PROTECT_ON at both ends, a copied block keeps its guard and its application tag.
  03-176r4/copy-segment:
    level: shall
    source: 03-176r4 4.1.7.1
    rule: A segment descriptor of a type that the copy manager does not support is refused with 05/26/09.
  03-176r4/copy-stream:
    level: shall
    source: 03-176r4 4.1.6.5 and table 37
    rule: A stream device's descriptor is refused with 05/26/00 if it has PROTECT_ON without a fixed record length, or only one of FIXED and a length.

define:
  draft_reads: [read10, read12, read16]
  draft_verifies: [verify10, verify12, verify16]
  draft_writes: [write10, write12, write16, write_verify10, write_verify12, write_verify16]
  draft_sames: [write_same10, write_same16]
  draft_exchanges: [xdwrite10, xdwrite32, draft_xdwriteread10, draft_xdwriteread32]
  draft_xpwrites: [draft_xpwrite10, draft_xpwrite32]
  rising: hex('00 01 02 03 04 05 06 07 08 09 0a 0b 0c 0d 0e 0f 10 11 12 13 14 15 16 17 18 19 1a 1b 1c 1d 1e 1f')
  falling: hex('ff fe fd fc fb fa f9 f8 f7 f6 f5 f4 f3 f2 f1 f0 ef ee ed ec eb ea e9 e8 e7 e6 e5 e4 e3 e2 e1 e0')
  # What may be read back of a tag and of a guard. A new tag needs a new guard.
  own_app_tag: if(draft_control.app_tag_own, same, any)
  own_guard: if(draft_control.app_tag_own and draft_control.wr_crc, same, crc)

structures:
  draft_inquiry:
    cdb: 12 00 00 00 24 00
    length: 36
    fields: {protect_field: 5.1-0}
  draft_control:
    mode_page: 0Ah
    fields: {wr_crc: 2.3, app_tag_own: 5.7}

commands:
  draft_xdread10:
    <<: &xdread
      kinds: xdread
      data_in: &result {blocks: cdb.blocks, pi: cdb.xorpinfo}
      probe: {with: {lba: scratch, blocks: 0}}
    title: XDREAD (10)
    opcode: 52h
    length: 10
    fields: {<<: &ten {lba: 2-5, blocks: 7-8}, xorpinfo: 1.7}
  draft_xdread32:
    <<: [*xdread, &long {opcode: 7Fh, length: 32}]
    title: XDREAD (32)
    service_action: 0003h
    fields: {<<: &thirty_two {lba: 12-19, blocks: 28-31}, xorpinfo: 10.7}
  draft_xdwriteread10:
    <<: &xdwriteread
      kinds: xdwriteread
      data_out: &sent {blocks: cdb.blocks, pi: cdb.protect}
      data_in: *result
      probe: {with: {lba: scratch, blocks: 0, disable_write: 1}}
    title: XDWRITEREAD (10)
    opcode: 53h
    length: 10
    fields: {<<: *ten, xorpinfo: 1.7, wrprotect: 1.6-5, disable_write: 1.2}
  draft_xdwriteread32:
    <<: [*xdwriteread, *long]
    title: XDWRITEREAD (32)
    service_action: 0007h
    fields: {<<: *thirty_two, xorpinfo: 10.7, wrprotect: 10.6-5, disable_write: 10.2}
  draft_xpwrite10:
    <<: &xpwrite {kinds: xpwrite, data_out: *sent, probe: {with: {lba: last_scratch, blocks: 1}}}
    title: XPWRITE (10)
    opcode: 51h
    length: 10
    fields: {<<: *ten, wrprotect: 1.6-5}
  # Table 32 numbers its bytes up to 63, but gives the length of a 32-byte CDB.
  draft_xpwrite32: {<<: [*xpwrite, *long], title: XPWRITE (32), service_action: 0006h, fields: {<<: *thirty_two, wrprotect: 10.6-5}}

tables:
  03-176r4/rdprotect:
    title: Checks of PI on the medium in 03-176r4 (RDPROTECT, VRPROTECT)
    source: 03-176r4 tables 6 and 10
    rests_on: drafts/03-176r4/path/transfer
    inputs: &checks
      code: cdb.protect
      type: type
      field: if(corrupt.field == data, guard, corrupt.field)
    grid: &by_field {each: type, row: code, column: field}
    rows:
      - {when: {type: 0, code: 0}, allow: good, tests: 03-176r4/transfer}
      - {when: {type: 0}, allow: [good, 05/24/00], tests: 03-176r4/unformatted}
      - {when: {field: none}, allow: good, tests: 03-176r4/read-check}
      - {when: {code: 3}, allow: good, tests: 03-176r4/read-check}
      - {when: {code: 2, field: guard}, allow: good, tests: 03-176r4/read-check}
      - {allow: [good, 03/11/00], tests: 03-176r4/read-check}

  03-176r4/wrprotect:
    title: Checks of PI in the data-out buffer in 03-176r4 (WRPROTECT)
    source: 03-176r4 table 14
    rests_on: drafts/03-176r4/path/transfer
    inputs: *checks
    grid: *by_field
    rows:
      - {when: {type: 0, code: 0}, allow: good, tests: 03-176r4/transfer}
      - {when: {type: 0}, allow: 03/30/04, tests: 03-176r4/unformatted}
      - {when: {code: 0}, allow: [good, 03/30/04], tests: 03-176r4/generated}
      - {when: {field: none}, allow: good, tests: 03-176r4/write-check}
      - {when: {code: 3}, allow: good, tests: 03-176r4/write-check}
      - {when: {code: 2, field: guard}, allow: good, tests: 03-176r4/write-check}
      # Code 10b is to check the application tag, but the draft gives the disk no value to expect.
      - {when: {code: 2}, allow: [good, 03/0C/0E], tests: 03-176r4/write-check}
      # A changed application tag makes the guard wrong.
      - {allow: 03/0C/0E, tests: 03-176r4/write-check}

  03-176r4/compare:
    title: The comparison of PI by VERIFY in 03-176r4
    source: 03-176r4 table 10
    rests_on: drafts/03-176r4/path/transfer
    words: [medium, buffer, both]
    inputs:
      <<: *checks
      # Where the field is wrong.
      side: buffer
    grid: {each: side, row: code, column: field}
    rows:
      - {when: {field: none}, allow: good, tests: 03-176r4/compare}
      - {when: {code: 0}, allow: [good, 03/11/00], tests: 03-176r4/compare}
      - {when: {code: 3, side: both}, allow: good, tests: 03-176r4/compare}
      - {when: {code: 3}, allow: miscompare, tests: 03-176r4/compare}
      - {when: {code: 2, side: both, field: guard}, allow: good, tests: 03-176r4/compare}
      # The text does not say whether code 10b compares PI.
      - {when: {code: 2, field: guard}, allow: [good, miscompare], tests: 03-176r4/compare}
      - {when: {side: both}, allow: [good, 03/0C/0E, 03/11/00], tests: 03-176r4/compare}
      - {when: {code: 2}, allow: [good, miscompare, 03/0C/0E, 03/11/00], tests: 03-176r4/compare}
      - {allow: [miscompare, 03/0C/0E, 03/11/00], tests: 03-176r4/compare}

procedures:
  draft-own-tags:
    # The modes under which the disk keeps all PI as it is sent, where it lets them be chosen.
    steps:
      - set:
          draft_control.app_tag_own: draft_control.app_tag_own or changeable(draft_control.app_tag_own)
          draft_control.wr_crc: draft_control.wr_crc or changeable(draft_control.wr_crc)

  offer-crc:
    # Writes a block with code 01b whose user data and application tag end in these 32 bytes. The zeros before them
    # leave a CRC as it is.
    params: {pattern: ~, guard: ~}
    steps:
      - send: write10
        with: {lba: scratch, blocks: 1, protect: 1}
        data: join(fill(block_length - 30, 0), part($pattern, 0, 30))
        pi: {app_tag: "number($pattern, 30, 2)", guard: $guard}
        expect: any

  draft-start:
    # The draft's text and its test cases disagree on the CRC. A disk is held to the one that it follows.
    steps:
      - do: draft-own-tags
      - requires: {that: longest >= 5, else: the disk or the scratch range takes no transfer of 5 blocks}
      - when: type == 1
        steps:
          - {do: offer-crc, with: {pattern: rising, guard: 0224h}}
          - when: not reply.good
            steps:
              - {do: offer-crc, with: {pattern: rising, guard: 83DAh}}
              - {when: reply.good, pi_layout: 03-176r4-examples}

  draft-store:
    params: {lba: ~, data: ~}
    steps:
      - send: if($lba + length($data) / block_length > 1 << 32, write16, write10)
        with: {lba: $lba, blocks: length($data) / block_length, protect: 3}
        data: $data
        expect: {allow: good, tests: 03-176r4/write-check}

  draft-holds:
    # The medium holds these blocks, under the case's first requirement.
    params: {lba: ~, data: ~}
    steps:
      - send: if($lba + length($data) / block_length > 1 << 32, read16, read10)
        with: {lba: $lba, blocks: length($data) / block_length, protect: 3}
        expect:
          - {allow: good, tests: 03-176r4/read-check}
          - {data: $data, pi: {guard: [same, own_guard], app_tag: own_app_tag, ref_tag: same}}

  keeps-tags:
    steps:
      - requires: {that: draft_control.app_tag_own, else: with APP_TAG_OWN=0 the disk may change the PI that it stores}

  keeps-wrong:
    # A wrong application tag is a wrong guard too.
    params: {field: ~}
    steps:
      - requires:
          that: $field in [none, ref_tag] or (draft_control.app_tag_own and draft_control.wr_crc)
          else: without APP_TAG_OWN and WR_CRC the disk may mend a guard that it stores

  if-xor:
    steps:
      - {when: "is($cmd, xdwrite) or is($cmd, xdwriteread) or is($cmd, xpwrite)", do: draft-modes}
