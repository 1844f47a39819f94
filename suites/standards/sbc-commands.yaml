# The commands and pages of a disk. `tagged` marks the 32-byte commands that state the tags to expect.
version: 1
device: disk

structures:
  capacity:
    cdb: 9e 10 00 00 00 00 00 00 00 00 00 00 00 20 00 00
    length: 32
    fields: {last_lba: 0-7, block_length: 8-11, p_type: 12.3-1, prot_en: 12.0, p_i_exponent: 13.7-4, lbpme: 14.7, lbprz: 14.6}
  block_limits:
    vpd_page: B0h
    fields: {max_compare_and_write: 5, max_transfer: 8-11, max_prefetch: 16-19, max_unmap: 20-23, max_write_same: 36-43}
  characteristics:
    vpd_page: B1h
    fields: {vbuls: 8.0}
  provisioning:
    vpd_page: B2h
    fields: {lbpu: 5.7, lbpws: 5.6, lbpws10: 5.5, lbprz: 5.4-2, anc_sup: 5.1}
  block_lengths:
    vpd_page: B4h
    fields: {page_length: 2-3}
  length_descriptor:
    length: 8
    fields: {block_length: 0-3, p_i_i_sup: 4.6, no_pi_chk: 4.3, grd_chk: 4.2, app_chk: 4.1, ref_chk: 4.0, types: 5.3-1}
  caching:
    mode_page: 08h
    fields: {wce: 2.2, rcd: 2.0}
  mode_header:
    mode_page: header
    fields: {wp: 0.7, dpofua: 0.4, block_length: 6-8}
  app_tags:
    mode_page: 0Ah
    subpage: 02h
    fields: {page_length: 2-3}
  format_header:
    length: 4
    fields: {<<: &header_flags {pfu: 0.2-0, fov: 1.7, dpry: 1.6, dcrt: 1.5, stpf: 1.4, ip: 1.3, immed: 1.1}}
  long_format_header:
    length: 8
    fields: {<<: *header_flags, p_i_information: 3.7-4, exponent: 3.3-0}
  unmap_list:
    length: 24
    fields: {data_length: 0-1, descriptors_length: 2-3, lba: 8-15, blocks: 16-19}
    defaults: {data_length: 22, descriptors_length: 16}
  defect_list:
    length: 8
    fields: {list_length: 2-3, lba: 4-7}
    defaults: {list_length: 4}

