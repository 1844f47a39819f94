# The writes that SBC-4 has added, and the commands that rewrite blocks with no data from the initiator.
version: 1
device: disk

requirements:
  sbc/atomic:
    level: shall
    source: SBC-4 4.29.2
    rule: A WRITE ATOMIC without a boundary that fails leaves the data and the PI of all its blocks as they were.
  sbc/scattered:
    level: shall
    source: SBC-4 4.21.3, table 24, 5.55 and 5.56
    rule: Each range of WRITE SCATTERED starts its own reference tags, from its LBA or from the tags in its descriptor.
  sbc/scattered-length:
    level: shall
    confirmed: false
    source: SBC-4 5.55.2, against sg_write_x of sg3_utils, which counts the blocks of data alone
    rule: The BUFFER TRANSFER LENGTH of WRITE SCATTERED includes the blocks that hold the list of ranges.
  sbc/zero-token:
    level: shall
    editions: sbc4
    source: SBC-4 4.28.4
    rule: The zero token writes zeros, with both tags all FFh and a guard of FFFFh or 0000h.
  sbc/sanitize-format:
    level: shall
    editions: sbc4
    source: SBC-4 4.11.3
    rule: SANITIZE leaves the protection type as it is.
  sbc/sanitize-overwrite:
    level: shall
    editions: sbc4
    source: SBC-4 4.11.4 and 5.30.2.2
    rule: After a sanitize overwrite, with INVERT or without, each block that is not unmapped holds the pattern and has all PI bytes FFh.
  sbc/sanitize-erase:
    level: shall
    editions: sbc4
    source: SBC-4 5.30.2.3 and 5.30.2.4
    rule: After a block erase or a cryptographic erase, a read that fails a check of PI has the sense key ABORTED COMMAND.

define:
  # A MAXIMUM ATOMIC TRANSFER LENGTH of zero states no limit, so it does not tell that the disk lacks the commands.
  may_write_atomically: atomic_limits.max_length > 0 or sbc4

structures:
  atomic_limits:
    vpd_page: B0h
    fields: {max_length: 44-47, alignment: 48-51, granularity: 52-55}
  extended_limits:
    vpd_page: B7h
    fields: {max_streams: 6-7, max_range_length: 16-19, max_ranges: 22-23, max_scattered_length: 24-27}
  # One range, which is written from the zero token.
  zero_token_list:
    length: 552
    fields: {data_length: 0-1, token_type: 16-19, token_length: 22-23, descriptors_length: 534-535, lba: 536-543, blocks: 544-547}
    defaults: {data_length: 550, token_type: FFFF0001h, token_length: 01F8h, descriptors_length: 16}
  overwrite_list:
    length: 8
    fields: {invert: 0.7, passes: 0.4-0, pattern_length: 2-3, pattern: 4-7}
    defaults: {passes: 1, pattern_length: 4}

commands:
  write_atomic16:
    title: WRITE ATOMIC (16)
    opcode: 9Ch
    length: 16
    kinds: [write, atomic]
    fields: {<<: &sixteen {lba: 2-9, blocks: 12-13, wrprotect: 1.7-5, dpo: 1.4, fua: 1.3}, boundary: 10-11}
    data_out: &blocks {blocks: cdb.blocks, pi: cdb.protect}
    probe: {when: may_write_atomically, with: {lba: last_scratch, blocks: 1}}
  write_atomic32:
    <<: &tagged {opcode: 7Fh, length: 32, defaults: {app_mask: FFFFh}, data_out: *blocks}
    title: WRITE ATOMIC (32)
    service_action: 000Fh
    kinds: [write, atomic, tagged]
    fields:
      <<: &thirty_two {lba: 12-19, blocks: 28-31, ref_tag: 20-23, app_tag: 24-25, app_mask: 26-27, wrprotect: 10.7-5, dpo: 10.4, fua: 10.3}
      boundary: 4-5
    probe: {when: type == 2 and may_write_atomically, with: {lba: last_scratch, blocks: 1, protect: 3}}

  stream_control:
    title: STREAM CONTROL
    opcode: 9Eh
    service_action: 14h
    length: 16
    fields: {str_ctl: 1.6-5, stream: 4-5, allocation_length: 10-13}
    defaults: {allocation_length: 8}
    data_in: {bytes: cdb.allocation_length}
  write_stream16:
    title: WRITE STREAM (16)
    opcode: 9Ah
    length: 16
    kinds: [write, stream]
    fields: {<<: *sixteen, stream: 10-11}
    data_out: *blocks
    probe: {when: extended_limits.max_streams > 0, with: {lba: last_scratch, blocks: 1}}
  write_stream32:
    <<: *tagged
    title: WRITE STREAM (32)
    service_action: 0010h
    kinds: [write, stream, tagged]
    fields: {<<: *thirty_two, stream: 4-5}
    probe: {when: type == 2 and extended_limits.max_streams > 0, with: {lba: last_scratch, blocks: 1, protect: 3}}

  # A step gives the whole buffer as bytes: the list of ranges, and then the blocks.
  write_scattered16:
    title: WRITE SCATTERED (16)
    opcode: 9Fh
    service_action: 12h
    length: 16
    kinds: scattered
    fields: {wrprotect: 2.7-5, dpo: 2.4, fua: 2.3, data_offset: 4-5, ranges: 8-9, buffer_length: 10-13}
    data_out: {bytes: 0}
    # Disks differ in how they count the buffer length, so only a list without ranges is valid on all of them.
    probe: {}
  write_scattered32:
    title: WRITE SCATTERED (32)
    opcode: 7Fh
    service_action: 0011h
    length: 32
    kinds: [scattered, tagged]
    fields: {wrprotect: 10.7-5, dpo: 10.4, fua: 10.3, data_offset: 12-13, ranges: 16-17, buffer_length: 28-31}
    data_out: {bytes: 0}
    probe: {when: type == 2, with: {protect: 3}}

  write_zero_token:
    title: WRITE USING TOKEN
    opcode: 83h
    service_action: 11h
    length: 16
    fields: {list_identifier: 6-9, parameter_list_length: 10-13}
    data_out: {structure: zero_token_list}

  # AUSE lets a disk whose operation has failed be brought back without another one.
  sanitize_overwrite:
    <<: &sanitize
      opcode: 48h
      length: 10
      timeout: 600
      fields: {immed: 1.7, ause: 1.5, parameter_list_length: 7-8}
      defaults: {immed: 1, ause: 1}
    title: SANITIZE (OVERWRITE)
    service_action: 01h
    data_out: {structure: overwrite_list}
  sanitize_block_erase: {<<: *sanitize, title: SANITIZE (BLOCK ERASE), service_action: 02h}
  sanitize_crypto_erase: {<<: *sanitize, title: SANITIZE (CRYPTOGRAPHIC ERASE), service_action: 03h}
