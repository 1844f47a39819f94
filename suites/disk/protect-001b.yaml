# What can be learned with the one protected READ and WRITE that Linux builds, whose code is always 001b. A `dix:`
# target carries no other. Without code 011b, bad PI reaches the medium only where the disk itself leaves it there.
version: 1
suite: disk/protect-001b
device: disk
standard: [sbc3, sbc4]

define:
  # Linux takes the 16-byte form for a disk of 2^32 blocks or more, and for some others.
  # In the 32-byte form it masks the application tag.
  linux_read: if(type == 2, read32, if(last_lba >= FFFFFFFFh or pi_needs_16_bytes, read16, read10))
  linux_write: if(type == 2, write32, if(last_lba >= FFFFFFFFh or pi_needs_16_bytes, write16, write10))
  # The tags of a block, and whether they turn its checks off.
  tag_pairs:
    ordinary: {app: 12ABh, ref_ones: false}
    app-tag-ffff: {app: FFFFh, ref_ones: false}
    ref-tag-ones: {app: 12ABh, ref_ones: true}
    both: {app: FFFFh, ref_ones: true}
  escapes: $app == FFFFh and (type != 3 or $ref_ones)
  ref_of_pair: if($ref_ones, FFFFFFFFh, here * intervals)
  # The read has returned the PI of the earlier write beside the data of the later one.
  pi_is_stale: >-
    reply.good and part(wire(reply.data), interval_length, 8) == part(wire($old), interval_length, 8)
    and number(wire($old), interval_length, 2) != crc(guard, part(user(reply.data), 0, interval_length))

defaults:
  matrix:
    type: [1, 2, 3]
  format: {type: $type}
  rests_on: [disk/path/read, disk/path/write]
  mode: {control.ato: ato_on, control.dpicz: dpicz_off, control.rwwp: rwwp_off, control.atmpe: 0}

procedures:
  write-good:
    # Writes blocks with correct PI, and keeps them in $old.
    params: {lba: here, blocks: ~, app: 12ABh, ref: $lba * intervals}
    steps:
      - send: linux_write
        with: {lba: $lba, blocks: $blocks, protect: 1, app_tag: 0, app_mask: 0}
        pi: {app_tag: $app, ref_tag: $ref, ref_step: $ref != FFFFFFFFh}
        as: old
        expect: {table: sbc/wrprotect}

  read-back:
    params: {lba: here, data: ~}
    steps:
      - send: linux_read
        with: {lba: $lba, blocks: length($data) / block_length, protect: 1, app_tag: 0, app_mask: 0}
        expect:
          - {table: sbc/rdprotect, given: {field: none}}
          - {tests: sbc/pi-stored, data: $data, pi: {guard: same, app_tag: kept_app_tag, ref_tag: kept_ref_tag}}

cases:
  - id: carried
    title: A block that is written with code 001b is read back with 8 bytes of PI
    tests: sbc/pi-transfer
    steps:
      - do: write-good
        with: {blocks: 1}
      - send: linux_read
        with: {lba: here, blocks: 1, protect: 1, app_tag: 0, app_mask: 0}
        expect:
          - {table: sbc/rdprotect}
          - {length: protected_length}

  - id: stored
    title: Data and PI are read back as they were written
    tests: sbc/pi-stored
    matrix:
      at: {one-block: {lba: scratch + 7, blocks: 1}, many: {lba: scratch + 9, blocks: "min(longest, 70)"}, last-lba: {lba: last_lba - 2, blocks: 3}}
    rests_on: disk/protect-001b/carried
    steps:
      - do: write-good
        with: {lba: $lba, blocks: $blocks, app: C0DEh}
      - do: read-back
        with: {lba: $lba, data: $old}

  - id: write-bad-field
    title: A write with a wrong guard or reference tag is refused
    tests: [sbc/write-guard, sbc/write-ref-tag]
    matrix:
      field: [data, guard, ref_tag]
      block: [first, middle, last]
    rests_on: disk/protect-001b/carried
    steps:
      - send: linux_write
        with: {lba: here, blocks: 4, protect: 1, app_tag: 0, app_mask: 0}
        pi: {app_tag: 12ABh}
        corrupt: {block: $block, field: $field}
        expect: {table: sbc/wrprotect}

  - id: write-escape
    title: On a write, the escape values turn the checks off only if NO_PI_CHK says so
    tests: [sbc/write-escape, sbc/write-guard]
    matrix: {tags: tag_pairs}
    where: $type == 3 or not $ref_ones
    rests_on: disk/protect-001b/carried
    steps:
      - send: linux_write
        with: {lba: here, blocks: 1, protect: 1, app_tag: 0, app_mask: 0}
        pi: {app_tag: $app, ref_tag: ref_of_pair}
        corrupt: {field: guard}
        expect: {table: sbc/wrprotect, given: {escaped: escapes}}

  - id: generated
    title: A write without PI replaces the PI that the block held
    tests: sbc/pi-generated
    matrix:
      cmd: [write10, write16, write_same10, write_same16]
    rests_on: disk/protect-001b/carried
    mode: {control.rwwp: 0}
    requires: {that: control.ato or type != 2, else: with ATO=0 the tags that the disk makes need not pass a READ (32)}
    steps:
      - do: fits
        with: {cmd: $cmd, lba: here, blocks: 2}
      - do: write-good
        with: {blocks: 2}
      - send: $cmd
        with: {lba: here, blocks: 2}
        as: sent
        expect: {table: sbc/wrprotect}
      - send: linux_read
        with: {lba: here, blocks: 2, protect: 1, app_tag: 0, app_mask: 0}
        expect:
          allow: good
          data: if(is($cmd, write_same), repeat($sent, 2), $sent)
          pi:
            guard: crc
            app_tag: if(control.ato, FFFFh, any)
            ref_tag: if(type == 1, here, if(control.ato, FFFFFFFFh, any))
            ref_step: type == 1

  - id: read-stale-guard
    title: Where a write without PI has left the old guard, a read finds it wrong unless the block is escaped
    tests: [sbc/read-guard, sbc/escape]
    matrix: {tags: tag_pairs}
    where: $type == 3 or not $ref_ones
    rests_on: disk/protect-001b/carried
    mode: {control.rwwp: 0}
    requires: {that: control.ato, else: with ATO=0 the disk may change the tags}
    steps:
      - do: write-good
        with: {blocks: 1, app: $app, ref: ref_of_pair}
      - send: write10
        with: {lba: here, blocks: 1}
        data: flip(user($old), 0)
      - send: linux_read
        with: {lba: here, blocks: 1, protect: 1, app_tag: 0, app_mask: 0}
        expect:
          - {when: pi_is_stale or (not reply.good and reply.asc == 10h and reply.ascq == 1), table: sbc/rdprotect, given: {field: guard, escaped: escapes}}
          - {allow: any}
      - requires:
          that: pi_is_stale or (not reply.good and reply.asc == 10h and reply.ascq == 1)
          else: the disk replaces the PI on a write without PI, so no bad guard can be planted this way
