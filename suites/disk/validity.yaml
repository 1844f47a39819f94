# Which commands are valid under each type. Only the last case needs PI on the path; the rest are scored without it.
version: 1
suite: disk/validity
device: disk
standard: [sbc3, sbc4]

define:
  all_commands: [reads, verifies, writes]
  changes_the_medium: not is($cmd, read) and not is($cmd, verify)
  is_refused: >-
    if(is($cmd, tagged), $type != 2 or $code > 5, $code > 5 or ($code > 0 and $type in [0, 2]))

defaults:
  matrix:
    type: [0, 1, 2, 3]
  format: {type: $type}

procedures:
  plain:
    # Sends $cmd without PI over marked blocks, and looks at the data.
    params: {lba: ~, blocks: ~}
    steps:
      - requires: {that: not changes_the_medium or type == 0 or not control.rwwp, else: RWWP cannot be cleared}
      - do: fits
        with: {cmd: $cmd, lba: $lba, blocks: $blocks}
      - {do: orwrite-counts, with: {cmd: $cmd}}
      - do: mark
        with: {lba: $lba, blocks: $blocks}
      - let: {sent: "if(is($cmd, verify), user($marked), seeded(if(is($cmd, write_same), 1, $blocks) * block_length))"}
      # A command that the disk lists cannot be put down as missing.
      - when: listed($cmd) and size($cmd) > 6
        <<: &send
          send: $cmd
          with: {lba: $lba, blocks: $blocks}
          data: $sent
          compare: user($marked)
          expect:
            - {table: sbc/validity, or_skip: 05/2C/0C}
            # With ATO=0 the PI that the disk has made need not be escaped, and then no CDB can state its tags.
            - &own_tags {when: "is($cmd, tagged) and not control.ato", or_skip: 0B/10/03}
        absent: score
      - when: not listed($cmd) or size($cmd) == 6
        <<: *send
      - when: is($cmd, verify)
        send: $cmd
        with: {lba: $lba, blocks: $blocks, bytchk: 1}
        data: $sent
        absent: score
        expect: [{table: sbc/validity, instead: {reply: 05/24/00, breaks: sbc/verify-compares}}, *own_tags]
      - when: is($cmd, read)
        check:
          that: user(reply.data) == user($marked) and reply.residual == 0
          else: the read did not return exactly the user data that was written
      - when: changes_the_medium
        send: if($lba + $blocks > 1 << 32, read16, read10)
        with: {lba: $lba, blocks: $blocks}
        expect:
          data: if(is($cmd, write_same), repeat($sent, $blocks), if(is($cmd, orwrite), $sent | $marked, $sent))

cases:
  - id: refused
    title: A command or a code that the type does not allow is refused, and changes nothing
    tests: [sbc/32-byte-needs-type-2, sbc/reserved-code, sbc/refused-unchanged]
    matrix:
      cmd: all_commands
      code: [0, 1, 2, 3, 4, 5, 6, 7]
    where: is_refused
    let: {blocks: "if(is($cmd, compare_and_write), 1, 2)"}
    steps:
      - when: changes_the_medium
        do: mark
        with: {lba: here, blocks: $blocks}
      - send: $cmd
        with: {lba: here, blocks: $blocks, protect: $code}
        compare: if(changes_the_medium, user($marked), hex(''))
        expect: {table: sbc/validity}
      - when: changes_the_medium
        do: unchanged
        with: {lba: here}

  - id: refused-compare
    title: The same holds for the forms of VERIFY and WRITE AND VERIFY that compare
    tests: [sbc/32-byte-needs-type-2, sbc/reserved-code]
    matrix:
      cmd: [verifies, write_verifies]
      code: [0, 1, 3, 6]
    where: is_refused
    steps:
      - send: $cmd
        with: {lba: here, blocks: 1, protect: $code, bytchk: 1}
        expect: {table: sbc/validity}

  - id: zero-code
    title: With a protect field of zero, a command moves user data under every type
    tests: sbc/zero-code
    matrix:
      intervals: [one, many]
      cmd: [read6, write6, all_commands]
      at: {low: {lba: here, blocks: 2}, one-block: {lba: scratch + 7, blocks: 1}, last-lba: {lba: last_lba, blocks: 1}}
    where: $type == 2 or not is($cmd, tagged)
    format: {type: $type, intervals: $intervals}
    mode: {control.rwwp: rwwp_off, control.atmpe: 0}
    steps:
      - do: plain
        with: {lba: $lba, blocks: $blocks}

  - id: reserved-bytchk
    title: A reserved BYTCHK is refused
    tests: sbc/bytchk
    matrix:
      cmd: [verifies, write_verifies]
      bytchk: [2, 3]
    where: ["$type == 2 or not is($cmd, tagged)", "$bytchk == 2 or is($cmd, write)"]
    requires: {that: sbc4, else: BYTCHK may have one bit before SBC-4}
    steps:
      - send: $cmd
        with: {lba: here, blocks: 1, bytchk: $bytchk}
        expect: 05/24/00

  - id: valid-code
    title: Codes 001b to 101b are accepted by each command that carries PI under the type
    tests: sbc/valid-code
    matrix:
      type: [1, 2, 3]
      cmd: all_commands
    where: carries_pi
    rests_on: [disk/path/read, disk/path/write]
    mode: {control.atmpe: 0}
    steps:
      - each: {code: [1, 2, 3, 4, 5]}
        steps:
          - do: blank
            with: {lba: here, blocks: 1}
          - send: $cmd
            with: {lba: here, blocks: 1, protect: $code}
            expect: {table: sbc/validity, or_skip: 05/2C/0C}
