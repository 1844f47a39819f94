# What every kind of device shares: the commands and pages of SPC.
version: 1

requirements:
  spc/valid-command:
    level: shall
    source: SAM, status codes; SPC-4, command processing
    rule: A command that the device implements, with valid fields and data, ends with GOOD.

structures:
  standard_inquiry:
    cdb: 12 00 00 00 60 00
    length: 96
    fields: {device_type: 0.4-0, version: 2, additional_length: 4, third_party_copy: 5.3, protect: 5.0, multip: 6.4}
  vpd_pages:
    vpd_page: 00h
    fields: {page_code: 1, page_length: 2-3}
  extended_inquiry:
    vpd_page: 86h
    fields:
      page_code: 1
      page_length: 2-3
      spt: 4.5-3
      grd_chk: 4.2
      app_chk: 4.1
      ref_chk: 4.0
      wu_sup: 6.3
      crd_sup: 6.2
      no_pi_chk: 7.5
      p_i_i_sup: 7.4
  control:
    mode_page: 0Ah
    fields: {page_length: 1, dpicz: 2.3, d_sense: 2.2, qerr: 3.2-1, ato: 5.7, atmpe: 5.5, rwwp: 5.4}

commands:
  test_unit_ready: {title: TEST UNIT READY, opcode: 00h, length: 6, mandatory: true}
  request_sense:
    title: REQUEST SENSE
    opcode: 03h
    length: 6
    fields: {desc: 1.0, allocation_length: 4}
    defaults: {allocation_length: 252}
    data_in: &allocated {bytes: cdb.allocation_length}
  inquiry:
    title: INQUIRY
    opcode: 12h
    length: 6
    mandatory: true
    fields: {evpd: 1.0, page_code: 2, allocation_length: 3-4}
    defaults: {allocation_length: 252}
    data_in: *allocated
  mode_select6:
    title: MODE SELECT (6)
    opcode: 15h
    length: 6
    fields: {pf: 1.4, sp: 1.0, parameter_list_length: 4}
    defaults: {pf: 1}
    data_out: &parameter_list {bytes: cdb.parameter_list_length}
  mode_select10:
    title: MODE SELECT (10)
    opcode: 55h
    length: 10
    fields: {pf: 1.4, sp: 1.0, parameter_list_length: 7-8}
    defaults: {pf: 1}
    data_out: *parameter_list
  mode_sense6:
    title: MODE SENSE (6)
    opcode: 1Ah
    length: 6
    fields: {dbd: 1.3, pc: 2.7-6, page_code: 2.5-0, subpage_code: 3, allocation_length: 4}
    defaults: {allocation_length: 252}
    data_in: *allocated
  mode_sense10:
    title: MODE SENSE (10)
    opcode: 5Ah
    length: 10
    fields: {llbaa: 1.4, dbd: 1.3, pc: 2.7-6, page_code: 2.5-0, subpage_code: 3, allocation_length: 7-8}
    defaults: {allocation_length: 1024}
    data_in: *allocated
  reserve6: {title: RESERVE (6), opcode: 16h, length: 6}
  release6: {title: RELEASE (6), opcode: 17h, length: 6}
  report_luns:
    title: REPORT LUNS
    opcode: A0h
    length: 12
    fields: {allocation_length: 6-9}
    defaults: {allocation_length: 256}
    data_in: *allocated
  report_supported_opcodes:
    title: REPORT SUPPORTED OPERATION CODES
    opcode: A3h
    service_action: 0Ch
    length: 12
    fields: {reporting_options: 2.2-0, requested_opcode: 3, requested_action: 4-5, allocation_length: 6-9}
    defaults: {allocation_length: 8192}
    data_in: *allocated
