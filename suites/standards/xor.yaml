# The XOR commands that SBC-3 had: their layouts, rules and tables.
#
# No ratified text on their handling of PI was at hand, so those rules only warn. What the commands do to user data is
# the same in every source. "The 2003 proposal" is "SBC, SPC, Obsolete Third Party XOR Commands".
version: 1
device: disk

requirements:
  xor/result:
    level: shall
    source: SBC-2 as 03-176r4 quotes it, 4.0.33 to 4.0.38; Seagate Fibre Channel Interface Manual rev. D, 12.71 and 12.73
    rule: The user data that XDREAD or XDWRITEREAD returns is the XOR of the blocks that were sent and those that the medium held.
  xor/medium:
    level: shall
    source: SBC-2 as 03-176r4 quotes it, 4.0.42; the 2003 proposal, 5.2.45; Hitachi DK32EJ manual, 6.41
    rule: XDWRITE and XDWRITEREAD store the user data that was sent, unless DISABLE WRITE is set. XPWRITE stores its XOR with the old data.
  xor/type-2:
    level: shall
    source: T10 proposal "Adding a Protection Information Interval" (2008), 1.1.2.4
    rule: Under type 2, XDWRITE and XDWRITEREAD of either length are refused with 05/20/00 if WRPROTECT is not zero.
  xor/accepted:
    level: shall
    confirmed: false
    source: Inferred from T10 proposal "Adding a Protection Information Interval" (2008), 1.1.2, and 03-176r4 4.0.33 to 4.0.43
    rule: An XOR command with valid fields and correct PI ends with GOOD. Under type 2, XORPINFO=1 may get 05/20/00.
  xor/type-0:
    level: shall
    confirmed: false
    source: Inferred from SBC-4 table 133. T10 proposal "Adding a Protection Information Interval" (2008), 1.1.2.2, says only "may"
    rule: A disk that is formatted without PI refuses XORPINFO=1 and a non-zero WRPROTECT with 05/24/00.
  xor/xpwrite-needs-pi:
    level: shall
    confirmed: false
    source: Inferred, since blocks without PI cannot update that of a parity block. 03-176r4 4.0.42 has a WRPROTECT field in place of XORPINFO
    rule: A disk that is formatted with PI refuses XPWRITE with 05/24/00 if XORPINFO=0.
  xor/wrprotect:
    level: shall
    confirmed: false
    source: 03-176r4 4.0.35, which refers to WRITE; SBC-4 table 133. Only in that draft does XPWRITE have a WRPROTECT field
    rule: XDWRITE and XDWRITEREAD treat WRPROTECT and check their data-out buffer as WRITE does. XPWRITE checks nothing.
  xor/result-pi:
    level: shall
    confirmed: false
    source: 03-176r4 4.0.33, 4.0.35 and 4.0.37
    rule: The XOR covers the PI too. The result comes with its PI, unchecked, if XORPINFO=1, and without it otherwise.
  xor/medium-pi:
    level: shall
    confirmed: false
    source: 03-176r4 4.0.35 and 4.0.42
    rule: XDWRITE and XDWRITEREAD store PI as WRITE does, and none with DISABLE WRITE. XPWRITE stores the XOR of both sets of PI.
  xor/range:
    level: shall
    confirmed: false
    source: 03-176r4 4.0.33. Hitachi's and Quantum's manuals allow no part of a range
    rule: A result is kept for an XDREAD of its range, or of a part of it. Any other XDREAD is refused with 05/24/00.
  xor/page:
    level: shall
    confirmed: false
    source: The 2003 proposal, table 134. Late drafts of SBC-3 made the page obsolete
    rule: The XOR Control mode page is 16h bytes long. XDWRITE and XPWRITE take as many blocks as MAXIMUM XOR WRITE SIZE says, and no more.
  xor/xordis:
    level: shall
    confirmed: false
    source: The 2003 proposal, table 134, which shows the bit but gives no sense code
    rule: With XORDIS=1, the XOR commands are refused with 05/20/00.

structures:
  xor_control:
    mode_page: 10h
    fields:
      page_length: 1
      xordis: 2.1
      max_xor_write: 4-7
      max_regenerate: 12-15
      max_rebuild_transfer: 16-19

