# The commands and pages of a tape drive. The time-outs allow for a drive that crosses a whole tape, or retries:
# none is below the longest that LTFS gives the command. One that carries an address has that of LOCATE.
version: 1
device: tape

structures:
  mode_header:
    mode_page: header
    fields: {wp: 0.7, buffered_mode: 0.6-4, density: 1, block_length: 6-8}
  data_protection:
    mode_page: 0Ah
    subpage: F0h
    fields:
      ps: 0.7
      spf: 0.6
      page_length: 2-3
      method: 4
      information_length: 5.5-0
      lbp_w: 6.7
      lbp_r: 6.6
      rbdp: 6.5
      flags: 6.7-5
      # The method, its length and all flags, with the reserved bits between them.
      settings: 4-6
      # Where 07-374r2 had BPP and PIE.
      reserved_5: 5.7-6
      reserved_6: 6.4-0
  configuration:
    mode_page: 10h
    fields: {obr: 8.7, robo: 8.1, baml: 10.1, bam: 10.0}
  partitions:
    mode_page: 11h
    fields: {additional: 3}
  mode_policy:
    vpd_page: 87h
    fields: {page_length: 2-3}
  lbp_methods:
    vpd_page: B5h
    fields: {page_length: 2-3}
  lbp_descriptor:
    length: 4
    fields: {following: 0, method: 1, information_length: 2.5-0, lbp_w_c: 3.7, lbp_r_c: 3.6, rbdp_c: 3.5}
  limits:
    length: 6
    fields: {granularity: 0.4-0, maximum: 1-3, minimum: 4-5}
  short_position:
    length: 20
    fields: {bop: 0.7, eop: 0.6, lolu: 0.2, partition: 1, first: 4-7, last: 8-11}
  long_position:
    length: 32
    fields: {bop: 0.7, eop: 0.6, mpu: 0.3, lonu: 0.2, partition: 4-7, object: 8-15, file: 16-23}
  extended_position:
    length: 32
    fields: {bop: 0.7, lolu: 0.2, partition: 1, additional_length: 2-3, first: 8-15, last: 16-23}
  space_start:
    length: 16
    fields: {partition: 3, object: 4-11}

define:
  transfer_bytes: if(cdb.fixed, cdb.length * mode_header.block_length, cdb.length)

commands:
  rewind: {title: REWIND, opcode: 01h, length: 6, mandatory: true, fields: {immed: 1.0}, timeout: 1800}
  read_block_limits: {title: READ BLOCK LIMITS, opcode: 05h, length: 6, mandatory: true, data_in: {bytes: 6}}
  read_position:
    title: READ POSITION
    opcode: 34h
    length: 10
    fields: {form: 1.4-0, allocation_length: 7-8}
    data_in: {bytes: "if(cdb.form < 2, 20, 32)"}
    probe: {with: {form: 0}}
    timeout: 180

  # Commands that start wherever the tape stands
  read6:
    title: READ (6)
    opcode: 08h
    length: 6
    mandatory: true
    fields: {sili: 1.1, fixed: 1.0, length: 2-4}
    data_in: &blocks {bytes: transfer_bytes}
    timeout: 2400
  read_reverse6:
    title: READ REVERSE (6)
    opcode: 0Fh
    length: 6
    fields: {bytord: 1.2, sili: 1.1, fixed: 1.0, length: 2-4}
    data_in: *blocks
    probe: &nothing {with: {length: 0}}
    timeout: 2400
  recover_buffered_data:
    title: RECOVER BUFFERED DATA
    opcode: 14h
    length: 6
    fields: {sili: 1.1, fixed: 1.0, length: 2-4}
    data_in: *blocks
    probe: *nothing
    timeout: 600
  verify6:
    title: VERIFY (6)
    opcode: 13h
    length: 6
    fields: {<<: &verify_bits {vte: 1.5, vlbpm: 1.4, vbf: 1.3, immed: 1.2, bytcmp: 1.1, fixed: 1.0}, length: 2-4}
    data_out: &compared {bytes: "if(cdb.bytcmp, transfer_bytes, 0)"}
    probe: *nothing
    timeout: 3600
  write6:
    title: WRITE (6)
    opcode: 0Ah
    length: 6
    mandatory: true
    fields: {fixed: 1.0, length: 2-4}
    data_out: *blocks
    timeout: 1920
  write_filemarks6:
    title: WRITE FILEMARKS (6)
    opcode: 10h
    length: 6
    mandatory: true
    fields: {immed: 1.0, count: 2-4}
    timeout: 1920
  space6: {title: SPACE (6), opcode: 11h, length: 6, mandatory: true, fields: {code: 1.3-0, count: 2-4}, timeout: 3940}
  erase6: {title: ERASE (6), opcode: 19h, length: 6, fields: {immed: 1.1, long: 1.0}, timeout: 3600}
  locate10:
    title: LOCATE (10)
    opcode: 2Bh
    length: 10
    fields: {bt: 1.2, cp: 1.1, immed: 1.0, object: 3-6, partition: 8}
    probe: &to_the_start {with: {object: 0}}
    timeout: 3940

  # Commands of both address modes
  locate16:
    title: LOCATE (16)
    opcode: 92h
    length: 16
    fields: {dest_type: 1.5-3, cp: 1.1, immed: 1.0, bam: 2.0, <<: &address {partition: 3, object: 4-11}}
    probe: *to_the_start
    timeout: 3940
  space16:
    title: SPACE (16)
    opcode: 91h
    length: 16
    fields: &space16 {code: 1.3-0, count: 4-11, parameter_list_length: 12-13}
    probe: {with: {count: 0}}
    timeout: 3940

  # Commands that say where they start. A write is a whole sequence, unless a step clears FCS or LCS.
  space16_from:
    title: SPACE (16), explicit
    opcode: 91h
    length: 16
    fields: *space16
    data_out: {structure: space_start}
    timeout: 3940
  read16:
    title: READ (16)
    opcode: 88h
    length: 16
    fields: {sili: 1.1, fixed: 1.0, <<: *address, length: 12-14}
    data_in: *blocks
    probe: *nothing
    timeout: 3940
  read_reverse16:
    title: READ REVERSE (16)
    opcode: 81h
    length: 16
    fields: {bytord: 1.2, sili: 1.1, fixed: 1.0, <<: *address, length: 12-14}
    data_in: *blocks
    probe: *nothing
    timeout: 3940
  verify16:
    title: VERIFY (16)
    opcode: 8Fh
    length: 16
    fields: {<<: [*verify_bits, *address], length: 12-14}
    data_out: *compared
    probe: *nothing
    timeout: 3940
  write16:
    title: WRITE (16)
    opcode: 8Ah
    length: 16
    fields: {fcs: 1.3, lcs: 1.2, fixed: 1.0, <<: *address, length: 12-14}
    defaults: &alone {fcs: 1, lcs: 1}
    data_out: *blocks
    timeout: 3940
  write_filemarks16:
    title: WRITE FILEMARKS (16)
    opcode: 80h
    length: 16
    fields: {fcs: 1.3, lcs: 1.2, immed: 1.0, <<: *address, count: 12-14}
    defaults: *alone
    timeout: 3940
  erase16:
    title: ERASE (16)
    opcode: 93h
    length: 16
    fields: {fcs: 1.3, lcs: 1.2, immed: 1.1, long: 1.0, <<: *address}
    defaults: *alone
    timeout: 3940
