# The checks of PI in the data-out buffer of every command that writes, and what is on the medium afterwards.
version: 1
suite: disk/write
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
  attempt:
    # Sends $cmd over blank blocks, with one bit wrong in `field`.
    params: {lba: ~, blocks: ~, field: ~, block: ~, fua: 0, dpo: 0, bytchk: 0}
    steps:
      - do: fits
        with: {cmd: $cmd, lba: $lba, blocks: $blocks}
      - {do: orwrite-counts, with: {cmd: $cmd}}
      - do: blank
        with: {lba: $lba, blocks: $blocks}
      - send: $cmd
        with: {lba: $lba, blocks: $blocks, protect: $code, fua: $fua, dpo: $dpo, bytchk: $bytchk}
        corrupt: {block: $block, field: $field}
        as: sent
        expect:
          - {table: sbc/wrprotect, or_skip: 05/2C/0C}
          - {when: $fua or $dpo or $bytchk, or_skip: 05/24/00}
      - let: {accepted: reply.good}
      - do: sense-format
      - when: $accepted
        do: stored-by
        with: {lba: $lba, blocks: $blocks}
      - {when: not $accepted, do: not-stored, with: {lba: $lba, blocks: $blocks, block: $block}}

  not-stored:
    # The block of $sent that has failed the check is not on the medium, although a failed write may leave anything.
    # WRITE AND VERIFY may find the fault only when it verifies.
    params: {lba: ~, blocks: ~, block: ~}
    steps:
      - let: {failed: "if($block == first or is($cmd, write_same), 0, if($block == last, $blocks - 1, $blocks / 2))"}
      - when: not $cmd in write_verifies
        send: pi_read
        with: {lba: $lba + $failed, blocks: 1, protect: 3}
        expect:
          - {allow: good, tests: sbc/read-unchecked}
          - tests: sbc/bad-block-not-stored
            that:
              that: user(reply.data) != part(user($sent), $failed * block_length, block_length)
              else: the block that failed the check is on the medium

