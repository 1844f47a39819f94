# Names and procedures that the tape suites share.
#
# The procedures keep a small model of the drive, so that a case says only what it writes and reads:
#   $cdb                    6 or 16, the size of the commands in use
#   $at                     the object at which the tape should stand, counted from the case's origin
#   $lbp_w, $lbp_r, $kind   the flags and the CRC in force
# A block's data follows from its object number and a salt. `size` never counts the CRC, and a `count` of 0 means one
# block of variable length.
#
# After `begin`, the origin is the beginning of the tape. To work where the tape stands, and so spare its first metres,
# a suite defines `case_origin: $origin`, rests on tape/path/come-back, and uses `begin_in_place` and `finish_in_place`.
version: 1
device: tape

define:
  forms: [6, 16]
  reading: if($cdb == 16, read16, read6)
  reversing: if($cdb == 16, read_reverse16, read_reverse6)
  verifying: if($cdb == 16, verify16, verify6)
  writing: if($cdb == 16, write16, write6)
  marking: if($cdb == 16, write_filemarks16, write_filemarks6)
  erasing: if($cdb == 16, erase16, erase6)
  case_origin: 0
  address: if($cdb == 6, 0, case_origin + $at)
  locating: if($cdb == 16, locate16, locate10)
  returning: if(case_origin > 0, locating, rewind)
  # A case that would start behind this object rewinds, so that a short tape has room for it.
  last_origin: 1000
  # Of a reply to the short form of READ POSITION.
  knows_position: reply.good and reply.length >= 8 and not field(reply.data, short_position.lolu)
  reported_object: field(reply.data, short_position.first)
  # A block on the wire, from $plain and its CRC in $check.
  placed: join($plain, $check)
  checksum: part(protected($kind, $plain), length($plain), 4)

  # The CODE of SPACE.
  over_blocks: 0
  over_filemarks: 1
  to_filemark_run: 2
  to_end_of_data: 3

