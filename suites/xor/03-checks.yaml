# The checks of the data-out buffer of XDWRITE and XDWRITEREAD. Only types 1 and 3 let these commands carry PI.
version: 1
suite: xor/checks
device: disk
standard: [sbc3, sbc4]

defaults:
  tests: xor/wrprotect
  matrix:
    type: [1, 3]
    intervals: [one, many]
    cmd: xor_exchanges
  format: {type: $type, intervals: $intervals}
  let: {lba: scratch + 13}
  steps:
    - do: xor-modes
    - do: mark
      with: {lba: $lba, blocks: 3}
  finally:
    - do: xor-drain
      with: {cmd: $cmd, lba: $lba, blocks: 3}

cases:
  - id: bad-field
    title: Each WRPROTECT code checks the fields that it checks in a WRITE
    matrix:
      code: [1, 2, 3, 4, 5]
      field: pi_fields
    steps:
      - send: $cmd
        with: {lba: $lba, blocks: 3, protect: $code}
        corrupt: {block: middle, field: $field}
        expect: {table: xor/wrprotect}

  - id: position
    title: A wrong guard is found in the first and the last interval, also with DISABLE WRITE, and is not stored
    tests: [xor/wrprotect, sbc/bad-block-not-stored]
    matrix:
      block: [first, last]
      disable_write: [0, 1]
    let: {offset: "if($block == last, 2, 0)"}
    steps:
      - send: $cmd
        with: {lba: $lba, blocks: 3, protect: 1, disable_write: $disable_write}
        corrupt: {block: $block, field: data}
        as: sent
        expect: {table: xor/wrprotect}
      - when: not reply.good
        send: if($lba > FFFFFFF0h, read16, read10)
        with: {lba: $lba + $offset, blocks: 1}
        # A failed write may leave anything, even PI that fails this read.
        expect:
          tests: sbc/bad-block-not-stored
          allow: [good, 0B/10/xx]
          that:
            that: not reply.good or user(reply.data) != part(user($sent), $offset * block_length, block_length)
            else: the block that failed the check is on the medium

  - id: rwwp
    title: RWWP=1 refuses an XOR write without PI, and takes one with PI
    matrix:
      intervals: [one]
      code: [0, 1]
    steps:
      - set: {control.rwwp: 1}
      - send: $cmd
        with: {lba: $lba, blocks: 3, protect: $code}
        expect: {table: xor/wrprotect}
