# Errors of the primary command, and those of a secondary one, which come back nested in the sense data.
version: 1
suite: drafts/sbc2r11/errors
device: disk
standard: sbc2r11

define:
  own_sense_at: number(reply.sense, 8, 1)
  their_status_at: number(reply.sense, 9, 1)
  failed_source: number(reply.sense, 10, 1)

defaults:
  tests: [sbc2r11/nested-sense, sbc2r11/secondary-error]
  format: {type: 0}
  roles: [parity, peer]
  steps:
    - do: draft-modes
    - {via: parity, do: draft-modes}
    - {via: peer, do: draft-modes}
    - requires:
        that: not (control.d_sense or of(parity, control.d_sense) or of(peer, control.d_sense))
        else: only sense data of the fixed format can be nested

procedures:
  note-error:
    steps:
      - requires: {that: reply.status == 2, else: the other disk cannot be made to fail}
      - let: {their_key: reply.key, their_code: reply.asc << 8 | reply.ascq}

  nests-their-error:
    steps:
      - check:
          - {that: their_status_at >= 18, else: the second byte of COMMAND-SPECIFIC INFORMATION points to no additional sense bytes}
          - {that: own_sense_at == 0, else: the first byte of COMMAND-SPECIFIC INFORMATION points to an error that did not occur}
          - {that: "number(reply.sense, their_status_at, 1) == 2", else: the nested status is not CHECK CONDITION}
          - that: >-
              number(reply.sense, their_status_at + 3, 1) & Fh == $their_key
              and number(reply.sense, their_status_at + 13, 2) == $their_code
            else: the nested sense data is not what the other disk gives for that command

  nests-own-error:
    steps:
      - check:
          - {that: own_sense_at >= 18, else: the first byte of COMMAND-SPECIFIC INFORMATION points to no additional sense bytes}
          - {that: "(number(reply.sense, own_sense_at, 1) & 7Eh) in [70h, 72h]", else: what it points to is not sense data}
          - {that: their_status_at == 0, else: the second byte points to a status that no other disk has given}

  names-source:
    params: {index: ~}
    steps:
      - check: {that: failed_source == $index, else: the third byte of COMMAND-SPECIFIC INFORMATION is not the index of the source that failed}

  bad-source:
    # Lists the disk that the step goes to with blocks of which the last cannot be read.
    params: {blocks: ~}
    steps:
      - let: {from: "if($fault == past_end, last_lba + 2 - $blocks, scratch + 1)"}
      - {do: source, with: {cmd: $cmd, lba: $from}}
      - {do: put-plain, with: {lba: $from, blocks: $blocks - 1}}
      - when: $fault == unreadable
        send: write_long10
        with: {lba: $from + $blocks - 1, wr_uncor: 1}
        expect: any
      - send: if($from + $blocks > FFFFFFFFh, read16, read10)
        with: {lba: $from, blocks: $blocks}
        expect: any
      - do: note-error

  aborts:
    params: {blocks: ~}
    steps:
      - do: source-list
      - {do: put-plain, with: {lba: scratch + 2, blocks: $blocks}}
      - send: $cmd
        with: {lba: scratch + 2, blocks: $blocks}
        data: $list
        expect: {allow: aborted command, tests: sbc2r11/secondary-error}