cases:
  - id: bad-field
    title: A write is checked as its protect code says, and what it accepts is stored as it was sent
    tests: [sbc/write-guard, sbc/write-app-tag, sbc/write-ref-tag, sbc/write-unchecked, sbc/write-good-pi, sbc/pi-stored,
            sbc/write-same, sbc/orwrite]
    matrix:
      cmd: writes
      code: [1, 2, 3, 4, 5]
      field: [none, pi_fields]
      block: [first, middle, last]
    where:
      - carries_pi
      - $block == first or ($field != none and ($intervals == many or not is($cmd, write_same)))
    let: {blocks: "if(is($cmd, compare_and_write), most_compared, 4)"}
    steps:
      # These two skip the case if the disk takes no command of this length, or if its policy drops our ORWRITE.
      - {do: fits, with: {cmd: $cmd, lba: here, blocks: $blocks}}
      - {do: orwrite-counts, with: {cmd: $cmd}}
      # Zeros with good PI, so that ORWRITE and COMPARE AND WRITE find what they need. Code 011b checks nothing.
      - send: pi_write
        with: {lba: here, blocks: $blocks, protect: 3}
        data: fill($blocks * block_length, 0)
        expect: {allow: good, tests: sbc/write-unchecked}
      # The write under test, with one wrong bit. The standard's table of WRPROTECT gives the reply.
      - send: $cmd
        with: {lba: here, blocks: $blocks, protect: $code}
        corrupt: {block: $block, field: $field}
        as: sent
        expect: {table: sbc/wrprotect, or_skip: 05/2C/0C}
      - when: not reply.good
        steps:
          - check: {that: reply.descriptor == control.d_sense, else: the sense data is not in the format that D_SENSE chooses}
            tests: sbc/sense-format
          - {do: not-stored, with: {lba: here, blocks: $blocks, block: $block}}
      # The medium holds what it should.
      - send: pi_read
        with: {lba: here, blocks: $blocks, protect: 3}
        expect: [{allow: good, tests: sbc/read-unchecked}, modelled]

  - id: extent
    title: The checks hold at the ends of the disk, across LBA 2^32, and for one block as for the longest transfer
    tests: [sbc/write-good-pi, sbc/write-guard, sbc/write-ref-tag, sbc/pi-stored]
    matrix:
      cmd: writes
      code: [1]
      at: extents
    where: carries_pi
    steps:
      - each: {field: [none, guard, ref_tag]}
        steps:
          - do: attempt
            with:
              lba: $lba
              blocks: if(is($cmd, compare_and_write), min($blocks, max(block_limits.max_compare_and_write, 1), longest / 2), $blocks)
              field: $field
              block: last

  - id: each-block
    title: No block of a long write is left out of the checks
    tests: sbc/write-guard
    matrix:
      cmd: [write16, write32]
    where: carries_pi
    let: {blocks: "min(longest, 70)"}
    steps:
      - each: {n: [1, 7, 8, 15, 16, 31, 32, 63, 64, 65]}
        steps:
          - when: $n < $blocks
            send: $cmd
            with: {lba: here, blocks: $blocks, protect: 1}
            corrupt: {block: $n, field: guard}
            expect: {table: sbc/wrprotect}

  - id: flags
    title: FUA, DPO and BYTCHK change nothing in the checks or in what is stored
    tests: [sbc/write-guard, sbc/write-ref-tag, sbc/pi-stored]
    matrix:
      cmd: writes
      code: [1]
      with: {fua: {fua: 1, dpo: 0, bytchk: 0}, dpo: {fua: 0, dpo: 1, bytchk: 0}, bytchk: {fua: 0, dpo: 0, bytchk: 1}}
    where: [carries_pi, "most($cmd, fua) >= $fua and most($cmd, dpo) >= $dpo and most($cmd, bytchk) >= $bytchk"]
    steps:
      - each: {field: [none, guard, ref_tag]}
        steps: [{do: attempt, with: {lba: here, blocks: 1, field: $field, block: last, fua: $fua, dpo: $dpo, bytchk: $bytchk}}]

  - id: other-modes
    title: With ATO=0, RWWP=1, DPICZ=1 or descriptor sense, a write is checked as its code says
    tests: [sbc/write-guard, sbc/write-app-tag, sbc/write-ref-tag, sbc/write-unchecked]
    matrix:
      cmd: writes
      code: [1, 2, 5]
      modes: other_modes
    where: [carries_pi, "$code == 1 or is($cmd, tagged)"]
    mode: {control.ato: $ato, control.rwwp: $rwwp, control.d_sense: $d_sense, control.dpicz: control.dpicz or changeable(control.dpicz)}
    steps:
      - each: {field: [none, pi_fields]}
        steps: [{do: attempt, with: {lba: here, blocks: "if(is($cmd, compare_and_write), 1, 2)", field: $field, block: last}}]

  - id: neighbours
    title: A write leaves the data and the PI on either side as they are
    tests: sbc/pi-stored
    matrix: {cmd: [write6, writes], code: [0, 1]}
    where: [takes_code, $code == 0 or $cmd != write6]
    requires: {that: $code > 0 or not rwwp_off, else: RWWP cannot be cleared}
    steps:
      # This skips the case if the disk's policy drops our ORWRITE.
      - {do: orwrite-counts, with: {cmd: $cmd}}
      - send: pi_write
        with: {lba: here, blocks: 3, protect: 3}
        as: before
        expect: {allow: good, tests: sbc/write-unchecked}
      # Only the middle block is written.
      - send: $cmd
        with: {lba: here + 1, blocks: 1, protect: $code}
        compare: part($before, block_length, block_length)
        expect: {table: sbc/wrprotect, or_skip: 05/2C/0C}
      - each: {n: [0, 2]}
        steps:
          - send: pi_read
            with: {lba: here + $n, blocks: 1, protect: 3}
            expect: [{allow: good, tests: sbc/read-unchecked}, modelled]

  - id: generated
    title: A write without PI gets the PI that the device must make, whatever the block held before
    tests: [sbc/pi-generated, sbc/write6-generated]
    matrix:
      cmd: [write6, writes]
      ato: [0, 1]
      at: extents
    where: ["$type == 2 or not is($cmd, tagged)", "$ato == 1 or $at == 'one-block'"]
    mode: {control.ato: $ato, control.rwwp: 0}
    let: {count: "if(is($cmd, compare_and_write), min($blocks, most_compared), min($blocks, most($cmd, blocks)))"}
    steps:
      - do: fits
        with: {cmd: $cmd, lba: $lba, blocks: $count}
      - {do: orwrite-counts, with: {cmd: $cmd}}
      - do: blank
        with: {lba: $lba, blocks: $count}
      - send: $cmd
        with: {lba: $lba, blocks: $count}
        as: sent
        expect: {table: sbc/wrprotect, or_skip: 05/2C/0C}
      - send: pi_read
        with: {lba: $lba, blocks: $count, protect: 3}
        expect:
          - {allow: good, tests: sbc/read-unchecked}
          - {data: "if(is($cmd, write_same), repeat($sent, $count), $sent)"}
          - when: $cmd != write6
            pi: &tags
              guard: crc
              app_tag: if($ato, FFFFh, any)
              # No table gives ORWRITE's tag under type 2.
              ref_tag: if(type == 1, $lba, if(if(type == 2, is($cmd, orwrite), not $ato), any, FFFFFFFFh))
              ref_step: type == 1
          - {when: $cmd == write6, pi: *tags, tests: sbc/write6-generated}

  - id: rwwp
    title: With RWWP=1 a write without PI is refused and changes nothing, unless the disk has no PI
    tests: [sbc/rwwp, sbc/refused-unchanged]
    matrix:
      type: [0, 1, 2, 3]
      cmd: [write6, writes]
    where: $type == 2 or not is($cmd, tagged)
    mode: {control.rwwp: 1}
    steps:
      - do: mark
        with: {lba: here, blocks: 1}
      - send: $cmd
        with: {lba: here, blocks: 1}
        compare: user($marked)
        expect: {table: sbc/wrprotect, or_skip: 05/2C/0C}
      - when: type > 0
        do: unchanged
        with: {lba: here}
