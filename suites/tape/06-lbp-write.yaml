# Writes with LBP_W: a right CRC is taken, and a wrong one is refused and stays off the tape.
version: 1
suite: tape/lbp-write
device: tape
standard: ssc4

define:
  case_origin: $origin

procedures:
  start:
    params: {form: 6, r: 0, b: 0, rewound: 0}
    steps:
      - requires: {that: $form == 6 or implements(read16), else: the drive has no explicit address mode}
      - {do: begin_in_place, with: {form: $form, rewound: $rewound}}
      - {do: protect, with: {r: $r, b: $b}}

  timing:
    steps:
      - check:
          - {that: $late == $deferred, else: "the error is marked as deferred when it is not, or the reverse"}
          - {that: $buffered or not $late, else: an unbuffered write has ended with GOOD}
        tests: ssc/lbp-write-timing

defaults:
  matrix: {method: methods}
  requires: {that: has_lbp, else: the drive has no logical block protection}
  rests_on: [tape/path/position, tape/path/come-back, tape/lbp-write/one-block]
  tests: [ssc/lbp-write-check, ssc/lbp-not-recorded]
  finally: [{do: finish_in_place}]

cases:
  - id: one-block
    title: A block with the right CRC is taken, and is recorded without it
    tests: ssc/lbp-write-good
    steps:
      - do: start
      - do: put
      - do: back
      - do: get

  - id: vectors
    title: Blocks with known CRCs are taken
    tests: ssc/lbp-write-good
    rests_on: [tape/lbp-read/one-block, tape/data/variable]
    steps:
      - do: start
      - {do: vectors, with: {from_host: 1}}

  - id: sizes
    title: Blocks of many lengths are taken
    tests: ssc/lbp-write-good
    matrix: {form: forms}
    rests_on: tape/data/variable
    steps:
      - {do: start, with: {form: $form}}
      - do: all_sizes

  - id: largest
    title: The largest block is taken with its CRC, and comes back with it
    tests: ssc/lbp-write-good
    rests_on: [tape/lbp-read/one-block, tape/data/variable]
    steps:
      - {do: start, with: {r: 1, rewound: 1}}
      # Drives differ in whether the limit counts the CRC, so this is the lower of what they said before and say now.
      - send: read_block_limits
      - let:
          now: if(field(reply.data, limits.maximum), field(reply.data, limits.maximum), FFFFFBh)
          most: min($largest, $now, FFFFFBh, path_transfer - 4) / $granule * $granule
      - {do: put, with: {size: $most}}
      - do: back
      - {do: get_data, with: {data: $blocks}}
    # The next case gets the room back.
    finally: [{do: try_back}]

  - id: bad-crc
    title: Each kind of wrong CRC is refused
    matrix: {form: forms, fault: faults}
    rests_on: tape/path/end-of-data
    steps:
      - {do: start, with: {form: $form}}
      - {do: refused_write, with: {fault: $fault}}

  - id: bad-size
    title: The check covers the whole of a block of any length
    matrix: {size: [1, 7, 4099, 65537, 1048579], fault: [first_byte, middle_byte, last_byte]}
    where: $fault != middle_byte or $size > 7
    rests_on: tape/path/end-of-data
    steps:
      - do: start
      - {do: refused_write, with: {size: $size, fault: $fault}}

  - id: bad-fixed
    title: Each block of a fixed-length write is checked
    matrix:
      form: forms
      block:
        only: {count: 1, bad: 0}
        first: {count: 4, bad: 0}
        second: {count: 4, bad: 1}
        third: {count: 4, bad: 2}
        last: {count: 4, bad: 3}
        far: {count: 260, bad: 258}
      fault: [middle_byte, crc_3]
    where: $fault == crc_3 or $count == 4 and $form == 6
    rests_on: [tape/path/fixed-blocks, tape/path/end-of-data]
    steps:
      - {do: start, with: {form: $form}}
      - {do: refused_write, with: {size: 128, fault: $fault, count: $count, bad: $bad}}

  - id: bad-with-flags
    title: LBP_R and RBDP make no difference to the check
    matrix: {flags: {lbp_r: {r: 1, b: 0}, rbdp: {r: 0, b: 1}, both: {r: 1, b: 1}}, count: [0, 2]}
    rests_on: [tape/lbp-read/one-block, tape/path/end-of-data]
    partly_rests_on: {where: $count > 0, cases: tape/path/fixed-blocks}
    steps:
      - {do: start, with: {r: $r, b: $b}}
      - {do: refused_write, with: {fault: "'crc_2'", count: $count, bad: $count / 2}}

  - id: timing
    title: A wrong CRC is reported with and without buffering, and also if more data follows
    matrix:
      write: {unbuffered: {buffer: 0, more: 0}, buffered: {buffer: 1, more: 0}, followed: {buffer: 1, more: 1}}
    rests_on: tape/path/end-of-data
    steps:
      - do: start
      - set: {mode_header.buffered_mode: $buffer}
      - {do: refused_write, with: {fault: "'crc_0'", more: $more}}
      - do: timing

  - id: bad-overwrite
    title: A bad block does not replace one that is on the tape
    matrix: {object: {beginning: 0, after-filemark: 4}}
    rests_on: tape/path/end-of-data
    steps:
      - {do: start, with: {rewound: $object == 0}}
      - {do: sample, with: {to: $object}}
      - {do: bad_write, with: {size: 256, fault: "'middle_byte'"}}
      - do: back_after_error
      - {when: $object > 0, do: go, with: {to: $object}}
      - {do: blocks, with: {size: 512, with_crc: 0}}
      - send: read6
        with: {length: 512}
        expect:
          tests: ssc/lbp-not-recorded
          any_of: [{allow: [08/xx/xx, 03/xx/xx], except: 03/10/xx}, {allow: good, data: $blocks}]
      - {when: reply.key == 3, do: back_after_error}

  - id: after-an-error
    title: The check goes on after an error, and the block can be sent again
    rests_on: tape/path/end-of-data
    steps:
      - do: start
      - {do: refused_write, with: {fault: "'crc_1'"}}
      - do: back
      - {do: refused_write, with: {fault: "'first_byte'"}}
      - {do: go, with: {to: 1}}
      - do: put
      - {do: go, with: {to: 1}}
      - do: get

  - id: second-nexus
    title: The check runs on a second nexus too
    rests_on: [tape/path/end-of-data, tape/lbp-read/one-block]
    steps:
      - do: begin_in_place
      - {via: second, do: protect}
      - {via: second, do: refused_write, with: {fault: "'last_byte'"}}

  - id: unchecked
    title: Without LBP_W the last four bytes are data
    tests: ssc/lbp-independent
    matrix: {form: forms, fault: [none, crc_0]}
    rests_on: tape/lbp-read/one-block
    steps:
      - {do: start, with: {form: $form}}
      - {do: protect, with: {w: 0}}
      - {when: $fault == none, do: blocks, with: {size: 512, with_crc: 1}}
      - {when: $fault != none, do: spoil, with: {size: 512, fault: $fault}}
      - send: writing
        with: {object: address, length: 516}
        data: $blocks
        expect:
          table: ssc/lbp-write
          given: {method: $kind, lbp_w: false, fault: $fault}
          instead: {if: $cdb == 16, reply: [05/xx/xx, xx/14/xx, xx/3B/xx], breaks: ssc/explicit-accepted}
      - do: back
      - let: {plain: $blocks, check: checksum}
      - {do: get_data, with: {data: placed}}

  - id: zero-length
    title: A write of no bytes needs no CRC
    tests: ssc/zero-length
    rests_on: [tape/data/zero-length, tape/path/end-of-data]
    steps:
      - do: start
      - do: put
      - {send: write6, with: {length: 0}, expect: good}
      - do: put
      - do: back
      - do: get
      - do: get
      - do: get_end

  - id: no-room
    title: A block that is no longer than its CRC is refused
    tests: ssc/lbp-no-room
    matrix: {length: [1, 3, 4]}
    steps:
      - do: start
      - do: put
      # Four zeros are the right CRC of no data, under both methods.
      - {send: write6, with: {length: $length}, data: "fill($length, 0)", expect: [05/24/00, 04/10/01, good]}
      - {when: reply.good, send: write_filemarks6, expect: [deferred 04/10/01, 04/10/01]}
    finally: [{do: back_after_error}]
