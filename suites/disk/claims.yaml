# What a disk claims, and whether its claims agree. Few of the cases need consent.
version: 1
suite: disk/claims
device: disk
standard: [sbc3, sbc4]

define:
  formats: [0, 1, 2, 3]

cases:
  - id: defined-type
    title: READ CAPACITY (16) reports a type that exists
    tests: sbc/claims-format
    requires: {that: implements(read_capacity16), else: the device does not implement READ CAPACITY (16)}
    steps:
      - send: read_capacity16
        expect:
          that:
            - that: not field(reply.data, capacity.prot_en) or field(reply.data, capacity.p_type) < 3
              else: PROT_EN is set, and P_TYPE holds a reserved value

  - id: no-type
    title: Without PI, P_TYPE is zero
    tests: sbc/claims-no-type
    format: {type: 0}
    requires: {that: implements(read_capacity16), else: the device does not implement READ CAPACITY (16)}
    steps:
      - {send: read_capacity16, expect: {fields: {capacity.p_type: 0}}}

  - id: listed
    title: A command that works is in the list of supported operation codes
    tests: sbc/claims-commands
    matrix:
      type: formats
      cmd: [read16, read32, write32, verify32, write_verify32, write_same32]
    where: $type == 2 or not is($cmd, tagged)
    format: {type: $type}
    requires: {that: lists_commands, else: the disk does not list its commands}
    steps:
      - requires: {that: implements($cmd), else: the disk does not implement this command}
      - send: report_supported_opcodes
        expect: {that: {that: listed($cmd), else: "the command works, but the list does not have it"}}

  - id: type-is-supported
    title: The type that the disk has is one that it claims
    tests: sbc/claims-format
    matrix: &each_format
      type: formats
      intervals: [one, many]
    format: &format {type: $type, intervals: $intervals}
    requires: {that: protect or type > 0, else: the disk claims no protection}
    steps:
      - send: inquiry
        with: {allocation_length: 36}
        expect: {fields: {standard_inquiry.protect: 1}}
      - when: has(extended_inquiry)
        send: inquiry
        with: {evpd: 1, page_code: 86h}
        expect:
          that: {that: supports(type), else: "SPT, or VPD page B4h, does not list the type that P_TYPE reports"}

  - id: exponent
    title: P_I_EXPONENT is one that the type and the block length allow
    tests: sbc/claims-exponent
    matrix: *each_format
    where: $type > 0
    format: *format
    steps:
      - send: read_capacity16
        expect:
          that:
            - {that: type > 1 or exponent == 0, else: P_I_EXPONENT is not zero under type 1}
            - {that: exponent == 0 or block_length % (2 << exponent) == 0, else: "the intervals have no whole, even length"}
      - when: exponent > 0 and has(extended_inquiry)
        check: {that: p_i_i_sup, else: P_I_EXPONENT is not zero although P_I_I_SUP is}
        tests: sbc/claims-agree

  - id: capacity
    title: READ CAPACITY (10) agrees with READ CAPACITY (16), and the block descriptor leaves the PI out too
    tests: sbc/claims-capacity
    matrix: *each_format
    format: *format
    requires: {that: implements(read_capacity16), else: the device does not implement READ CAPACITY (16)}
    steps:
      - send: read_capacity10
        expect:
          fields: {0-3: "min(last_lba, FFFFFFFFh)", 4-7: block_length}
      # Any other length may be one that waits for the next format.
      - when: type > 0
        check: {that: mode_header.block_length != protected_length, else: the block length of MODE SENSE counts the PI}
        tests: sbc/claims-descriptor

  - id: pages
    title: A disk with PI has the pages that describe it
    tests: sbc/claims-agree
    requires: &protects {that: protect, else: the disk claims no protection}
    steps:
      - send: inquiry
        with: {evpd: 1, page_code: 86h}
        expect: {fields: {extended_inquiry.page_code: 86h}}
      - check: {that: has(control.ato), else: the disk has no Control mode page}

  - id: extended-inquiry
    title: VPD page 86h has its length
    tests: sbc/claims-pages
    requires: [*protects, {that: has(extended_inquiry), else: the disk has no VPD page 86h}]
    steps:
      - send: inquiry
        with: {evpd: 1, page_code: 86h}
        expect: {fields: {extended_inquiry.page_length: 60}}

  - id: block-lengths
    title: VPD page B4h describes the present block length, as page 86h does
    tests: [sbc/claims-pages, sbc/claims-agree]
    requires: [*protects, {that: spt == 6 or has(block_lengths), else: the disk has no VPD page B4h}]
    steps:
      - check:
          - {that: has(block_lengths), else: "SPT is 110b, but there is no VPD page B4h"}
          - {that: block_lengths.page_length % 8 == 0, else: VPD page B4h does not hold whole descriptors}
      - let: {found: 0}
      - each: {at: (length(block_lengths) - 4) / 8}
        steps:
          - when: number(block_lengths, 4 + 8 * $at, 4) == block_length
            let: {found: 1, own: "part(block_lengths, 4 + 8 * $at, 8)"}
      - check: {that: $found, else: VPD page B4h has no descriptor for the present block length}
      - when: spt != 6 and has(extended_inquiry)
        tests: sbc/claims-agree
        check:
          - that: field($own, length_descriptor.types) == supports(1) + 2 * supports(2) + 4 * supports(3)
            else: VPD page B4h lists other types than SPT does
          - that: >-
              field($own, length_descriptor.grd_chk) == grd_chk and field($own, length_descriptor.app_chk) == app_chk and
              field($own, length_descriptor.ref_chk) == ref_chk and field($own, length_descriptor.p_i_i_sup) == p_i_i_sup and
              field($own, length_descriptor.no_pi_chk) == no_pi_chk
            else: VPD pages B4h and 86h claim different checks

  - id: changeable-bit
    title: A changeable bit of the Control mode page keeps what it is given, and no other bit changes
    tests: sbc/mode-bits
    matrix: &bits
      bit:
        ato: {at: 5, mask: 7, can: changeable(control.ato)}
        atmpe: {at: 5, mask: 5, can: changeable(control.atmpe)}
        rwwp: {at: 5, mask: 4, can: changeable(control.rwwp)}
        dpicz: {at: 2, mask: 3, can: changeable(control.dpicz)}
        d_sense: {at: 2, mask: 2, can: changeable(control.d_sense)}
    requires: [*protects, {that: $can, else: the disk does not let this bit of the Control mode page be changed}]
    steps:
      - let: {wanted: "flip(control, $at, $mask)"}
      # One bit may depend on another, or on a page that the disk lacks.
      - set: {control: $wanted}
        expect: {allow: good, or_skip: 05/26/00}
      - check:
          that: number(control, 2, 4) == number($wanted, 2, 4)
          else: MODE SENSE does not return the bits that MODE SELECT has accepted

  - id: fixed-bit
    title: A bit that is not changeable is refused
    tests: sbc/mode-fixed
    matrix: *bits
    requires: [*protects, {that: changeable(control) and not $can, else: "the disk lets this bit of the Control mode page be changed, so it need not refuse a change"}]
    steps:
      - set: {control: "flip(control, $at, $mask)"}
        expect: {allow: 05/26/00, or_skip: 05/20/00}
