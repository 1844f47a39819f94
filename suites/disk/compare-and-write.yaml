# The compare half of COMPARE AND WRITE. The checks of its write half are in disk/write.
version: 1
suite: disk/compare-and-write
device: disk
standard: [sbc3, sbc4]

defaults:
  matrix:
    type: [1, 2, 3]
    intervals: [one, many]
  format: {type: $type, intervals: $intervals}
  rests_on: [disk/path/read, disk/path/write]
  mode: {control.ato: ato_on, control.dpicz: dpicz_off, control.rwwp: rwwp_off, control.atmpe: 0}

cases:
  - id: match
    title: Only the user data is compared, whatever PI the compare half carries
    tests: sbc/compare-and-write
    matrix:
      type: [1, 3]
      code: [1, 3, 4]
      field: [none, pi_fields]
    steps:
      - do: fits
        with: {cmd: compare_and_write, lba: here, blocks: most_compared}
      - do: plant
        with: {lba: here, blocks: most_compared}
      - make: found
        with: {lba: here}
        data: $planted
        corrupt: {block: last, field: $field}
      - send: compare_and_write
        with: {lba: here, blocks: most_compared, protect: $code}
        compare: $found
        as: sent
        expect: {table: sbc/compare, given: {field: none}}
      - do: holds
        with: {lba: here, data: $sent}

  - id: mismatch
    title: A difference in the user data is reported, and nothing is written
    tests: [sbc/compare-and-write, sbc/miscompare-offset]
    matrix:
      code: [0, 1, 3]
      byte: {first: 0, last: most_compared * block_length - 1}
    where: $code == 0 or $type != 2
    requires: {that: $code > 0 or not rwwp_off, else: RWWP cannot be cleared}
    steps:
      - do: fits
        with: {cmd: compare_and_write, lba: here, blocks: most_compared}
      - do: plant
        with: {lba: here, blocks: most_compared}
      - send: compare_and_write
        with: {lba: here, blocks: most_compared, protect: $code}
        compare: user(flip($planted, $byte))
        expect:
          - {table: sbc/compare, given: {field: data}}
          - {when: $code == 0 or $byte == 0, information: $byte}
          - {when: $code > 0 and $byte > 0, information: $byte + $byte / interval_length * 8, tests: sbc/miscompare-offset}
      - send: pi_read
        with: {lba: here, blocks: most_compared, protect: 3}
        expect: {data: $planted, pi: {guard: same, app_tag: kept_app_tag, ref_tag: kept_ref_tag}}

  - id: no-blocks
    title: A count of zero is no error
    tests: sbc/compare-and-write
    matrix: {type: [1, 3], intervals: [one]}
    steps:
      - do: fits
        with: {cmd: compare_and_write, lba: here, blocks: 1}
      - send: compare_and_write
        with: {lba: here, blocks: 0, protect: 1}
        expect: good
