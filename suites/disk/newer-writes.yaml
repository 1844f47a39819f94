# WRITE ATOMIC, WRITE STREAM and WRITE SCATTERED, against the same tables as WRITE.
#
# Each command writes two halves, $head and $tail. A scattered write puts the tail before the head on the medium, with
# one block between them, and under type 2 gives it tags of its own.
version: 1
suite: disk/newer-writes
device: disk
standard: [sbc3, sbc4]

define:
  newer_writes: [write_atomic16, write_atomic32, write_stream16, write_stream32, write_scattered16, write_scattered32]
  alignment: if(is($cmd, atomic), max(atomic_limits.alignment, 1), 1)
  granularity: if(is($cmd, atomic), max(atomic_limits.granularity, 1), 1)
  is_offered: >-
    if(is($cmd, atomic), atomic_limits.max_length > 0 or listed($cmd) or (sbc4 and implements(write_atomic16)),
    if(is($cmd, stream), extended_limits.max_streams > 0,
    implements(write_scattered16) or listed($cmd)))
  most_atomic: if(atomic_limits.max_length, atomic_limits.max_length, max(16, 2 * half))
  # The blocks of each half, and the first of them all.
  half: if(granularity > 2, granularity, 2)
  lowest: (here + alignment - 1) / alignment * alignment
  head_lba: if(is($cmd, scattered), lowest + half + 1, lowest)
  tail_lba: if(is($cmd, scattered), lowest, lowest + half)
  own_tags: is($cmd, scattered) and type == 2
  tail_ref_tag: if(own_tags, 5AC39617h, tail_lba * intervals)
  tail_app_tag: if(own_tags, 7C35h, 12ABh)

defaults:
  matrix:
    type: [1, 2, 3]
    intervals: [one, many]
    cmd: newer_writes
  format: {type: $type, intervals: $intervals}
  rests_on: [disk/path/read, disk/path/write]
  mode: {control.ato: ato_on, control.dpicz: dpicz_off, control.rwwp: rwwp_off, control.atmpe: 0}
  steps:
    - let: {stream: 0, list_counts: 1}
    - requires:
        - {that: is_offered, else: the disk does not offer this kind of write}
        - that: >-
            2 * half + 1 <= longest and if(is($cmd, atomic), 2 * half <= most_atomic, not is($cmd, scattered) or
            (extended_limits.max_ranges != 1 and extended_limits.max_range_length != 1 and
            (extended_limits.max_scattered_length == 0 or extended_limits.max_scattered_length > 2 * half)))
          else: the disk takes no transfer of this length in this command
        - {that: "not is($cmd, scattered) or block_length >= 96", else: the list of ranges does not fit in one block}
    - when: is($cmd, stream)
      steps:
        # All streams may be open already.
        - {send: stream_control, with: {str_ctl: 1}, expect: {allow: good, or_skip: 05/55/xx, tests: spc/valid-command}}
        - let: {stream: "number(reply.data, 4, 2)"}
  finally:
    - {when: $stream > 0, send: stream_control, with: {str_ctl: 2, stream: $stream}}

procedures:
  halves:
    steps:
      - {make: head, with: {lba: head_lba, blocks: half}}
      - {make: tail, with: {lba: tail_lba, blocks: half}, pi: {app_tag: tail_app_tag, ref_tag: tail_ref_tag}}

  scatter-buffer:
    params: {code: ~}
    steps:
      - let:
          blocks: if($code, wire(join($head, $tail)), user(join($head, $tail)))
          list: >-
            join(fill(32, 0),
            bytes(head_lba, 8), bytes(half, 4),
            if(is($cmd, tagged), join(bytes(head_lba * intervals & FFFFFFFFh, 4), hex('12 ab ff ff')), fill(8, 0)), fill(12, 0),
            bytes(tail_lba, 8), bytes(half, 4),
            if(is($cmd, tagged), join(bytes(tail_ref_tag & FFFFFFFFh, 4), bytes(tail_app_tag, 2), hex('ff ff')), fill(8, 0)), fill(12, 0))
      - let: {buffer: "join($list, fill(length($blocks) / (2 * half) - 96, 0), $blocks)"}

  learn-counting:
    # Sets $list_counts to 0 for a disk that takes a scattered write only if its length leaves the list out.
    params: {code: 3}
    steps:
      - when: is($cmd, scattered)
        steps:
          - do: halves
          - {do: scatter-buffer, with: {code: $code}}
          - send: $cmd
            with: {protect: $code, data_offset: 1, ranges: 2, buffer_length: 2 * half + 1}
            data: $buffer
            expect: any
          - when: not reply.good
            steps:
              - send: $cmd
                with: {protect: $code, data_offset: 1, ranges: 2, buffer_length: 2 * half}
                data: $buffer
                expect: any
              - let: {list_counts: not reply.good}

  deliver:
    # Sends $head and $tail. `field` is what is wrong in them.
    params: {code: ~, field: none}
    steps:
      - when: not is($cmd, scattered)
        send: $cmd
        with: {lba: lowest, blocks: 2 * half, protect: $code, stream: $stream}
        data: join($head, $tail)
        expect: {table: sbc/wrprotect, given: {field: $field}}
      - {when: "is($cmd, scattered)", do: scatter, with: {code: $code, field: $field}}

  scatter:
    params: {code: ~, field: none}
    steps:
      - {do: scatter-buffer, with: {code: $code}}
      - send: $cmd
        with: {protect: $code, data_offset: 1, ranges: 2, buffer_length: 2 * half + $list_counts}
        data: $buffer
        expect: {table: sbc/wrprotect, given: {field: $field}}

