# FORMAT UNIT, and what a disk reports of its format.
version: 1
suite: drafts/03-176r4/format
device: disk
standard: 03-176r4

define:
  pattern: hex('c3 5a 0f 96')
  # A path that drops PI has a finding of its own.
  pi_came: reply.good and reply.length == 2 * (block_length + 8)

defaults:
  pi_layout: 03-176r4

cases:
  - id: accepted
    title: FMTPINFO changes the PROTECT field but not the block length, and a pattern comes with valid PI
    tests: [03-176r4/protect-field, 03-176r4/format-pattern]
    matrix:
      type: [0, 1]
    enters: {type: $type}
    requires: {that: protect, else: the disk does not support PI}
    steps:
      - do: draft-own-tags
      - let: {length_before: block_length, patterned: 0, tagged: 0, owned: draft_control.app_tag_own}
      # The pattern and its tag are options that a disk may lack.
      - each:
          try:
            tagged: {descriptor: "join(hex('10 01 00 04'), pattern, hex('6b 1d'))", has_tag: 1}
            plain: {descriptor: "join(hex('00 01 00 04'), pattern)", has_tag: 0}
        steps:
          - when: $type == 1 and not $patterned
            steps:
              - let: {patterned: 1, tagged: $has_tag}
              - send: format_unit
                with: {fmtpinfo: 2, fov: 1, ip: 1}
                data: $descriptor
                expect: [good, 05/24/00, 05/26/00]
              - let: {patterned: reply.good}
      - {when: not $patterned, do: draft-format, with: {fmtpinfo: $type}}
    afterwards:
      - wait: ready
      - check: {that: type == $type and protect, else: the PROTECT field does not report the format that was asked for}
      - check: {that: "$length_before in [0, block_length]", else: the format has changed the block length}
        tests: 03-176r4/block-length
      - when: $patterned
        each: {at: {first: 0, inside: scratch + 3, last: last_lba - 1}}
        steps:
          - send: if($at > FFFFFFF0h, read16, read10)
            with: {lba: $at, blocks: 2, protect: 3}
            expect:
              - {allow: good, tests: 03-176r4/read-check}
              - {when: pi_came, tests: 03-176r4/format-pattern, pi: {app_tag: "if($tagged and $owned, 6B1Dh, any)", ref_tag: $at}}
              - {when: pi_came and block_length % 4 == 0, tests: 03-176r4/format-pattern, data: "repeat(pattern, block_length / 2)"}
      # Learning the disk's order of bits takes a write, so the guards are looked at last.
      - when: $patterned
        steps:
          - do: draft-start
          - send: if(scratch > FFFFFFF0h, read16, read10)
            with: {lba: scratch + 3, blocks: 2, protect: 3}
            expect: {when: pi_came, tests: 03-176r4/format-pattern, pi: {guard: crc}}

  - id: unprotected
    title: A disk that supports PI but is formatted without it reports 01b
    tests: 03-176r4/protect-01b
    format: {type: 0}
    requires: {that: protect, else: the disk does not support PI}
    steps:
      - check: {that: draft_inquiry.protect_field == 1, else: the PROTECT field is 10b}

  - id: block-length
    title: READ CAPACITY and MODE SENSE agree on a block length, which is what a read without PI returns
    tests: 03-176r4/block-length
    rests_on: drafts/03-176r4/path/transfer
    format: {type: 1}
    steps:
      - send: read_capacity10
        expect: {fields: {4-7: block_length}}
      - send: mode_sense6
        with: {page_code: 0Ah}
        expect: {when: "number(reply.data, 3, 1) >= 8", fields: {9-11: block_length}}
      - {send: write10, with: {lba: here, blocks: 1, protect: 3}, expect: good}
      - {send: read10, with: {lba: here, blocks: 1, protect: 3}, expect: {length: block_length + 8}}

  - id: odd-length
    title: A block length that is no multiple of 4 cannot be formatted with PI
    tests: 03-176r4/format-length
    format: {type: 1}
    steps:
      - set: {mode_header.block_length: block_length + 2}
        expect: [good, 05/xx/xx]
      # A disk that does not offer the length has kept the rule already.
      - when: reply.good and mode_header.block_length % 4 > 0
        send: format_unit
        with: {fmtpinfo: 2}
        expect: check condition
