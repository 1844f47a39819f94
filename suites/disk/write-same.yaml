# What WRITE SAME stores beyond the plain case, which disk/write covers with the other writes.
version: 1
suite: disk/write-same
device: disk
standard: [sbc3, sbc4]

defaults:
  matrix:
    type: [1, 2, 3]
    intervals: [one, many]
  format: {type: $type, intervals: $intervals}
  rests_on: [disk/path/read, disk/path/write]
  mode: {control.ato: ato_on, control.dpicz: dpicz_off, control.rwwp: rwwp_off, control.atmpe: 0}
  steps: [{do: fits, with: {cmd: $cmd, lba: here, blocks: 16}}]

procedures:
  all-ones:
    params: {data: ~}
    steps:
      - send: pi_read
        with: {lba: here, blocks: 8, protect: 3}
        expect:
          data: repeat($data, 8)
          pi:
            # Zeros with this PI may have been unmapped, and then their guard may be the true one.
            guard: [FFFFh, "if(capacity.lbpme and $data == fill(block_length, 0), 0, FFFFh)"]
            app_tag: if(control.ato, FFFFh, any)
            ref_tag: if(control.ato or type != 3, FFFFFFFFh, any)
            ref_step: 0

cases:
  - id: tags
    title: The reference tags count on from the one that was sent, not from the LBA, and wrap
    tests: sbc/write-same
    matrix:
      cmd: write_sames
      ref_tag: {other: 89ABCDEFh, wraps: FFFFFFFDh}
      ato: [0, 1]
    where: carries_pi
    mode: {control.ato: $ato}
    steps:
      - send: $cmd
        with: {lba: here, blocks: 8, protect: 4}
        pi: {ref_tag: $ref_tag}
        as: sent
        expect: {table: sbc/wrprotect}
      - do: stored-by
        with: {lba: here, blocks: 8}

  - id: escape-counts
    title: An escaped application tag alone does not stop the counting
    tests: sbc/write-same
    matrix: {type: [1, 2], cmd: write_sames}
    where: carries_pi
    steps:
      - send: $cmd
        with: {lba: here, blocks: 8, protect: 3}
        pi: {app_tag: FFFFh}
        as: sent
      - do: stored-by
        with: {lba: here, blocks: 8}

  - id: all-ones
    title: PI of all FFh is stored as it is in each block
    tests: sbc/write-same
    matrix: {cmd: write_sames}
    where: carries_pi
    steps:
      - send: $cmd
        with: {lba: here, blocks: 8, protect: 3}
        pi: {guard: FFFFh, app_tag: FFFFh, ref_tag: FFFFFFFFh, ref_step: 0}
        as: sent
      - do: all-ones
        with: {data: user($sent)}

  - id: ndob
    title: NDOB stores zeros with PI of all FFh
    tests: sbc/write-same-ndob
    matrix: {cmd: [write_same16, write_same32]}
    where: carries_pi
    requires:
      - {that: sbc4, else: the rule for NDOB with a protect code is known only from SBC-4}
      - {that: provisioning.lbprz != 2, else: the disk has a provisioning pattern of its own}
    steps:
      - do: plant
        with: {lba: here, blocks: 8}
      - send: $cmd
        with: {lba: here, blocks: 8, protect: 3, ndob: 1}
        expect: {allow: good, or_skip: 05/24/00}
      - do: all-ones
        with: {data: "fill(block_length, 0)"}

  - id: unmap
    title: With UNMAP set, blocks that would read back otherwise are really written
    tests: sbc/write-same-unmap
    matrix:
      cmd: write_sames
      block: {zeros: "fill(block_length, 0)", data: seeded(block_length)}
    where: carries_pi
    requires: {that: capacity.lbpme and provisioning.lbprz & 1, else: the disk does not read unmapped blocks as zeros}
    steps:
      - do: plant
        with: {lba: scratch + 16, blocks: 16}
      - send: $cmd
        with: {lba: scratch + 16, blocks: 16, protect: 1, unmap: 1}
        data: $block
        as: sent
        expect: {allow: good, or_skip: 05/24/00}
      - send: pi_read
        with: {lba: scratch + 16, blocks: 16, protect: 3}
        expect:
          data: repeat($sent, 16)
          pi: {guard: crc, app_tag: kept_app_tag, ref_tag: "if(type == 3, kept_ref_tag, first_ref_tag)"}

  - id: unmap-all-ones
    title: Zeros with PI of all FFh read back the same, whether they are unmapped or written
    tests: sbc/write-same-unmap
    matrix: {cmd: write_sames}
    where: carries_pi
    requires: {that: capacity.lbpme and provisioning.lbprz & 1, else: the disk does not read unmapped blocks as zeros}
    steps:
      - do: plant
        with: {lba: here, blocks: 8}
      - send: $cmd
        with: {lba: here, blocks: 8, protect: 3, unmap: 1}
        data: fill(block_length, 0)
        pi: {guard: FFFFh, app_tag: FFFFh, ref_tag: FFFFFFFFh, ref_step: 0}
        expect: {allow: good, or_skip: 05/24/00}
      - do: all-ones
        with: {data: "fill(block_length, 0)"}

  - id: anchor
    title: ANCHOR without UNMAP is refused
    tests: sbc/write-same-unmap
    matrix: {cmd: write_sames}
    where: carries_pi
    requires: {that: capacity.lbpme, else: the disk is not thin provisioned}
    steps:
      - send: $cmd
        with: {lba: here, blocks: 1, protect: 1, anchor: 1}
        expect: 05/24/00
