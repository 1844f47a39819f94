# The checks of PI on the medium, by READ and by VERIFY without a comparison. Bad PI is planted with code 011b.
version: 1
suite: disk/read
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
  readers: [reads, verifies]

procedures:
  look:
    # Reads or verifies planted blocks. What a read returns must be what was planted, bad or not.
    params: {lba: ~, blocks: ~, field: ~, fua: 0, dpo: 0}
    steps:
      - send: $cmd
        with: {lba: $lba, blocks: $blocks, protect: $code, fua: $fua, dpo: $dpo}
        expect:
          - {table: sbc/rdprotect, given: {field: "if($field == data, guard, $field)"}}
          - {when: $fua or $dpo, or_skip: 05/24/00}
          - when: is($cmd, read) and reply.good
            tests: sbc/pi-stored
            data: $planted
            pi: {guard: same, app_tag: kept_app_tag, ref_tag: kept_ref_tag}

cases:
  - id: bad-field
    title: A read is checked as its protect code says
    tests: [sbc/read-guard, sbc/read-app-tag, sbc/read-ref-tag, sbc/read-unchecked, sbc/read-good-pi, sbc/pi-stored]
    matrix:
      cmd: [read6, readers]
      code: [0, 1, 2, 3, 4, 5]
      field: [none, pi_fields]
      block: [first, middle, last]
    where: [takes_code, $code == 0 or $cmd != read6, $field != none or $block == first]
    steps:
      # Code 011b stores the blocks unchecked, with their one wrong bit.
      - send: pi_write
        with: {lba: here, blocks: 4, protect: 3}
        corrupt: {block: $block, field: $field}
        as: planted
        expect: {allow: good, tests: sbc/write-unchecked}
      # This skips the case if a disk with ATO=0 has stored a tag that turns all checks off.
      - {do: checkable, with: {lba: here, data: $planted}}
      # The standard's table of RDPROTECT gives the reply. What comes back must be what was stored.
      - send: $cmd
        with: {lba: here, blocks: 4, protect: $code}
        expect: [{table: sbc/rdprotect, given: {field: $field}}, modelled]

  - id: extent
    title: The checks hold at the ends of the disk, across LBA 2^32, and for one block as for the longest transfer
    tests: [sbc/read-good-pi, sbc/read-guard, sbc/read-app-tag, sbc/read-ref-tag]
    matrix:
      cmd: readers
      code: [0, 1]
      at: extents
    where: takes_code
    steps:
      - do: fits
        with: {cmd: $cmd, lba: $lba, blocks: $blocks}
      - do: plant
        with: {lba: $lba, blocks: $blocks}
      - do: look
        with: {lba: $lba, blocks: $blocks, field: none}
      - each: {field: pi_fields}
        steps:
          - do: plant
            with: {lba: $lba + $blocks - 1, blocks: 1, field: $field, block: last}
          - send: $cmd
            with: {lba: $lba, blocks: $blocks, protect: $code}
            expect: {table: sbc/rdprotect, given: {field: $field}}

  - id: each-block
    title: No block of a long read is left out of the checks
    tests: sbc/read-guard
    matrix:
      cmd: [read16, read32, verify16, verify32]
    where: carries_pi
    let: {blocks: "min(longest, 70)"}
    steps:
      - do: plant
        with: {lba: here, blocks: $blocks}
      - each: {n: [1, 7, 8, 15, 16, 31, 32, 63, 64, 65]}
        steps:
          - when: $n < $blocks
            steps:
              - do: plant
                with: {lba: here + $n, blocks: 1, field: guard}
              - send: $cmd
                with: {lba: here, blocks: $blocks, protect: 1}
                expect: {table: sbc/rdprotect, given: {field: guard}}
              - do: plant
                with: {lba: here + $n, blocks: 1}

  - id: outside
    title: A bad block next to the range does not fail the read
    tests: sbc/read-good-pi
    matrix: {cmd: readers, code: [1]}
    where: carries_pi
    steps:
      # Four blocks, stored unchecked. The first and the last have a wrong guard.
      - send: pi_write
        with: {lba: here - 1, blocks: 4, protect: 3}
        corrupt: [{block: first, field: guard}, {block: last, interval: first, field: guard}]
        expect: {allow: good, tests: sbc/write-unchecked}
      - send: $cmd
        with: {lba: here, blocks: 2, protect: $code}
        expect: [{table: sbc/rdprotect, given: {field: none}}, modelled]

  - id: again
    title: A block that is already in the cache, or is read with FUA or DPO, is checked all the same
    tests: [sbc/read-guard, sbc/read-app-tag, sbc/read-ref-tag]
    matrix:
      cmd: readers
      code: [1]
      field: pi_fields
      with: {cached: {fua: 0, dpo: 0}, fua: {fua: 1, dpo: 0}, dpo: {fua: 0, dpo: 1}}
    where: [carries_pi, "not $fua or is($cmd, read)"]
    steps:
      - do: plant
        with: {lba: here, blocks: 2, field: $field, block: last}
      - do: holds
        with: {lba: here, data: $planted}
      - each: {round: 2}
        steps: [{do: look, with: {lba: here, blocks: 2, field: $field, fua: $fua, dpo: $dpo}}]

  - id: dpicz
    title: DPICZ turns off the checks of code 000b, and of no other code
    tests: sbc/dpicz
    matrix:
      cmd: [read6, readers]
      code: [0, 1, 2, 4]
      field: pi_fields
    where: [takes_code, $code == 0 or $cmd != read6]
    mode: {control.dpicz: 1}
    steps:
      # Code 011b stores the blocks unchecked, with their one wrong bit.
      - send: pi_write
        with: {lba: here, blocks: 2, protect: 3}
        corrupt: {block: last, field: $field}
        as: planted
        expect: {allow: good, tests: sbc/write-unchecked}
      # This skips the case if a disk with ATO=0 has stored a tag that turns all checks off.
      - {do: checkable, with: {lba: here, data: $planted}}
      # The standard's table of RDPROTECT gives the reply. What comes back must be what was stored.
      - send: $cmd
        with: {lba: here, blocks: 2, protect: $code}
        expect: [{table: sbc/rdprotect, given: {field: $field}}, modelled]

  - id: other-modes
    title: With ATO=0, RWWP=1 or descriptor sense, the checks are the same
    tests: [sbc/read-guard, sbc/read-ref-tag, sbc/sense-format]
    matrix:
      cmd: [read10, read32, verify16, verify32]
      code: [0, 1]
      field: [none, pi_fields]
      modes: other_modes
    where: carries_pi
    mode: {control.ato: $ato, control.rwwp: $rwwp, control.d_sense: $d_sense}
    steps:
      - do: plant
        with: {lba: here, blocks: 2, field: $field, block: last}
      - do: look
        with: {lba: here, blocks: 2, field: $field}
      - do: sense-format

  - id: 256-blocks
    title: A count of zero in READ (6) is 256 blocks, and the last of them is checked
    tests: sbc/read-guard
    requires: {that: longest >= 256, else: the disk or the path takes no transfer of this length}
    steps:
      - do: plant
        with: {lba: here, blocks: 256, field: guard, block: last}
      - send: read6
        with: {lba: here, blocks: 0}
        expect: {table: sbc/rdprotect, given: {field: guard}}