commands:
  xdwrite10:
    <<: &xdwrite
      kinds: xdwrite
      tests: xor/accepted
      data_out: &sent {blocks: cdb.blocks, pi: cdb.protect}
      # A block would stay in the XOR buffer, or need a bidirectional transfer. This form cannot reach the medium.
      probe: &no_write {with: {lba: scratch, blocks: 0, disable_write: 1}}
    title: XDWRITE (10)
    opcode: 50h
    length: 10
    fields: &xdwrite10 {<<: &ten {lba: 2-5, blocks: 7-8}, wrprotect: 1.7-5, dpo: 1.4, fua: 1.3, disable_write: 1.2}
  xdwrite32:
    <<: [*xdwrite, &long {opcode: 7Fh, length: 32}]
    title: XDWRITE (32)
    service_action: 0004h
    fields: &xdwrite32 {<<: &thirty_two {lba: 12-19, blocks: 28-31}, wrprotect: 10.7-5, dpo: 10.4, fua: 10.3, disable_write: 10.2}
  xdread10:
    <<: &xdread {kinds: xdread, tests: xor/accepted, data_in: &result {blocks: cdb.blocks, pi: cdb.xorpinfo}, probe: {with: {lba: scratch}}}
    title: XDREAD (10)
    opcode: 52h
    length: 10
    fields: {<<: *ten, xorpinfo: 1.0}
  xdread32: {<<: [*xdread, *long], title: XDREAD (32), service_action: 0003h, fields: {<<: *thirty_two, xorpinfo: 10.0}}
  xdwriteread10:
    <<: &xdwriteread {kinds: xdwriteread, tests: xor/accepted, data_out: *sent, data_in: *result, probe: *no_write}
    title: XDWRITEREAD (10)
    opcode: 53h
    length: 10
    fields: {<<: *xdwrite10, xorpinfo: 1.0}
  xdwriteread32: {<<: [*xdwriteread, *long], title: XDWRITEREAD (32), service_action: 0007h, fields: {<<: *xdwrite32, xorpinfo: 10.0}}
  xpwrite10:
    <<: &xpwrite
      kinds: xpwrite
      tests: xor/accepted
      data_out: {blocks: cdb.blocks, pi: cdb.xorpinfo}
      probe: {with: {lba: last_scratch, blocks: 1, xorpinfo: type > 0}}
    title: XPWRITE (10)
    opcode: 51h
    length: 10
    fields: {<<: *ten, dpo: 1.4, fua: 1.3, xorpinfo: 1.0}
  xpwrite32: {<<: [*xpwrite, *long], title: XPWRITE (32), service_action: 0006h, fields: {<<: *thirty_two, dpo: 10.4, fua: 10.3, xorpinfo: 10.0}}

tables:
  xor/validity:
    title: Which XOR commands are valid under each type
    source: T10 proposal "Adding a Protection Information Interval" (2008), 1.1.2.2 to 1.1.2.5; the rest is inferred
    rests_on: [disk/path/read, disk/path/write]
    inputs:
      command: cdb.command
      xorpinfo: cdb.xorpinfo
      code: cdb.protect
      type: type
    grid: {each: [command, xorpinfo], row: code, column: type}
    instead: {if: $code == 5, reply: 05/24/00, breaks: sbc/code-101b}
    rows:
      - {when: {type: 2, code: [6, 7]}, allow: [05/20/00, 05/24/00], tests: xor/type-2}
      - {when: {type: 2}, if: $code != 0, allow: 05/20/00, tests: xor/type-2}
      - {when: {type: 0}, if: $code != 0 or $xorpinfo, allow: 05/24/00, tests: xor/type-0}
      - {when: {code: [6, 7]}, allow: 05/24/00, tests: xor/wrprotect}
      - {when: {type: [1, 2, 3], xorpinfo: 0}, if: "is($command, xpwrite)", allow: 05/24/00, tests: xor/xpwrite-needs-pi}
      # The rule for type 2 names XDREAD and XPWRITE too, though they have no protect field.
      - {when: {type: 2, xorpinfo: 1}, allow: [good, 05/20/00], tests: xor/accepted}
      - {allow: good, tests: xor/accepted}

  xor/wrprotect:
    title: Checks of PI in the data-out buffer of XDWRITE and XDWRITEREAD
    source: 03-176r4 4.0.35, read with SBC-4 table 133
    first: xor/validity
    inputs:
      code: cdb.protect
      type: type
      field: if(corrupt.field == data, guard, corrupt.field)
      claimed: if($field == guard, grd_chk, if($field == app_tag, app_chk, ref_chk))
    grid: {each: type, row: code, column: field}
    rows:
      - {when: {code: 0}, if: control.rwwp, allow: 05/24/00, tests: xor/wrprotect}
      - {when: {code: 3}, allow: good, tests: xor/wrprotect}
      - {when: {code: 2, field: guard}, allow: good, tests: xor/wrprotect}
      - {when: {code: 4, field: [app_tag, ref_tag]}, allow: good, tests: xor/wrprotect}
      - {when: {field: guard, claimed: true}, allow: 0B/10/01, tests: xor/wrprotect}
      - {when: {field: guard}, allow: [good, 0B/10/01], tests: xor/wrprotect}
      - {when: {field: app_tag}, allow: [good, 0B/10/02], tests: xor/wrprotect}
      - {when: {field: ref_tag, claimed: true, type: 1, code: 1}, allow: 0B/10/03, tests: xor/wrprotect}
      - {when: {field: ref_tag}, allow: [good, 0B/10/03], tests: xor/wrprotect}
      - {allow: good, tests: xor/accepted}
