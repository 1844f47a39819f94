# VERIFY with BYTCHK 01b and 11b. It checks the medium, checks the buffer and compares, in any order, so each case
# corrupts only what one of the three steps can see.
version: 1
suite: disk/verify
device: disk
standard: [sbc3, sbc4]

defaults:
  matrix:
    type: [1, 2, 3]
    intervals: [one, many]
  format: {type: $type, intervals: $intervals}
  rests_on: [disk/path/read, disk/path/write]
  mode: {control.ato: ato_on, control.dpicz: dpicz_off, control.rwwp: rwwp_off, control.atmpe: 0}

define:
  # Under type 3, BYTCHK=11b expects one reference tag in all blocks, which a disk that knows others may fail.
  one_tag: type == 3 and $bytchk == 3

procedures:
  lay-out:
    # Makes four blocks that one BYTCHK=11b buffer can match, in $blocks, and that buffer or all four in $buffer.
    steps:
      - make: blocks
        with: {lba: here}
        data: if($bytchk == 3, repeat(seeded(block_length), 4), seeded(4 * block_length))
        pi: {ref_step: not one_tag}
      - let: {buffer: "if($bytchk == 3, part($blocks, 0, block_length), $blocks)"}
      # This also shows whether the disk knows BYTCHK=11b.
      - when: $bytchk == 3
        steps:
          - do: store
            with: {lba: here, data: $blocks}
          - send: $cmd
            with: {lba: here, blocks: 4, protect: "if($code, 3, 0)", bytchk: 3}
            data: $buffer
            expect:
              - {allow: good, tests: sbc/bytchk, or_skip: 05/24/00}
              - &own_tags {when: one_tag, or_skip: 0B/10/03}

  spoil-medium:
    steps:
      - make: medium
        with: {lba: here}
        data: $blocks
        corrupt: {block: $block, field: $field}
      - do: store
        with: {lba: here, data: $medium}

cases:
  - id: bad-buffer
    title: The buffer is checked as the code says, although the medium holds the same bytes
    tests: [sbc/write-guard, sbc/write-app-tag, sbc/write-ref-tag, sbc/write-unchecked, sbc/write-good-pi]
    matrix:
      cmd: verifies
      code: [1, 2, 3, 4, 5]
      field: [none, pi_fields]
      block: [first, middle, last]
    where: [carries_pi, $field != none or $block == first]
    steps:
      - do: plant
        with: {lba: here, blocks: 4, field: $field, block: $block}
      - send: $cmd
        with: {lba: here, blocks: 4, protect: $code, bytchk: 1}
        data: $planted
        expect: {table: sbc/wrprotect, given: {field: $field}}

  - id: bad-pattern
    title: The one block of BYTCHK=11b is checked in the same way
    tests: [sbc/write-guard, sbc/write-ref-tag, sbc/bytchk]
    matrix:
      cmd: verifies
      code: [1, 3, 4]
      field: [guard, ref_tag]
    where: carries_pi
    let: {bytchk: 3}
    steps:
      - do: lay-out
      - do: plant
        with: {lba: here, blocks: 1, field: $field}
      - send: $cmd
        with: {lba: here, blocks: 1, protect: $code, bytchk: 3}
        data: $planted
        expect:
          - *own_tags
          - {when: $field == guard or $intervals == one, table: sbc/wrprotect, given: {field: $field}}
          # The first tag is the one that the others are counted from.
          - {when: $field == ref_tag and $intervals == many, allow: [good, 0B/10/03, 0E/10/03]}

  - id: bad-medium
    title: Code 000b checks the medium. The other codes do not, and compare the fields that they name
    tests: [sbc/compare-pi, sbc/compare-data, sbc/read-guard, sbc/read-ref-tag]
    matrix:
      cmd: verifies
      bytchk: [1, 3]
      code: [0, 1, 2, 3, 4, 5]
      field: [none, pi_fields]
      block: [first, last]
    where: [takes_code, $field != none or $block == first]
    steps:
      - do: lay-out
      - do: spoil-medium
      - send: $cmd
        with: {lba: here, blocks: 4, protect: $code, bytchk: $bytchk}
        data: $buffer
        expect: &compared
          - {when: $code == 0, table: sbc/rdprotect, given: {field: $field}}
          - *own_tags
          - {when: $code > 0, table: sbc/compare, given: {field: $field}}

  - id: other-modes
    title: With ATO=0 the tags that the device owns are not compared, and DPICZ=1 turns off only the check of the medium
    tests: [sbc/compare-pi, sbc/dpicz]
    matrix:
      cmd: verifies
      code: [0, 1, 3]
      field: [none, pi_fields]
      modes: {ato-0: {ato: 0, dpicz: dpicz_off}, dpicz-1: {ato: ato_on, dpicz: 1}}
    where: takes_code
    mode: {control.ato: $ato, control.dpicz: $dpicz}
    let: {bytchk: 1, block: last}
    steps:
      - do: lay-out
      - do: spoil-medium
      - send: $cmd
        with: {lba: here, blocks: 4, protect: $code, bytchk: 1}
        data: $buffer
        expect: *compared

  - id: other-data
    title: A difference in the user data is a miscompare, under each code and at each position
    tests: sbc/compare-data
    matrix:
      cmd: verifies
      bytchk: [1, 3]
      code: [0, 1, 2, 3, 4, 5]
      byte: {first: 0, middle: 2 * block_length + 99, last: 4 * block_length - 1}
    where: takes_code
    steps:
      - do: lay-out
      # The other data has a true guard of its own, so no check can fail.
      - make: medium
        with: {lba: here}
        data: flip($blocks, $byte)
        pi: {ref_step: not one_tag}
      - do: store
        with: {lba: here, data: $medium}
      - send: $cmd
        with: {lba: here, blocks: 4, protect: $code, bytchk: $bytchk}
        data: $buffer
        expect:
          - {table: sbc/compare, given: {field: data}}
          - *own_tags

  - id: extent
    title: The comparison reaches the last block, at the ends of the disk and in the longest transfer
    tests: [sbc/compare-data, sbc/compare-pi]
    matrix:
      cmd: verifies
      at: extents
    where: carries_pi
    steps:
      - do: fits
        with: {cmd: $cmd, lba: $lba, blocks: $blocks}
      - do: plant
        with: {lba: $lba, blocks: $blocks}
      - let: {all: $planted}
      - send: $cmd
        with: {lba: $lba, blocks: $blocks, protect: 1, bytchk: 1}
        data: $all
        expect: {table: sbc/compare, given: {field: none}}
      - send: $cmd
        with: {lba: $lba, blocks: $blocks, protect: 2, bytchk: 1}
        data: $all
        corrupt: {block: last, field: data}
        expect: {table: sbc/compare, given: {field: data}}
      - send: $cmd
        with: {lba: $lba, blocks: $blocks, protect: 3, bytchk: 1}
        data: $all
        corrupt: {block: last, field: guard}
        expect: {table: sbc/compare}
      - do: holds
        with: {lba: $lba, data: $all}