cases:
  - id: refused
    title: A command or a code that the type does not allow is refused, and changes nothing
    tests: [sbc/32-byte-needs-type-2, sbc/reserved-code, sbc/refused-unchanged]
    matrix: {type: [0, 1, 2, 3], intervals: [one], code: [0, 1, 3, 5, 6, 7]}
    where: if(is($cmd, tagged), $type != 2 or $code > 5, $code > 5 or ($code > 0 and $type in [0, 2]))
    steps:
      - {do: mark, with: {lba: lowest, blocks: 2 * half + 1}}
      - do: halves
      - {do: deliver, with: {code: $code}}
      - {do: unchanged, with: {lba: lowest}}

  - id: bad-field
    title: The write is checked as its protect code says, and what it accepts is stored as it was sent
    tests: [sbc/write-guard, sbc/write-app-tag, sbc/write-ref-tag, sbc/write-unchecked, sbc/write-good-pi, sbc/pi-stored]
    matrix:
      code: [1, 2, 3, 4, 5]
      field: [none, pi_fields]
      block: [first, last]
    where: [carries_pi, $block == first or $field != none]
    steps:
      - do: learn-counting
      - {do: blank, with: {lba: lowest, blocks: 2 * half + 1}}
      - do: halves
      - {when: $block == first, make: head, with: {lba: head_lba}, data: $head, corrupt: {block: first, field: $field}}
      - {when: $block == last, make: tail, with: {lba: tail_lba}, data: $tail, corrupt: {block: last, field: $field}}
      - {do: deliver, with: {code: $code, field: $field}}
      - when: reply.good
        steps:
          - {do: holds, with: {lba: head_lba, data: $head}}
          - {do: holds, with: {lba: tail_lba, data: $tail}}

  - id: generated
    title: A write without PI gets the PI that the device must make
    tests: sbc/pi-generated
    where: $type == 2 or not is($cmd, tagged)
    mode: {control.rwwp: 0}
    steps:
      - {do: learn-counting, with: {code: 0}}
      # No text says whether the data offset counts the PI of the format or that in the buffer.
      - requires: {that: "not is($cmd, scattered) or reply.good", else: the disk counts PI in the offset of a buffer without any}
      - {do: blank, with: {lba: lowest, blocks: 2 * half + 1}}
      - do: halves
      - {do: deliver, with: {code: 0}}
      - each: {piece: {head: {at: head_lba, sent: $head}, tail: {at: tail_lba, sent: $tail}}}
        steps:
          - send: pi_read
            with: {lba: $at, blocks: half, protect: 3}
            expect:
              - {allow: good, tests: sbc/read-unchecked}
              - {when: "not is($cmd, scattered)", data: $sent}
              - pi:
                  guard: crc
                  app_tag: if(control.ato, FFFFh, any)
                  ref_tag: if(type == 1, $at, if(type == 3 and not control.ato, any, FFFFFFFFh))
                  ref_step: type == 1

  - id: rwwp
    title: With RWWP=1 a write without PI is refused and changes nothing
    tests: [sbc/rwwp, sbc/refused-unchanged]
    matrix: {intervals: [one]}
    where: $type == 2 or not is($cmd, tagged)
    mode: {control.rwwp: 1}
    steps:
      - {do: mark, with: {lba: lowest, blocks: 2 * half + 1}}
      - do: halves
      - {do: deliver, with: {code: 0}}
      - {do: unchanged, with: {lba: lowest}}

  - id: all-or-nothing
    title: One bad guard in an atomic write changes no block
    tests: sbc/atomic
    matrix: {cmd: [write_atomic16, write_atomic32], block: [first, middle, last], size: [short, longest]}
    where: carries_pi
    let: {count: "if($size == short, 2 * half, min(most_atomic, longest) / granularity * granularity)"}
    steps:
      - {do: plant, with: {lba: lowest, blocks: $count, app_tag: 0A0Ah}}
      - send: $cmd
        with: {lba: lowest, blocks: $count, protect: 1}
        corrupt: {block: $block, field: guard}
        expect: {table: sbc/wrprotect}
      - requires: {that: not reply.good, else: the disk checks no guard}
      - send: pi_read
        with: {lba: lowest, blocks: $count, protect: 3}
        expect: {data: $planted, pi: {guard: same, app_tag: kept_app_tag, ref_tag: kept_ref_tag}}

  - id: ranges
    title: Each range of a scattered write has its own tags, and the block between two ranges stays as it is
    tests: [sbc/scattered, sbc/scattered-length]
    matrix: {cmd: [write_scattered16, write_scattered32]}
    where: carries_pi
    steps:
      - do: learn-counting
      - {do: plant, with: {lba: lowest + half, blocks: 1}}
      - do: halves
      - {do: scatter, with: {code: 1}}
      - send: pi_read
        with: {lba: lowest, blocks: 2 * half + 1, protect: 3}
        expect:
          - {allow: good, tests: sbc/read-unchecked}
          - {data: "join($tail, $planted, $head)", pi: {guard: same, app_tag: kept_app_tag, ref_tag: kept_ref_tag}}
      # The tail's tags go on from the head's, as they would in one range.
      - {make: tail, with: {lba: head_lba + half, blocks: half}, pi: {app_tag: tail_app_tag}}
      - {when: type != 3, do: scatter, with: {code: 1, field: ref_tag}}
      - check: {that: $list_counts, else: the disk takes the command only if its length leaves the list out}
        tests: sbc/scattered-length
