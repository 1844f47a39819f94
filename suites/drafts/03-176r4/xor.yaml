# The XOR commands, with PI in the XOR. Their checks of the data-out buffer are among those of the other writes.
version: 1
suite: drafts/03-176r4/xor
device: disk
standard: 03-176r4

defaults:
  tests: 03-176r4/xor
  format: {type: 1}
  pi_layout: 03-176r4
  rests_on: drafts/03-176r4/path/transfer
  let: {fetch: "if(size($cmd) in [10, 16], draft_xdread10, draft_xdread32)"}
  steps:
    - do: draft-start
    - do: keeps-tags
    - do: draft-modes

procedures:
  old-and-new:
    steps:
      - {make: old, with: {lba: $lba, blocks: 4}, pi: {app_tag: 7C35h}}
      - {make: new, with: {lba: $lba, blocks: 4}}
      - {do: draft-store, with: {lba: $lba, data: $old}}

  xdwrite:
    steps:
      - do: old-and-new
      - {do: xor-drain, with: {cmd: $cmd, lba: $lba, blocks: 4}}
      - {send: $cmd, with: {lba: $lba, blocks: 4, protect: 1}, data: $new, expect: good}

cases:
  - id: result
    title: The result is the XOR of old and new blocks, with its PI if XORPINFO is set
    matrix:
      cmd: draft_exchanges
      code: [1, 2, 3]
      xorpinfo: [0, 1]
      disable_write: [0, 1]
    let: &any_blocks {lba: scratch + 12}
    steps:
      - do: old-and-new
      - {do: xor-drain, with: {cmd: $cmd, lba: $lba, blocks: 4}}
      - when: is($cmd, xdwrite)
        steps:
          - {send: $cmd, with: {lba: $lba, blocks: 4, protect: $code, disable_write: $disable_write}, data: $new, expect: good}
          - {send: $fetch, with: {lba: $lba, blocks: 4, xorpinfo: $xorpinfo}, expect: &result {data: $old ^ $new, pi: same}}
      - when: is($cmd, xdwriteread)
        send: $cmd
        with: {lba: $lba, blocks: 4, protect: $code, xorpinfo: $xorpinfo, disable_write: $disable_write}
        data: $new
        expect: *result
      - {do: draft-holds, with: {lba: $lba, data: "if($disable_write, $old, $new)"}}

  - id: xpwrite
    title: XPWRITE leaves the XOR of old and new blocks on the medium, PI included
    matrix:
      cmd: draft_xpwrites
      code: [1, 2, 3]
    let: *any_blocks
    steps:
      - do: old-and-new
      - {send: $cmd, with: {lba: $lba, blocks: 4, protect: $code}, data: $new, expect: good}
      - {do: draft-holds, with: {lba: $lba, data: $old ^ $new}}

  - id: xpwrite-plain
    # The draft does not say whether the PI that the disk makes is that of the blocks sent or of the result.
    title: XPWRITE with code 00b leaves the XOR of the user data on a protected medium
    matrix: {cmd: draft_xpwrites}
    let: *any_blocks
    steps:
      - do: old-and-new
      - {send: $cmd, with: {lba: $lba, blocks: 4}, data: $new, expect: {table: 03-176r4/wrprotect}}
      - let: {wanted: "if(reply.good, $old ^ $new, $old)"}
      - send: if($lba > FFFFFFF0h, read16, read10)
        with: {lba: $lba, blocks: 4, protect: 3}
        expect: {data: $wanted}

  - id: part
    title: XDREAD fetches a part of a result
    tests: 03-176r4/xor-range
    matrix:
      cmd: xdwrites
      piece: {head: {at: 0, count: 1}, inside: {at: 1, count: 2}, tail: {at: 3, count: 1}}
    let: {lba: scratch + 20}
    steps:
      - do: xdwrite
      - send: $fetch
        with: {lba: $lba + $at, blocks: $count, xorpinfo: 1}
        expect: {data: "part($old ^ $new, $at * block_length, $count * block_length)", pi: same}
    finally: &fetch_rest
      - each: {block: 4}
        steps:
          - {do: xor-drain, with: {cmd: $cmd, lba: $lba + $block, blocks: 1}}

  - id: unmatched
    # A disk may keep a result even after it was fetched, so no other XDWRITE covers these blocks.
    title: XDREAD of blocks that no XDWRITE had is refused
    tests: 03-176r4/xor-range
    matrix:
      cmd: xdwrites
      piece: {elsewhere: {at: 5, count: 1}, starts-early: {at: -1, count: 4}, ends-late: {at: 1, count: 4}, longer: {at: 0, count: 5}}
      xorpinfo: [0, 1]
    let: {lba: scratch + 26}
    steps:
      - do: xdwrite
      - {send: $fetch, with: {lba: $lba + $at, blocks: $count, xorpinfo: $xorpinfo}, expect: 05/24/00}
    finally: *fetch_rest

  - id: third-party
    title: The third-party commands move PI from disk to disk, and XOR it
    tests: 03-176r4/third-party
    roles: [parity]
    matrix: {cmd: third_parties}
    let: *any_blocks
    steps:
      - via: parity
        steps: [{do: draft-own-tags}, {do: keeps-tags}, {do: draft-modes}]
      - {do: ready, with: {lba: $lba, other_lba: $lba, blocks: 4}}
      - do: old-and-new
      - {make: other, with: {lba: $at, blocks: 4}, pi: {app_tag: 3C69h}}
      - {via: parity, do: draft-store, with: {lba: $at, data: $other}}
      - {do: go, with: {code: "is($cmd, xdwrite_extended)"}}
      - {when: "is($cmd, rebuild)", do: draft-holds, with: {lba: $at, data: $other}}
      - when: is($cmd, regenerate)
        send: $fetch
        with: {lba: $at, blocks: 4, xorpinfo: 1}
        expect: {data: $old ^ $other, pi: same}
      - when: is($cmd, xdwrite_extended)
        steps:
          - {do: draft-holds, with: {lba: $at, data: $new}}
          - {via: parity, do: draft-holds, with: {lba: $at, data: $other ^ $old ^ $new}}

  - id: third-party-checks
    title: XDWRITE EXTENDED checks its data-out buffer as WRITE does
    tests: 03-176r4/write-check
    roles: [parity]
    matrix: {cmd: xdwrite_extendeds, field: [guard, ref_tag]}
    let: *any_blocks
    steps:
      - {via: parity, do: draft-modes}
      - {do: ready, with: {lba: $lba, other_lba: $lba, blocks: 4}}
      - {make: new, with: {lba: $at, blocks: 4}, corrupt: {block: last, field: $field}}
      - {do: go, with: {code: 1, wants: "'write_error'"}}
