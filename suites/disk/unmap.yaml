# PI after UNMAP. A disk may ignore the request for any block, so each is either as it was or unmapped.
version: 1
suite: disk/unmap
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
  # 1: unmapped blocks read as zeros, 2: as the provisioning pattern, 0: as the vendor likes.
  lbprz: if(provisioning.lbprz & 1, 1, provisioning.lbprz)
  is_unmapped: user(reply.data) != part(user($planted), $n * block_length, block_length)

commands:
  get_lba_status:
    title: GET LBA STATUS (16)
    opcode: 9Eh
    service_action: 12h
    length: 16
    fields: {lba: 2-9, allocation_length: 10-13}
    defaults: {allocation_length: 24}
    data_in: {bytes: cdb.allocation_length}

procedures:
  unmap:
    # Unmaps all but the first and the last of ten blocks.
    steps:
      - requires:
          - {that: capacity.lbpme and provisioning.lbpu, else: the disk does not offer UNMAP}
          - {that: $lba + 9 <= last_lba, else: the disk does not reach this address}
      - do: plant
        with: {lba: $lba, blocks: 10}
      - send: unmap
        with: {lba: $lba + 1, blocks: 8}
        expect: {allow: good, or_skip: 05/26/00, tests: spc/valid-command}

cases:
  - id: pi
    title: An unmapped block has the PI that turns its checks off, and its neighbours keep theirs
    tests: [sbc/unmapped-pi, sbc/unmapped-pi-unspecified]
    matrix:
      lba: {low: scratch + 15, across-2p32: (1 << 32) - 5, last: last_lba - 9}
    steps:
      - do: unmap
      - each: {n: [1, 2, 3, 4, 5, 6, 7, 8]}
        steps:
          - send: pi_read
            with: {lba: $lba + $n, blocks: 1, protect: 3}
            expect:
              - {allow: good, tests: sbc/read-unchecked}
              - when: not is_unmapped
                data: part($planted, $n * block_length, block_length)
                pi: {guard: same, app_tag: kept_app_tag, ref_tag: kept_ref_tag}
              - when: is_unmapped and lbprz == 1
                data: fill(block_length, 0)
              - when: is_unmapped and lbprz > 0
                pi: {guard: [FFFFh, crc], app_tag: FFFFh, ref_tag: FFFFFFFFh, ref_step: 0}
              - when: is_unmapped and lbprz == 0
                pi: {guard: FFFFh, app_tag: FFFFh, ref_tag: FFFFFFFFh, ref_step: 0}
                tests: sbc/unmapped-pi-unspecified
      - each: {n: [0, 9]}
        steps: [{do: holds, with: {lba: $lba + $n, data: "part($planted, $n * block_length, block_length)"}}]

  - id: checked
    title: Unmapped blocks pass the checks of a read and of a verify
    tests: [sbc/unmapped-pi, sbc/verify-unmapped]
    matrix:
      cmd: [reads, verifies]
      code: [0, 1]
    where: takes_code
    let: {lba: scratch + 15}
    steps:
      - do: unmap
      - send: $cmd
        with: {lba: $lba, blocks: 10, protect: $code}
        expect: {table: sbc/rdprotect, given: {field: none, unmapped: true}}

  - id: compared
    title: Without VBULS, a comparison with an unmapped block is a miscompare of its own
    tests: sbc/compare-unmapped
    matrix: {cmd: verifies}
    where: $type == 2 or not is($cmd, tagged)
    let: {lba: scratch + 15, n: 1}
    requires: {that: has(characteristics.vbuls) and not characteristics.vbuls and lbprz > 0, else: "the disk does not report both VBULS=0 and LBPRZ, so VERIFY of an unmapped block need not fail"}
    steps:
      - do: unmap
      - send: pi_read
        with: {lba: $lba + 1, blocks: 1, protect: 3}
        as: found
      - requires: {that: is_unmapped, else: the disk has not unmapped the block}
      - send: $cmd
        with: {lba: $lba + 1, blocks: 1, bytchk: 1}
        data: $found
        expect: [0E/1D/01, good]
      # A disk may map a block again at any time (SBC-4 4.7.3.5).
      - when: reply.good
        steps:
          - {send: get_lba_status, with: {lba: $lba + 1}, expect: any}
          - requires:
              that: reply.good and reply.length >= 24
              else: the disk does not tell whether the block is still unmapped
          - let: {is_mapped: "not (number(reply.data, 20, 1) & 0Fh) in [1, 2]"}
          - check: {that: $is_mapped, else: VERIFY has compared a block that GET LBA STATUS reports as unmapped}
          - requires: {that: not $is_mapped, else: the disk has mapped the block again}

  - id: written-again
    title: A block that is written after UNMAP has its own PI again, and is checked
    tests: [sbc/pi-stored, sbc/read-guard]
    let: {lba: scratch + 15}
    steps:
      - do: unmap
      - do: plant
        with: {lba: $lba + 3, blocks: 2, field: guard}
      - do: holds
        with: {lba: $lba + 3, data: $planted}
      - send: pi_read
        with: {lba: $lba + 3, blocks: 2, protect: 1}
        expect: {table: sbc/rdprotect, given: {field: guard}}
