# READ and VERIFY.
version: 1
suite: drafts/03-176r4/read
device: disk
standard: 03-176r4

defaults:
  tests: 03-176r4/read-check
  format: {type: 1}
  pi_layout: 03-176r4
  rests_on: drafts/03-176r4/path/transfer
  steps:
    - do: draft-start

procedures:
  plant-bad:
    # Stores $good with one field wrong, as $bad.
    steps:
      - {do: keeps-wrong, with: {field: $field}}
      - {make: good, with: {lba: here, blocks: 3}}
      - {make: bad, with: {lba: here}, data: $good, corrupt: {block: last, field: $field}}

cases:
  - id: medium
    title: Each code spares what it must, and a check that fails has the draft's sense
    matrix:
      cmd: [draft_reads, draft_verifies]
      code: [0, 1, 2, 3]
      field: [none, pi_fields]
    steps:
      - do: plant-bad
      - {do: draft-store, with: {lba: here, data: $bad}}
      - send: $cmd
        with: {lba: here, blocks: 3, protect: $code}
        expect:
          - {table: 03-176r4/rdprotect, given: {field: $field}}
          - when: reply.good and is($cmd, read)
            tests: 03-176r4/preserved
            data: $bad
            pi: {guard: [same, own_guard], app_tag: own_app_tag, ref_tag: same}

  - id: extent
    title: Correct PI passes at the ends of the disk and at the limits of length
    matrix:
      cmd: [draft_reads, draft_verifies]
      extent: extents
    steps:
      - {do: fits, with: {cmd: $cmd, lba: $lba, blocks: $blocks}}
      - {make: good, with: {lba: $lba, blocks: $blocks}}
      - {do: draft-store, with: {lba: $lba, data: $good}}
      - send: $cmd
        with: {lba: $lba, blocks: $blocks, protect: 1}
        expect:
          - {table: 03-176r4/rdprotect, given: {field: none}}
          - {when: "reply.good and is($cmd, read)", tests: 03-176r4/preserved, data: $good, pi: {guard: crc, app_tag: own_app_tag, ref_tag: same}}

  - id: read6
    title: READ (6) returns user data only
    tests: 03-176r4/transfer
    steps:
      - {make: good, with: {lba: here, blocks: 2}}
      - {do: draft-store, with: {lba: here, data: $good}}
      - {send: read6, with: {lba: here, blocks: 2}, expect: {data: $good}}

  - id: unformatted
    title: On a medium without PI, a code is ignored or refused as an invalid field
    tests: 03-176r4/unformatted
    format: {type: 0}
    requires: {that: protect, else: the disk does not support PI}
    matrix:
      cmd: [draft_reads, draft_verifies]
      code: [0, 1, 2, 3]
    steps:
      - {do: put-plain, with: {lba: here, blocks: 2}}
      - send: $cmd
        with: {lba: here, blocks: 2, protect: $code}
        # A disk that does not look at the field may send 8 undefined bytes for each block.
        data_in: if(is($cmd, read), 2 * (block_length + if($code, 8, 0)), 0)
        expect: {table: 03-176r4/rdprotect}

  - id: compare-pi
    title: VERIFY with BYTCHK compares the PI as its code says
    tests: 03-176r4/compare
    matrix:
      cmd: draft_verifies
      code: [0, 1, 2, 3]
      side: [medium, buffer, both]
      field: [none, pi_fields]
    where: [$field != none or $side == both, $code > 0 or $side != buffer]
    steps:
      - do: plant-bad
      - {do: draft-store, with: {lba: here, data: "if($side == buffer, $good, $bad)"}}
      - {when: $code > 0, do: keeps-tags}
      - send: $cmd
        with: {lba: here, blocks: 3, protect: $code, bytchk: 1}
        data: if($side == medium, $good, $bad)
        expect: {table: 03-176r4/compare, given: {field: $field, side: $side}}

  - id: compare-data
    title: VERIFY with BYTCHK finds a difference in user data under each code
    tests: 03-176r4/compare
    matrix:
      cmd: draft_verifies
      code: [0, 1, 2, 3]
    steps:
      - {make: good, with: {lba: here, blocks: 3}}
      - {do: draft-store, with: {lba: here, data: $good}}
      - send: $cmd
        with: {lba: here, blocks: 3, protect: $code, bytchk: 1}
        data: flip(user($good), 3 * block_length - 1)
        expect: miscompare

  - id: zero-length
    title: VERIFY of no blocks is no error, whatever the block at its address holds
    tests: 03-176r4/zero-length
    matrix: {cmd: draft_verifies, code: [0, 1], bytchk: [0, 1]}
    steps:
      - {make: bad, with: {lba: here, blocks: 1}, corrupt: {field: ref_tag}}
      - {do: draft-store, with: {lba: here, data: $bad}}
      - {send: $cmd, with: {lba: here, blocks: 0, protect: $code, bytchk: $bytchk}, expect: good}

  - id: too-long
    title: MAXIMUM TRANSFER LENGTH bounds VERIFY, XDREAD and XPWRITE
    tests: 03-176r4/transfer-limit
    matrix: {cmd: [draft_verifies, draft_xdread10, draft_xdread32, draft_xpwrites]}
    requires: {that: block_limits.max_transfer > 0 and block_limits.max_transfer < 8192, else: the disk names no limit that a scratch range exceeds}
    steps:
      - do: if-xor
      - send: $cmd
        with: {lba: here, blocks: block_limits.max_transfer + 1, protect: "if(is($cmd, xdread), 0, 3)"}
        expect: 05/24/00