cases:
  - id: source-fails
    title: The status and sense data of a source that fails come back, with its index
    matrix:
      cmd: [rebuilds, regenerates]
      fault: [past_end, unreadable]
      index: [0, 1]
    steps:
      - do: no-sources
      - let: {sum: "fill(3 * block_length, 0)"}
      - {via: peer, when: $index == 1, do: plain-source, with: &good {cmd: $cmd, lba: scratch + 1, blocks: 3}}
      - {via: parity, do: bad-source, with: {blocks: 3}}
      - {via: peer, when: $index == 0, do: plain-source, with: *good}
      - {do: aborts, with: {blocks: 3}}
      - do: nests-their-error
      - {do: names-source, with: {index: $index}}

  - id: source-missing
    title: For a source that does not exist, the primary disk nests sense data of its own
    matrix:
      cmd: [rebuilds, regenerates]
      index: [0, 1]
    steps:
      - do: no-sources
      - let: {sum: "fill(3 * block_length, 0)"}
      - {via: peer, when: $index == 1, do: plain-source, with: *good}
      - {do: describe-source, with: {cmd: $cmd, lba: 0, name: nobody}}
      - do: source-list
      - {do: put-plain, with: {lba: scratch + 2, blocks: 3}}
      - send: $cmd
        with: {lba: scratch + 2, blocks: 3}
        data: $list
        # A disk that knows its neighbours may find the fault in the list itself.
        expect: {allow: aborted command, or_skip: 05/26/xx, tests: sbc2r11/secondary-error}
      - do: nests-own-error
      - {do: names-source, with: {index: $index}}

  - id: rebuild-progress
    title: A REBUILD that fails says how far it came
    tests: sbc2r11/rebuild-progress
    matrix:
      cmd: rebuilds
      fault: [past_end, unreadable]
    let: {blocks: "min(longest, 27)"}
    steps:
      - do: no-sources
      - {via: parity, do: bad-source, with: {blocks: $blocks}}
      - let: {readable: $put}
      - {do: aborts, with: {blocks: $blocks}}
      - let: {rebuilt: reply.information - (scratch + 2)}
      - let: {plausible: reply.valid and $rebuilt >= 0 and $rebuilt < $blocks}
      - check: {that: $plausible, else: INFORMATION holds no LBA of the range}
      - when: $plausible and $rebuilt > 0
        do: holds-plain
        with: {lba: scratch + 2, data: "part($readable, 0, $rebuilt * block_length)"}

  - id: xpwrite-fails
    title: The status and sense data of an XPWRITE that fails come back
    matrix:
      cmd: xdwrite_extendeds
      fault: [past_end, disabled]
    steps:
      - {do: ready, with: {lba: scratch + 9, blocks: 2}}
      - let: {far: "if($fault == past_end, of(parity, last_lba) + 1, $other_at)"}
      - via: parity
        steps:
          # The gate lets no write go past the end, but a READ there has the same sense.
          - when: $fault == past_end
            send: read16
            with: {lba: $far, blocks: 2}
            expect: any
          - when: $fault == disabled
            steps:
              - set: {xor_control.xordis: 1}
              - {send: xpwrite10, with: {lba: $far, blocks: 2}, absent: score, expect: any}
          - do: note-error
      - {do: go, with: {secondary_lba: $far, wants: "'abort'"}}
      - do: nests-their-error

  - id: secondary-missing
    # One byte of address could name a disk that is not ours, so only the long form is tried.
    title: For a secondary disk that does not exist, the primary disk nests sense data of its own
    let: {cmd: xdwrite_extended64}
    steps:
      - {do: put-plain, with: {lba: scratch + 9, blocks: 2}}
      - send: $cmd
        with: {lba: scratch + 9, blocks: 2, descriptor_head: named_disk, designator: nobody, disk_block_length: block_length}
        expect: {allow: aborted command, or_skip: 05/24/00, tests: sbc2r11/secondary-error}
      - do: nests-own-error

  - id: list-cut-short
    title: A parameter list that lacks what the command announces is refused
    tests: sbc2r11/primary-error
    matrix:
      cmd: [rebuilds, regenerates]
      lacks: [descriptor, intermediate_data]
    steps:
      - {do: ready, with: {lba: scratch + 9, blocks: 2}}
      - send: $cmd
        with: {lba: $at, blocks: 2, intdata: $lacks == intermediate_data}
        data: if($lacks == descriptor, part($list, 0, length($list) - 8), $list)
        expect: illegal request
      - do: not-done

  - id: own-range
    title: REGENERATE past the end of the disk's own medium is an error of the primary command
    tests: sbc2r11/primary-error
    matrix: {cmd: regenerates}
    steps:
      - {do: ready, with: {lba: scratch + 9, blocks: 2}}
      - send: $cmd
        with: {lba: last_lba, blocks: 2}
        data: $list
        expect: illegal request
