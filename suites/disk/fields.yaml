# Each check must look at every bit of its field, and treat no value as special.
version: 1
suite: disk/fields
device: disk
standard: [sbc3, sbc4]

defaults:
  matrix:
    type: [1, 2, 3]
    intervals: [one, many]
  format: {type: $type, intervals: $intervals}
  rests_on: [disk/path/read, disk/path/write]
  mode: {control.ato: ato_on, control.dpicz: dpicz_off, control.rwwp: rwwp_off, control.atmpe: 0}

procedures:
  both-ways:
    # $blocks has a wrong `field`, or none. It goes through the checks of a write and of a read.
    params: {field: ~, code: 1}
    steps:
      - send: pi_write
        with: {lba: here, blocks: length($blocks) / block_length, protect: $code}
        data: $blocks
        expect: {table: sbc/wrprotect, given: {field: $field}}
      - do: store
        with: {lba: here, data: $blocks}
      - send: pi_read
        with: {lba: here, blocks: length($blocks) / block_length, protect: $code}
        expect: {table: sbc/rdprotect, given: {field: $field}}

cases:
  - id: each-bit
    title: A single wrong bit is found, wherever it is in the field
    tests: [sbc/read-guard, sbc/read-app-tag, sbc/read-ref-tag, sbc/write-guard, sbc/write-ref-tag]
    matrix: {field: pi_fields}
    mode: {control.rwwp: control.rwwp or changeable(control.rwwp)}
    steps:
      - each: {bit: "if($field == ref_tag, 32, 16)"}
        steps:
          - make: blocks
            with: {lba: here, blocks: 1}
            corrupt: {field: $field, bit: $bit}
          - do: both-ways
            with: {field: $field}
          - when: implements(if(type == 2, verify32, verify16))
            send: if(type == 2, verify32, verify16)
            with: {lba: here, blocks: 1, protect: 3, bytchk: 1}
            data: user($blocks)
            expect: {table: sbc/compare, given: {field: $field}}

  - id: guard-covers-the-data
    title: The guard covers the first and the last byte of each interval
    tests: [sbc/read-guard, sbc/write-guard]
    matrix:
      interval: [first, last]
      bit: {first: 7, middle: 4 * interval_length, last: 8 * interval_length - 8}
    where: $interval == first or $intervals == many
    steps:
      - make: blocks
        with: {lba: here, blocks: 2}
        corrupt: {block: last, interval: $interval, field: data, bit: $bit}
      - do: both-ways
        with: {field: guard}

  - id: each-interval
    title: Every interval of every block is checked
    tests: [sbc/read-guard, sbc/read-ref-tag, sbc/write-guard, sbc/write-ref-tag]
    matrix:
      intervals: [many]
      block: [first, last]
      field: pi_fields
    mode: {control.rwwp: control.rwwp or changeable(control.rwwp)}
    steps:
      - each: {interval: "min(intervals, 16)"}
        steps:
          - make: blocks
            with: {lba: here, blocks: 2}
            corrupt: {block: $block, interval: $interval, field: $field}
          - do: both-ways
            with: {field: $field}

  - id: special-guard
    title: A wrong guard of 0000h or FFFFh fails like any other
    tests: [sbc/read-guard, sbc/write-guard]
    matrix: {guard: {zero: 0, ones: FFFFh, swapped: swap}}
    let:
      data: seeded(block_length)
      true_guard: crc(guard, part($data, 0, interval_length))
    steps:
      - let: {wrong: "if($guard == swap, ($true_guard >> 8) | (($true_guard & FFh) << 8), $guard)"}
      - requires: {that: $wrong != $true_guard, else: the seed gives data whose true guard has this value}
      - make: blocks
        with: {lba: here}
        data: $data
        corrupt: {guard: $wrong}
      - do: both-ways
        with: {field: guard}

  - id: special-data
    title: Blocks of one byte value have a guard like any other
    tests: [sbc/read-good-pi, sbc/write-good-pi, sbc/read-guard, sbc/write-guard]
    matrix:
      byte: [0, FFh]
      field: [none, guard]
    steps:
      - make: blocks
        with: {lba: here}
        data: fill(2 * block_length, $byte)
        corrupt: {block: last, field: $field}
      - do: both-ways
        with: {field: $field}
      - do: holds
        with: {lba: here, data: $blocks}

  - id: special-ref-tag
    title: A wrong reference tag fails, be it zero, all ones, one off, or the same in each block
    tests: [sbc/read-ref-tag, sbc/write-ref-tag]
    matrix:
      type: [1, 2]
      tags:
        zero: {first_tag: 0, step: 0}
        ones: {first_tag: FFFFFFFFh, step: 0}
        one-too-high: {first_tag: here * intervals + 1, step: 1}
        one-too-low: {first_tag: here * intervals - 1, step: 1}
        not-counting: {first_tag: here * intervals, step: 0}
    steps:
      - make: blocks
        with: {lba: here, blocks: 2}
        pi: {ref_tag: $first_tag, ref_step: $step}
      - do: both-ways
        with: {field: ref_tag}

  - id: several
    title: With several wrong fields, any that is checked may be reported, but one must be
    tests: [sbc/read-guard, sbc/write-guard]
    requires: {that: grd_chk, else: the disk reports GRD_CHK=0}
    steps:
      - make: blocks
        with: {lba: here, blocks: 3}
        corrupt: [{block: last, field: guard}, {block: first, field: app_tag}, {block: middle, field: ref_tag}]
      - do: store
        with: {lba: here, data: $blocks}
      - each: {code: [1, 4]}
        steps:
          - send: pi_read
            with: {lba: here, blocks: 3, protect: $code}
            expect:
              - &any_field {when: $code == 1, allow: [0B/10/01, 0B/10/02, 0B/10/03]}
              - &guard_only {when: $code == 4, allow: 0B/10/01}
          - send: pi_write
            with: {lba: here + 4, blocks: 3, protect: $code}
            data: $blocks
            expect: [{<<: *any_field, tests: sbc/write-guard}, {<<: *guard_only, tests: sbc/write-guard}]