commands:
  read6:
    title: READ (6)
    opcode: 08h
    length: 6
    kinds: read
    fields: &six {lba: 1.4-3.0, blocks: 4}
    data_in: &six_blocks {blocks: "if(cdb.blocks, cdb.blocks, 256)"}
    probe: {with: {lba: 0, blocks: 1}}
  read10:
    title: READ (10)
    opcode: 28h
    length: 10
    kinds: read
    mandatory: true
    fields: {<<: [&ten {lba: 2-5, blocks: 7-8}, &read_flags {rdprotect: 1.7-5, dpo: 1.4, fua: 1.3}]}
    data_in: &blocks {blocks: cdb.blocks, pi: cdb.protect}
  read12:
    title: READ (12)
    opcode: A8h
    length: 12
    kinds: read
    fields: {<<: [&twelve {lba: 2-5, blocks: 6-9}, *read_flags]}
    data_in: *blocks
    # A READ of no blocks crashes the kernel of some LIO targets.
    probe: &first_block {with: {lba: 0, blocks: 1}}
  read16:
    title: READ (16)
    opcode: 88h
    length: 16
    kinds: read
    fields: {<<: [&sixteen {lba: 2-9, blocks: 10-13}, *read_flags]}
    data_in: *blocks
    probe: *first_block
  read32:
    <<: &tagged
      opcode: 7Fh
      length: 32
      defaults: {app_mask: FFFFh}
      probe: {when: type == 2, with: {lba: last_scratch, blocks: 1, protect: 3}}
    title: READ (32)
    service_action: 0009h
    kinds: [read, tagged]
    fields:
      <<: &thirty_two {lba: 12-19, blocks: 28-31, ref_tag: 20-23, app_tag: 24-25, app_mask: 26-27, dpo: 10.4}
      rdprotect: 10.7-5
      fua: 10.3
    data_in: *blocks
    probe: {when: type == 2, with: {lba: 0, blocks: 1, protect: 3}}

  write6:
    title: WRITE (6)
    opcode: 0Ah
    length: 6
    kinds: write
    fields: *six
    data_out: *six_blocks
    probe: {with: {lba: scratch, blocks: 1}}
  write10:
    # A transfer of no blocks can crash a LIO target, so a probe takes a block that the cases leave alone.
    <<: &write {kinds: write, data_out: *blocks, probe: &spare_block {with: {lba: last_scratch, blocks: 1}}}
    title: WRITE (10)
    opcode: 2Ah
    length: 10
    fields: {<<: [*ten, &write_flags {wrprotect: 1.7-5, dpo: 1.4, fua: 1.3}]}
  write12: {<<: *write, title: WRITE (12), opcode: AAh, length: 12, fields: {<<: [*twelve, *write_flags]}}
  write16: {<<: *write, title: WRITE (16), opcode: 8Ah, length: 16, fields: {<<: [*sixteen, *write_flags]}}
  write32:
    <<: *tagged
    title: WRITE (32)
    service_action: 000Bh
    kinds: [write, tagged]
    fields: {<<: *thirty_two, wrprotect: 10.7-5, fua: 10.3}
    data_out: *blocks

  write_verify10:
    <<: *write
    title: WRITE AND VERIFY (10)
    opcode: 2Eh
    length: 10
    fields: {<<: [*ten, &write_verify_flags {wrprotect: 1.7-5, dpo: 1.4, bytchk: 1.2-1}]}
  write_verify12: {<<: *write, title: WRITE AND VERIFY (12), opcode: AEh, length: 12, fields: {<<: [*twelve, *write_verify_flags]}}
  write_verify16: {<<: *write, title: WRITE AND VERIFY (16), opcode: 8Eh, length: 16, fields: {<<: [*sixteen, *write_verify_flags]}}
  write_verify32:
    <<: *tagged
    title: WRITE AND VERIFY (32)
    service_action: 000Ch
    kinds: [write, tagged]
    fields: {<<: *thirty_two, wrprotect: 10.7-5, bytchk: 10.2-1}
    data_out: *blocks

  verify10:
    <<: &verify
      kinds: verify
      data_out: &compared {blocks: "if(cdb.bytchk == 1, cdb.blocks, cdb.bytchk == 3)", pi: cdb.protect}
      probe: *spare_block
    title: VERIFY (10)
    opcode: 2Fh
    length: 10
    fields: {<<: [*ten, &verify_flags {vrprotect: 1.7-5, dpo: 1.4, bytchk: 1.2-1}]}
  verify12: {<<: *verify, title: VERIFY (12), opcode: AFh, length: 12, fields: {<<: [*twelve, *verify_flags]}}
  verify16: {<<: *verify, title: VERIFY (16), opcode: 8Fh, length: 16, fields: {<<: [*sixteen, *verify_flags]}}
  verify32:
    <<: *tagged
    title: VERIFY (32)
    service_action: 000Ah
    kinds: [verify, tagged]
    fields: {<<: *thirty_two, vrprotect: 10.7-5, bytchk: 10.2-1}
    data_out: *compared

  write_same10:
    title: WRITE SAME (10)
    opcode: 41h
    length: 10
    kinds: write_same
    fields: {<<: [*ten, &same_flags {wrprotect: 1.7-5, anchor: 1.4, unmap: 1.3}]}
    data_out: &pattern {blocks: not cdb.ndob, pi: cdb.protect}
    probe: *spare_block
  write_same16:
    title: WRITE SAME (16)
    opcode: 93h
    length: 16
    kinds: write_same
    fields: {<<: [*sixteen, *same_flags], ndob: 1.0}
    data_out: *pattern
    probe: *spare_block
  write_same32:
    <<: *tagged
    title: WRITE SAME (32)
    service_action: 000Dh
    kinds: [write_same, tagged]
    fields: {lba: 12-19, blocks: 28-31, ref_tag: 20-23, app_tag: 24-25, app_mask: 26-27, wrprotect: 10.7-5, anchor: 10.4, unmap: 10.3, ndob: 10.0}
    data_out: *pattern

  orwrite16:
    title: ORWRITE (16)
    opcode: 8Bh
    length: 16
    kinds: orwrite
    fields: {<<: *sixteen, orprotect: 1.7-5, dpo: 1.4, fua: 1.3}
    data_out: *blocks
    probe: *spare_block
  orwrite32:
    title: ORWRITE (32)
    opcode: 7Fh
    service_action: 000Eh
    length: 32
    kinds: orwrite
    fields:
      lba: 12-19
      blocks: 28-31
      orprotect: 10.7-5
      dpo: 10.4
      fua: 10.3
      bmop: 2.2-0
      previous_generation_processing: 3.3-0
      expected_generation: 20-23
      new_generation: 24-27
    data_out: *blocks
    probe: *spare_block
  compare_and_write:
    title: COMPARE AND WRITE
    opcode: 89h
    length: 16
    kinds: compare_and_write
    fields: {lba: 2-9, blocks: 13, <<: *write_flags}
    data_out: {blocks: cdb.blocks, pi: cdb.protect, compare: true}
    probe: *spare_block

  read_capacity10: {title: READ CAPACITY (10), opcode: 25h, length: 10, data_in: {bytes: 8}}
  read_capacity16:
    title: READ CAPACITY (16)
    opcode: 9Eh
    service_action: 10h
    length: 16
    fields: {allocation_length: 10-13}
    defaults: {allocation_length: 32}
    data_in: {bytes: cdb.allocation_length}
    probe: {}
  format_unit:
    <<: &format
      title: FORMAT UNIT
      opcode: 04h
      length: 6
      timeout: 600
      fields: {fmtpinfo: 1.7-6, longlist: 1.5, fmtdata: 1.4, cmplst: 1.3, ffmt: 4.1-0}
    defaults: {fmtdata: 1, immed: 1}
    data_out: {structure: format_header}
  format_unit_long: {<<: *format, defaults: {fmtdata: 1, longlist: 1, immed: 1}, data_out: {structure: long_format_header}}
  # Without a parameter list there is no IMMED, so the status can take as long as the format.
  format_unit_bare: {<<: *format, timeout: 288000}
  unmap:
    title: UNMAP
    kinds: unmap
    opcode: 42h
    length: 10
    fields: {anchor: 1.0, parameter_list_length: 7-8}
    data_out: {structure: unmap_list}
  reassign_blocks: {title: REASSIGN BLOCKS, opcode: 07h, length: 6, timeout: 120, data_out: {structure: defect_list}}
  prefetch10: {kinds: cache, title: PRE-FETCH (10), opcode: 34h, length: 10, fields: *ten, probe: *first_block}
  prefetch16: {kinds: cache, title: PRE-FETCH (16), opcode: 90h, length: 16, fields: *sixteen, probe: *first_block}
  synchronize_cache10: {kinds: cache, title: SYNCHRONIZE CACHE (10), opcode: 35h, length: 10, timeout: 120, fields: *ten}
  synchronize_cache16: {kinds: cache, title: SYNCHRONIZE CACHE (16), opcode: 91h, length: 16, timeout: 120, fields: *sixteen}
  read_long10:
    title: READ LONG (10)
    opcode: 3Eh
    length: 10
    fields: {lba: 2-5, byte_count: 7-8}
    data_in: &raw_block {bytes: cdb.byte_count}
  read_long16:
    title: READ LONG (16)
    opcode: 9Eh
    service_action: 11h
    length: 16
    fields: {lba: 2-9, byte_count: 12-13}
    data_in: *raw_block
  write_long10:
    title: WRITE LONG (10)
    opcode: 3Fh
    length: 10
    fields: {lba: 2-5, byte_count: 7-8, cor_dis: 1.7, wr_uncor: 1.6}
    data_out: *raw_block
  write_long16:
    title: WRITE LONG (16)
    opcode: 9Fh
    service_action: 11h
    length: 16
    fields: {lba: 2-9, byte_count: 12-13, cor_dis: 1.7, wr_uncor: 1.6}
    data_out: *raw_block
