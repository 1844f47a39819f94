# EXTENDED COPY. The gate cannot tell which blocks it writes, so each case first writes its destination itself: that
# keeps the copy inside the scratch ranges, and has the blocks cleaned afterwards.
version: 1
suite: drafts/03-176r4/copy
device: disk
standard: 03-176r4

commands:
  extended_copy:
    title: EXTENDED COPY
    opcode: 83h
    length: 16
    fields: {parameter_list_length: 10-13}
    data_out: {bytes: cdb.parameter_list_length}
    # An empty parameter list is no error, and copies nothing.
    probe: {}

define:
  # A target descriptor of type E4h for the disk that a step goes to.
  this_disk: join(bytes(named_disk, 8), bytes(unit_id, 8), fill(12, 0), bytes(type << 7, 1), bytes(block_length, 3))

defaults:
  tests: 03-176r4/copy
  format: {type: 1}
  pi_layout: 03-176r4
  rests_on: drafts/03-176r4/path/transfer
  steps:
    - do: draft-start
    - requires: {that: has_short_name, else: the disk has no NAA name of 8 bytes}

procedures:
  make-list:
    params: {targets: ~, segments: ~}
    steps:
      - let:
          list: join(bytes(length($targets), 4), fill(4, 0), bytes(length($segments), 4), fill(4, 0), $targets, $segments)

  block-to-block:
    # Lists a copy of 3 blocks between the target and `peer`, which both keep them at `here`.
    params: {segment_type: 2}
    steps:
      - via: peer
        requires: {that: has_short_name, else: the other disk has no NAA name of 8 bytes, setup: true}
      - do: make-list
        with:
          targets: if($way == push, join(this_disk, of(peer, this_disk)), join(of(peer, this_disk), this_disk))
          segments: join(bytes($segment_type, 1), bytes($ck_protect << 7, 1), hex('00 18 00 00 00 01 00 00 00 03'), bytes($at, 8), bytes($at, 8))

cases:
  - id: protected
    title: CK_PROTECT decides whether bad PI stops a copy
    tests: [03-176r4/copy-pi, 03-176r4/copy]
    roles: [peer]
    matrix:
      way: [push, pull]
      ck_protect: [0, 1]
      field: [none, guard, ref_tag]
    let: {stops: $ck_protect and $field != none}
    steps:
      - let: {at: here}
      - steps: &keeps [{do: draft-own-tags}, {do: keeps-tags}, {do: keeps-wrong, with: {field: $field}}]
      - {via: peer, steps: *keeps}
      - {make: source, with: {lba: $at, blocks: 3}, corrupt: {block: middle, field: $field}}
      - {make: old, with: {lba: $at, blocks: 3}, pi: {app_tag: 7C35h}}
      - {do: draft-store, with: {lba: $at, data: "if($way == push, $source, $old)"}}
      - {via: peer, do: draft-store, with: {lba: $at, data: "if($way == push, $old, $source)"}}
      - do: block-to-block
      - send: extended_copy
        data: $list
        expect:
          - {when: $stops, allow: copy aborted, or_skip: &lacking [05/26/07, 05/26/09], tests: 03-176r4/copy}
          - {when: not $stops, allow: good, or_skip: *lacking, tests: 03-176r4/copy}
      - when: not $stops and $way == push
        via: peer
        steps: &copied
          - send: if($at > FFFFFFF0h, read16, read10)
            with: {lba: $at, blocks: 3, protect: 3}
            expect:
              - {data: $source, tests: 03-176r4/copy}
              - {data: $source, pi: {guard: same, app_tag: same}}
      - {when: not $stops and $way == pull, steps: *copied}

  - id: unprotected
    title: Without PROTECT_ON, CK_PROTECT is ignored
    format: {type: 0}
    roles: [peer]
    matrix:
      way: [push]
      ck_protect: [0, 1]
    steps:
      - let: {at: here}
      - {via: peer, do: put-plain, with: {lba: $at, blocks: 3}}
      - {do: put-plain, with: {lba: $at, blocks: 3}}
      - do: block-to-block
      - {send: extended_copy, data: $list, expect: {allow: good, or_skip: *lacking}}
      - {via: peer, do: holds-plain, with: {lba: $at, data: $put}}

  - id: segment-type
    title: Segment type 0Dh obeys CK_PROTECT unless it is refused, and a reserved type is refused as unsupported
    tests: [03-176r4/copy-segment, 03-176r4/copy]
    roles: [peer]
    matrix: {way: [push], kind: {held: 0Dh, reserved: BFh}}
    let: {ck_protect: 1}
    steps:
      - let: {at: here}
      - {make: source, with: {lba: $at, blocks: 3}, corrupt: {block: middle, field: ref_tag}}
      - {do: draft-store, with: {lba: $at, data: $source}}
      - {via: peer, do: draft-store, with: {lba: $at, data: $source}}
      - {do: block-to-block, with: {segment_type: $kind}}
      - send: extended_copy
        data: $list
        expect:
          - {when: $kind == 0Dh, allow: [copy aborted, 05/xx/xx], tests: 03-176r4/copy}
          - {when: $kind == BFh, allow: 05/26/09, or_skip: 05/26/07}

  - id: stream
    title: A stream device's descriptor without a fixed record length cannot have PROTECT_ON
    tests: 03-176r4/copy-stream
    matrix:
      descriptor:
        protected-variable: {flags: 80h, record: 0}
        protected-variable-with-length: {flags: 80h, record: 512}
        protected-fixed-without-length: {flags: 81h, record: 0}
        variable-with-length: {flags: 00h, record: 512}
        fixed-without-length: {flags: 01h, record: 0}
    steps:
      # The tape does not exist, and the segment asks for no blocks.
      - do: make-list
        with:
          targets: join(this_disk, hex('e4 01 00 00 01 03 00 08'), bytes(nobody, 8), fill(12, 0), bytes($flags, 1), bytes($record, 3))
          segments: join(hex('00 00 00 14 00 00 00 01'), fill(8, 0), bytes(here, 8))
      - send: extended_copy
        data: $list
        # The copy manager may first notice that it knows no streams, or not this one.
        expect: {allow: 05/26/00, or_skip: [05/26/07, 05/26/09, 05/08/04, 0A/08/04, 0A/0D/xx]}
