# PI belongs to the block: it outlasts caches, resets and repairs, and is the same for every initiator.
version: 1
suite: disk/persistence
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
  as-planted:
    params: {field: ~}
    steps:
      - send: pi_read
        with: {lba: here, blocks: 3, protect: 3}
        expect: {data: $planted, pi: {guard: same, app_tag: kept_app_tag, ref_tag: kept_ref_tag}}
      - send: pi_read
        with: {lba: here, blocks: 3, protect: 1}
        expect: {table: sbc/rdprotect, given: {field: $field}}

  raw-length:
    # A wrong length is refused with the difference, which tells the right one.
    steps:
      - send: $read
        with: {lba: here + 1, byte_count: 2}
        expect: any
      - requires: {that: reply.key == 5 and reply.ili and reply.valid and reply.residue < 0, else: the disk does not tell its raw block length}
      - let: {raw_length: 2 - reply.residue}

cases:
  - id: cache
    title: PRE-FETCH and SYNCHRONIZE CACHE leave good and bad PI as it is
    tests: sbc/pi-survives
    matrix:
      cmd: [prefetch10, prefetch16, synchronize_cache10, synchronize_cache16]
      field: [none, guard]
    let: {blocks: "if($cmd in [prefetch10, prefetch16] and block_limits.max_prefetch in [1, 2], 1, 3)"}
    steps:
      - do: plant
        with: {lba: here, blocks: 3, field: $field, block: middle}
      - send: $cmd
        with: {lba: here + 1 - $blocks / 2, blocks: $blocks}
        # No rule says whether PRE-FETCH checks PI.
        expect:
          - {when: $field == none, allow: [good, condition met]}
          - {when: $field == guard, allow: [good, condition met, 0B/10/01]}
      - do: as-planted
        with: {field: $field}

  - id: failed-check
    title: A check that fails does not repair the block
    tests: sbc/pi-survives
    matrix: {cmd: [reads, verifies], code: [0, 1]}
    where: takes_code
    steps:
      - do: plant
        with: {lba: here, blocks: 3, field: guard, block: middle}
      - send: $cmd
        with: {lba: here, blocks: 3, protect: $code}
        expect: {table: sbc/rdprotect, given: {field: guard}}
      - do: as-planted
        with: {field: guard}

  - id: reset
    title: A logical unit reset leaves the format, the PI and the checks as they are
    tests: sbc/pi-survives
    matrix: {field: [none, guard]}
    steps:
      - do: plant
        with: {lba: here, blocks: 3, field: $field, block: middle}
      # The write cache is not flushed: only a loss of power or a hardware failure may cost its blocks (SBC-4 4.15.4).
      - let: {exponent_before: exponent}
      - reset: unit
      - wait: ready
      - check: {that: type == $type and exponent == $exponent_before, else: the reset has changed the format}
      - set: {control.atmpe: 0}
      - do: as-planted
        with: {field: $field}

  - id: second-nexus
    title: Another initiator finds the same PI and the same checks
    tests: sbc/pi-survives
    matrix: {field: [none, guard]}
    steps:
      - do: plant
        with: {lba: here, blocks: 3, field: $field, block: middle}
      - via: second
        steps:
          - set: {control.atmpe: 0}
          - do: as-planted
            with: {field: $field}
          - send: pi_write
            with: {lba: here, blocks: 3, protect: 1}
            data: $planted
            expect: {table: sbc/wrprotect, given: {field: $field}}

  # Each of these uses up a spare block of a real drive, so there are at most two for each format.
  - id: reassign
    title: A reassigned block keeps its data and PI, or has all PI bytes FFh if its data is lost
    wear: reassigns a block, which stays in the grown defect list
    tests: sbc/pi-survives
    steps:
      - do: plant
        with: {lba: here, blocks: 1}
      - send: reassign_blocks
        with: {lba: here}
        expect: {allow: good, or_skip: [04/32/xx, 03/32/xx], tests: spc/valid-command}
      - send: pi_read
        with: {lba: here, blocks: 1, protect: 3}
        expect:
          - when: user(reply.data) == user($planted)
            data: $planted
            pi: {guard: same, app_tag: kept_app_tag, ref_tag: kept_ref_tag}
          - when: user(reply.data) != user($planted)
            tests: sbc/reassigned-pi
            pi: &all_ones {guard: [FFFFh, guard_if_unmapped], app_tag: FFFFh, ref_tag: FFFFFFFFh, ref_step: 0}

  - id: reassign-unreadable
    title: A block that could not be read has all PI bytes FFh once it is reassigned
    wear: reassigns a block, which stays in the grown defect list
    tests: sbc/reassigned-pi
    matrix: {intervals: [one]}
    requires: &marks {that: extended_inquiry.wu_sup, else: the disk does not offer WR_UNCOR}
    steps:
      - do: plant
        with: {lba: here, blocks: 1}
      - send: write_long10
        with: {lba: here, wr_uncor: 1, cor_dis: extended_inquiry.crd_sup}
        expect: {allow: good, or_skip: 05/24/00, tests: spc/valid-command}
      - send: reassign_blocks
        with: {lba: here}
        expect: {allow: good, or_skip: [04/32/xx, 03/xx/xx], tests: spc/valid-command}
      # The data may be recovered after all.
      - send: pi_read
        with: {lba: here, blocks: 1, protect: 3}
        expect:
          - {when: extended_inquiry.crd_sup, allow: good, tests: sbc/uncorrectable}
          # The standard says what clears a mark only if correction was disabled.
          - {when: not extended_inquiry.crd_sup, allow: good, or_skip: 03/11/xx}
          - {when: reply.good and reply.data != $planted and (control.ato or user(reply.data) != user($planted)), pi: *all_ones}

  - id: long-block
    title: A raw block that is read and written back brings its PI along
    wear: writes a raw block, which some drives take for a medium error and log
    tests: sbc/long-block
    matrix:
      size: {10: {read: read_long10, write: write_long10}, 16: {read: read_long16, write: write_long16}}
    steps:
      - do: plant
        with: {lba: here, blocks: 3, field: guard, block: middle}
      - do: raw-length
      - check: {that: $raw_length >= protected_length, else: the raw block has no room for the PI}
      - send: $read
        with: {lba: here + 1, byte_count: $raw_length}
        as: raw
        expect: good
      - do: blank
        with: {lba: here + 1, blocks: 1, app_tag: 7777h}
      - send: $write
        with: {lba: here + 1, byte_count: $raw_length}
        data: $raw
        expect: {allow: good, or_skip: 05/24/00}
      - send: pi_read
        with: {lba: here, blocks: 3, protect: 3}
        expect: {data: $planted, pi: {guard: same, app_tag: kept_app_tag, ref_tag: kept_ref_tag}}

  - id: uncorrectable
    title: A block that is marked unreadable stays so under every code, until it is written
    wear: makes a block uncorrectable, which a drive without COR_DIS counts in its error logs
    tests: sbc/uncorrectable
    matrix: {cmd: [write_long10, write_long16]}
    requires: *marks
    steps:
      - do: plant
        with: {lba: here, blocks: 1}
      - send: $cmd
        with: {lba: here, wr_uncor: 1, cor_dis: extended_inquiry.crd_sup}
        expect: {allow: good, or_skip: 05/24/00}
      - each: {code: [0, 1, 3]}
        steps:
          - send: pi_read
            with: {lba: here, blocks: 1, protect: $code}
            expect: [03/11/14, 03/11/00]
      - do: plant
        with: {lba: here, blocks: 1}
      - send: pi_read
        with: {lba: here, blocks: 1, protect: 1}
        expect: {data: $planted}