procedures:
  begin:
    # Rewinds, and sets variable blocks, no protection and the address mode.
    params: {form: 6}
    steps:
      - let: {cdb: $form}
      - do: clear_error
      - {do: plain_modes, with: {form: $form}}

  plain_modes:
    params: {form: ~}
    steps:
      - let: {at: 0, lbp_w: 0, lbp_r: 0, kind: reed_solomon}
      - when: data_protection.method != 0
        set: {data_protection.settings: 0}
      - set: {mode_header.block_length: 0}
      - when: $form == 16 and changeable(configuration.baml)
        set: {configuration.baml: 1, configuration.bam: 1}
      - when: configuration.baml
        set: {configuration.bam: $form == 16}
      - send: read_block_limits
      - let:
          smallest: field(reply.data, limits.minimum)
          largest: if(field(reply.data, limits.maximum), field(reply.data, limits.maximum), FFFFFFh)
          granule: 1 << field(reply.data, limits.granularity)
      - when: $form == 16
        do: in_partition_0

  begin_in_place:
    # As `begin`, but the case's objects start at $origin, where the tape stands. That is the beginning if the case asks
    # for it, or if the drive has not shown that it finds its way back.
    params: {form: 6, rewound: 0}
    steps:
      - {send: test_unit_ready, expect: any}
      - let:
          cdb: $form
          origin: 0
          in_place: not $rewound and verdict('tape/path/come-back') == 'pass'
          found_baml: configuration.baml
          found_bam: configuration.bam
      - {when: $in_place, do: take_origin}
      - {when: $origin == 0, do: clear_error}
      - {do: plain_modes, with: {form: $form}}
      # Behind one block, this case and the next can come back without a rewind.
      - when: $in_place and $origin == 0
        steps: [{do: put, with: {salt: 99}}, {let: {origin: 1}}, {do: back}]

  take_origin:
    # Sets $origin to the position, if there is room behind it and the drive takes a LOCATE to it. That LOCATE moves
    # nothing, but it writes out what the case before has left in the buffer.
    steps:
      - {send: read_position, expect: any}
      - when: knows_position and not field(reply.data, short_position.eop)
        let: {origin: "if(reported_object <= last_origin, reported_object, 0)"}
      - when: $origin > 0
        steps:
          - do: try_back
          # Away from the beginning, only BAML can change the address mode.
          - when: ($cdb == 16 or not reply.good) and changeable(configuration.baml)
            steps:
              - {set: {configuration.baml: 1, configuration.bam: $cdb == 16}, expect: any}
              - {when: reply.good, do: try_back}
          - {when: reply.good, send: read_position, expect: any}
          - {when: not knows_position or reported_object != $origin, let: {origin: 0}}

  in_partition_0:
    # Only the partition in which a run starts has been searched for somebody's data.
    steps:
      - send: read_position
      - requires:
          that: "field(reply.data, short_position.partition) == 0"
          else: the tape is not in partition 0
          setup: true

  clear_error:
    # Rewinds. The first tries may only collect an error of an earlier write.
    steps:
      - send: rewind
        expect: any
      - each: {attempt: 2}
        steps:
          - {when: not reply.good, send: rewind, expect: any}
      - when: not reply.good
        send: rewind
        expect:
          allow: good
          tests: spc/valid-command
          instead: {reply: [04/10/01, deferred 04/10/01], breaks: ssc/lbp-error-clears}
      - let: {at: 0}

  finish:
    # For `finally`: the address mode can be put back only at the beginning.
    steps:
      - {when: $cdb == 16, send: rewind, expect: any}

  finish_in_place:
    # For `finally`: rewinds only a drive that does not let its address mode be put back where the tape stands.
    steps:
      - when: configuration.baml != $found_baml or configuration.bam != $found_bam
        steps:
          - {set: {configuration.baml: $found_baml, configuration.bam: $found_bam}, expect: any}
          - {when: not reply.good, send: rewind, expect: any}

  try_back:
    # One unscored move to the origin.
    steps:
      - {send: returning, with: {object: case_origin, bam: $cdb == 16 and case_origin > 0}, expect: any}

  back_after_error:
    # Goes to the origin. The first try may only collect an error of an earlier write, and a drive may want a rewind.
    steps:
      - when: case_origin > 0
        steps: [{do: try_back}, {when: not reply.good, do: try_back}]
      - when: case_origin == 0 or not reply.good
        steps: [{do: clear_error}, {when: case_origin > 0, do: back}]
      - let: {at: 0}

  back:
    # Goes to the origin, which also writes the buffer out.
    steps:
      - {when: case_origin > 0, do: locate_from_origin, with: {to: 0}}
      - when: case_origin == 0
        send: rewind
        expect:
          allow: good
          tests: spc/valid-command
          instead:
            - &good_block_refused {reply: [04/10/01, deferred 04/10/01], breaks: ssc/lbp-write-good}
            # The rules of the address modes are known only from memory, so a refusal under them never fails a drive.
            - &unsure {if: $cdb == 16, reply: [05/xx/xx, xx/14/xx, xx/3B/xx], breaks: ssc/explicit-accepted}
      - let: {at: 0}

  locate_from_origin:
    params: {to: ~}
    steps:
      - send: locating
        with: {object: case_origin + $to, bam: $cdb == 16}
        expect: {allow: good, tests: ssc/locate, instead: [*good_block_refused, *unsure]}
      # A LOCATE that goes astray must not be held against the rule that the case is about.
      - send: read_position
        expect:
          - {allow: good, tests: ssc/position}
          - when: knows_position and $cdb != 16
            fields: &arrived {short_position.first: case_origin + $to}
            tests: ssc/locate
          - {when: knows_position and $cdb == 16, fields: *arrived, tests: ssc/explicit-position}

  go:
    params: {to: ~}
    steps:
      - let: {goal: $to}
      - {when: case_origin > 0, do: locate_from_origin, with: {to: $goal}}
      - when: case_origin == 0 and $cdb == 16
        send: locate16
        with: {bam: 1, object: $goal}
        expect: {allow: good, tests: ssc/explicit-accepted}
      - when: case_origin == 0 and $cdb != 16
        steps:
          - do: back
          - when: $goal > 0 and $goal < 12
            each: {hop: $goal}
            steps:
              # The built-in suites read their way there, so that a fault of SPACE shows only in its own cases.
              - when: verdict('tape/path/position') != 'none'
                send: read6
                with: {length: 516}
                expect: {allow: [good, 00/00/00, 00/00/01], tests: ssc/data}
              - when: verdict('tape/path/position') == 'none'
                send: space6
                with: {code: over_blocks, count: 1}
                expect: {allow: [good, 00/00/01], tests: ssc/space}
          - {when: $goal >= 12, send: locate10, with: {object: $goal}, expect: {allow: good, tests: ssc/locate}}
      - let: {at: $goal}

  stands:
    # The tape stands at this object, as far as READ POSITION knows. It is not asked if it has been found to miscount.
    params: {object: $at}
    steps:
      - let: {at: $object}
      - when: implements(read_position) and verdict('tape/path/position') != 'skip'
        send: read_position
        expect:
          - {allow: good, tests: ssc/position}
          - when: $cdb != 16 and not field(reply.data, short_position.lolu)
            fields: {short_position.first: case_origin + $at}
          - when: $cdb == 16 and not field(reply.data, short_position.lolu)
            fields: {short_position.first: case_origin + $at}
            tests: ssc/explicit-position

  fits:
    params: {size: ~}
    steps:
      - requires:
          that: $size >= $smallest and $size <= $largest and $size % $granule == 0
          else: the drive takes no block of this length

  blocks:
    # Makes $blocks, as they are on the wire. A `step` of -1 goes backwards.
    params: {size: ~, count: 0, with_crc: ~, first: $at, step: 1, salt: 0}
    steps:
      - let: {blocks: hex('')}
      - each: {nth: "max($count, 1)"}
        steps:
          - let: {plain: "seeded($size, $first + $step * $nth + ($salt << 32))"}
          - {when: $with_crc, let: {check: checksum}}
          - let: {blocks: "join($blocks, if($with_crc, placed, $plain))"}
      - when: $count > 0
        set: {mode_header.block_length: $size + 4 * $with_crc}

  put:
    params: {size: 512, count: 0, salt: 0}
    steps:
      - {do: fits, with: {size: $size}}
      - {do: blocks, with: {size: $size, count: $count, with_crc: $lbp_w, salt: $salt}}
      - {do: put_data, with: {data: $blocks, count: $count}}

  put_data:
    params: {data: ~, count: 0}
    steps:
      - send: writing
        with: {object: address, fixed: $count > 0, length: "if($count, $count, length($data))"}
        data: $data
        expect:
          - {when: not $lbp_w, allow: good, tests: ssc/data, instead: *unsure}
          - {when: $lbp_w, table: ssc/lbp-write, given: {method: $kind}, instead: *unsure}
          # The tape is too short for this case.
          - &near_end {when: reply.eom, or_skip: [00/00/00, 00/00/02, 00/00/07, 0D/00/02]}
      - let: {at: "$at + max($count, 1)"}

  mark:
    params: {count: 1, immed: 0}
    steps:
      - send: marking
        with: {object: address, count: $count, immed: $immed}
        expect: [{allow: good, tests: ssc/data, instead: *unsure}, *near_end]
      - let: {at: $at + $count}

  get:
    params: {size: 512, count: 0, salt: 0}
    steps:
      - {do: blocks, with: {size: $size, count: $count, with_crc: $lbp_r, salt: $salt}}
      - {do: get_data, with: {data: $blocks, count: $count}}

  get_data:
    params: {data: ~, count: 0}
    steps:
      - send: reading
        with: {object: address, fixed: $count > 0, length: "if($count, $count, length($data))"}
        expect: {allow: good, data: $data, instead: *unsure}
      - let: {at: "$at + max($count, 1)"}

  get_mark:
    steps:
      - send: reading
        with: {object: address, length: 1024}
        expect: {allow: 00/00/01, instead: *unsure}
      - let: {at: $at + 1}

  get_end:
    # Which qualifier comes with the end of data is the matter of one case, and not of all that end here.
    steps:
      - send: reading
        with: {object: address, length: 1024}
        expect: {allow: 08/xx/xx, instead: *unsure}

  sample:
    # Writes objects 0 to 10, and goes `to` one: three blocks, a filemark, two blocks, two filemarks, three blocks.
    params: {to: 0}
    steps:
      - each: {file: {0: {length: 3, marks: 1}, 1: {length: 2, marks: 2}, 2: {length: 3, marks: 0}}}
        steps:
          - {each: {written: $length}, steps: [{do: put}]}
          - {when: $marks > 0, do: mark, with: {count: $marks}}
      - {when: $to == 0, do: back}
      - {when: $to > 0, do: go, with: {to: $to}}

  in_sample:
    # The sample stands at this object, by READ POSITION and by what a read finds there.
    params: {object: ~}
    steps:
      - {do: stands, with: {object: $object}}
      - {do: sample_object, with: {object: $at}}

  sample_object:
    params: {object: ~}
    steps:
      - let: {found: $object, at: $found}
      - {when: "$found in [3, 6, 7]", do: get_mark}
      - {when: $found == 11, do: get_end}
      - {when: "not $found in [3, 6, 7, 11]", do: get}

  read_length:
    # Reads a block of `size` with another length, and then the block behind it. Leaves in $came the bytes that came.
    params: {size: ~, length: ~, sili: ~, block_length: ~}
    steps:
      - {do: put, with: {size: $size}}
      - do: put
      - do: back
      - set: {mode_header.block_length: $block_length}
      - {do: blocks, with: {size: $size, with_crc: $lbp_r}}
      - let:
          whole: length($blocks)
          hidden: $sili and ($length > $whole or $block_length == 0)
          disputed: $sili and not $hidden
      - send: reading
        with: {object: address, length: $length, sili: $sili}
        expect:
          - {when: $hidden, allow: good, instead: *unsure}
          - when: not $hidden and not ($disputed and reply.good)
            allow: 00/00/00
            ili: 1
            filemark: 0
            residue: $length - $whole
            instead: *unsure
          - {when: $disputed and reply.good, allow: good}
          # Not every path tells how much of a short transfer came.
          - when: $length > $whole
            that:
              that: "reply.length >= $whole and part(reply.data, 0, $whole) == $blocks"
              else: the block did not come back whole
          - {when: $length < $whole and not $lbp_r, data: "part($blocks, 0, $length)"}
          - {when: $length < $whole and $lbp_r, data: "part($blocks, 0, $length)", tests: ssc/lbp-truncation}
      - let: {came: reply.length}
      - when: $disputed
        check: {that: not reply.good, else: SILI has hidden a long block although the block length is not zero}
        tests: ssc/sili-long-block
      - {do: stands, with: {object: 1}}
      - do: get

  read_until:
    # Reads into an `obstacle` behind `good` blocks: a filemark, the end, or a short or long block.
    params: {obstacle: ~, fixed: ~, good: 0, sili: 0}
    steps:
      - do: put
      - {each: {written: $good}, steps: [{do: put}]}
      - {when: $obstacle == 'filemark', do: mark}
      - {when: $obstacle == 'short', do: put, with: {size: 508}}
      - {when: $obstacle == 'long', do: put, with: {size: 516}}
      - {when: $obstacle != 'end', do: put}
      - do: back
      - do: get
      - {when: $fixed, do: blocks, with: {size: 512, count: "max($good, 1)", with_crc: $lbp_r}}
      - let: {left: "if($fixed, 3, 1000)"}
      - send: reading
        with: {object: address, fixed: $fixed, sili: $sili, length: $left + $good}
        expect:
          - {when: $obstacle == 'filemark', allow: 00/00/01, filemark: 1, residue: $left, instead: *unsure}
          - {when: $obstacle == 'end', allow: 08/00/05, filemark: 0, residue: $left, instead: *unsure}
          - when: "$obstacle in ['short', 'long'] and not $lbp_r"
            <<: &other_length {allow: 00/00/00, ili: 1, filemark: 0, residue: $left, instead: *unsure}
          - {when: "$obstacle in ['short', 'long'] and $lbp_r", <<: *other_length, tests: ssc/lbp-wrong-length}
          - when: $good > 0
            that:
              that: reply.length >= length($blocks) and part(reply.data, 0, length($blocks)) == $blocks
              else: the blocks before the obstacle did not come back
      - {do: stands, with: {object: $at + $good + ($obstacle != 'end')}}
      - {when: $obstacle == 'end', do: get_end}
      - {when: $obstacle != 'end', do: get}
