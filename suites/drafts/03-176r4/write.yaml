# The commands that write, and how long PI lasts.
version: 1
suite: drafts/03-176r4/write
device: disk
standard: 03-176r4

defaults:
  tests: 03-176r4/preserved
  format: {type: 1}
  pi_layout: 03-176r4
  rests_on: drafts/03-176r4/path/transfer
  steps:
    - do: draft-start

procedures:
  plant-odd:
    # PI that the disk would not make itself.
    steps:
      - {make: planted, with: {lba: here, blocks: 3}, corrupt: {block: middle, field: ref_tag}}
      - {do: draft-store, with: {lba: here, data: $planted}}

cases:
  - id: checks
    title: Each code checks what it must, and the PI that it accepts is kept
    tests: [03-176r4/preserved, 03-176r4/write-check]
    matrix:
      cmd: [draft_writes, draft_sames, draft_exchanges, draft_xpwrites]
      code: [1, 2, 3]
      field: [none, pi_fields, data]
    steps:
      - do: if-xor
      - {make: old, with: {lba: here, blocks: 3}}
      - {do: draft-store, with: {lba: here, data: $old}}
      - send: $cmd
        with: {lba: here, blocks: 3, protect: $code}
        corrupt: {block: last, field: $field}
        as: sent
        expect: {table: 03-176r4/wrprotect}
      - when: reply.good and not is($cmd, write_same) and not is($cmd, xpwrite)
        do: draft-holds
        with: {lba: here, data: $sent}
    finally:
      - {do: xor-drain, with: {cmd: $cmd, lba: here, blocks: 3}}

  - id: extent
    title: The reference tag is the low half of the LBA, and is checked in the first and the last block
    tests: [03-176r4/preserved, 03-176r4/write-check]
    matrix:
      cmd: draft_writes
      extent: extents
    steps:
      - {do: fits, with: {cmd: $cmd, lba: $lba, blocks: $blocks}}
      - each: {block: [first, last]}
        steps:
          - send: $cmd
            with: {lba: $lba, blocks: $blocks, protect: 1}
            corrupt: {block: $block, field: ref_tag}
            expect: {table: 03-176r4/wrprotect}
      - send: $cmd
        with: {lba: $lba, blocks: $blocks, protect: 1}
        as: sent
        expect: {table: 03-176r4/wrprotect}
      - {do: draft-holds, with: {lba: $lba, data: $sent}}

  - id: no-escape
    title: Tags of all ones do not turn the checks off
    tests: 03-176r4/write-check
    matrix:
      cmd: [draft_writes, draft_sames]
      tags: {app-tag: {ref_tag: here, field: guard}, both: {ref_tag: FFFFFFFFh, field: ref_tag}}
    steps:
      - send: $cmd
        with: {lba: here, blocks: 1, protect: 1}
        pi: {app_tag: FFFFh, ref_tag: $ref_tag}
        corrupt: {field: "if($field == guard, guard, none)"}
        expect: {table: 03-176r4/wrprotect, given: {field: $field}}

  - id: write-and-compare
    title: WRITE AND VERIFY with BYTCHK passes, also where the disk owns the application tag
    tests: [03-176r4/preserved, 03-176r4/write-check]
    matrix:
      cmd: [write_verify10, write_verify12, write_verify16]
      app_tag_own: [0, 1]
    steps:
      - set: {draft_control.app_tag_own: $app_tag_own}
      - send: $cmd
        with: {lba: here, blocks: 2, protect: 1, bytchk: 1}
        as: sent
        expect: {table: 03-176r4/wrprotect}
      - {do: draft-holds, with: {lba: here, data: $sent}}

  - id: generated
    title: Blocks that come without PI get valid PI
    tests: 03-176r4/generated
    matrix:
      cmd: [write6, draft_writes, draft_sames, draft_exchanges]
      place: {low: {lba: here}, above-2p32: {lba: (1 << 32) + 5}}
    where: $place == low or size($cmd) >= 16
    steps:
      - do: if-xor
      - {do: fits, with: {cmd: $cmd, lba: $lba, blocks: 3}}
      - {make: old, with: {lba: $lba, blocks: 3}, pi: {ref_tag: 5AC39617h}}
      - {do: draft-store, with: {lba: $lba, data: $old}}
      - send: $cmd
        with: {lba: $lba, blocks: 3}
        as: sent
        expect: {table: 03-176r4/wrprotect}
      - when: reply.good
        send: if($lba > FFFFFFF0h, read16, read10)
        with: {lba: $lba, blocks: 3, protect: 3}
        expect:
          data: if(is($cmd, write_same), repeat($sent, 3), $sent)
          pi: {guard: crc, app_tag: "if(draft_control.app_tag_own, 0, any)", ref_tag: $lba}
    finally:
      - {do: xor-drain, with: {cmd: $cmd, lba: $lba, blocks: 3}}

  - id: write-same
    title: WRITE SAME counts reference tags from its LBA, whatever tag was sent
    tests: 03-176r4/write-same
    matrix:
      cmd: draft_sames
      sent: {true-tag: {code: 1, ref_tag: here}, other-tag: {code: 3, ref_tag: 5AC39617h}}
    steps:
      - {do: fits, with: {cmd: $cmd, lba: here, blocks: 4}}
      - send: $cmd
        with: {lba: here, blocks: 4, protect: $code}
        pi: {app_tag: 7C35h, ref_tag: $ref_tag}
        as: block
        expect: {table: 03-176r4/wrprotect}
      - send: read10
        with: {lba: here, blocks: 4, protect: 3}
        expect: {data: "repeat($block, 4)", pi: {guard: crc, app_tag: own_app_tag, ref_tag: here}}

  - id: unformatted
    title: A medium without PI takes no write with PI
    tests: 03-176r4/unformatted
    format: {type: 0}
    requires: {that: protect, else: the disk does not support PI}
    matrix:
      cmd: [draft_writes, draft_sames, draft_exchanges, draft_xpwrites]
      # The draft leaves code 10b undefined here.
      code: [0, 1, 3]
    steps:
      - do: if-xor
      - {do: put-plain, with: {lba: here, blocks: 1}}
      - send: $cmd
        with: {lba: here, blocks: 1, protect: $code}
        expect: {table: 03-176r4/wrprotect}
      - {when: $code, do: holds-plain, with: {lba: here, data: $put}}
    finally:
      - {do: xor-drain, with: {cmd: $cmd, lba: here, blocks: 1}}

  - id: wr-crc
    title: With WR_CRC=1 even a wrong guard comes back, and with WR_CRC=0 a true one does
    matrix:
      wr_crc: [0, 1]
    steps:
      - set: {draft_control.wr_crc: $wr_crc}
      - {when: $wr_crc, do: keeps-tags}
      - {make: planted, with: {lba: here, blocks: 3}, corrupt: {block: middle, field: "if($wr_crc, guard, none)"}}
      - {do: draft-store, with: {lba: here, data: $planted}}
      - {do: draft-holds, with: {lba: here, data: $planted}}

  - id: wr-crc-ignored
    title: WR_CRC means nothing on a medium without PI
    format: {type: 0}
    matrix:
      wr_crc: [0, 1]
    steps:
      - set: {draft_control.wr_crc: $wr_crc}
      - {do: put-plain, with: {lba: here, blocks: 2}}
      - {do: holds-plain, with: {lba: here, data: $put}}

  - id: lasts
    title: PI outlasts a reset, SYNCHRONIZE CACHE and REASSIGN BLOCKS
    matrix:
      event: [reset, flush10, flush16, reassign]
    steps:
      - do: plant-odd
      - when: $event == reset
        steps: [{reset: unit}, {do: draft-own-tags}]
      - when: $event in [flush10, flush16]
        send: if($event == flush10, synchronize_cache10, synchronize_cache16)
        with: {lba: here, blocks: 3}
      - when: $event == reassign
        send: reassign_blocks
        with: {lba: here}
        expect: {allow: good, or_skip: 04/32/xx}
      - {do: draft-holds, with: {lba: here, data: $planted}}

  - id: long-block
    title: A raw block that is read and written back brings its PI along
    tests: 03-176r4/long-block
    steps:
      - do: plant-odd
      # A wrong length is refused with the difference, which tells the right one.
      - {send: read_long10, with: {lba: here + 1, byte_count: 2}, expect: any}
      - requires: {that: reply.key == 5 and reply.ili and reply.valid and reply.residue < 0, else: the disk does not tell its raw block length}
      - let: {raw_length: 2 - reply.residue}
      - check: {that: $raw_length >= block_length + 8, else: the raw block has no room for the PI}
      - {send: read_long10, with: {lba: here + 1, byte_count: $raw_length}, as: raw, expect: good}
      - {send: write10, with: {lba: here + 1, blocks: 1, protect: 3}, pi: {app_tag: 7777h}}
      - {send: write_long10, with: {lba: here + 1, byte_count: $raw_length}, data: $raw, expect: good}
      - {do: draft-holds, with: {lba: here, data: $planted}}
