# The least that the other tape suites build on. If a case here fails, those that need it are blocked, so that one
# cause is one finding.
version: 1
suite: tape/path
device: tape
standard: [ssc4, 07-374r2, 00-318r0]

define:
  case_origin: $origin

procedures:
  counts:
    # Skips the case unless READ POSITION gives the object at which the tape stands.
    steps:
      - {send: read_position, expect: any}
      - requires:
          that: knows_position and reported_object == $at
          else: READ POSITION does not give the position, so each case rewinds

  finds:
    # Skips the case unless LOCATE goes to this block.
    params: {object: ~, salt: 0}
    steps:
      - {send: locate10, with: {object: $object}, expect: any}
      - {when: reply.good, send: read6, with: {length: 8192}, expect: any}
      - requires:
          that: reply.good and reply.data == seeded(8192, $object + ($salt << 32))
          else: LOCATE (10) does not find a block again, so each case rewinds
      - let: {at: $object + 1}
      - do: counts

defaults:
  tests: ssc/data
  finally: [{do: finish_in_place}]

cases:
  - id: one-block
    title: A block is written, and read back after a rewind
    steps:
      - {do: begin_in_place, with: {rewound: 1}}
      - do: put
      - do: back
      - do: get

  - id: overwrite
    title: A block is replaced by another
    rests_on: tape/path/one-block
    steps:
      - {do: begin_in_place, with: {rewound: 1}}
      - do: put
      - do: back
      - {do: put, with: {salt: 1}}
      - do: back
      - {do: get, with: {salt: 1}}

  # These two skip where they would fail, so that the other cases do without the command. tape/motion scores it.
  - id: position
    title: READ POSITION can tell the other cases where the tape stands
    tests: ssc/position
    rests_on: tape/path/overwrite
    steps:
      - {do: begin_in_place, with: {rewound: 1}}
      - do: put
      - do: counts
      - do: mark
      - do: counts
      - do: put
      - do: counts
      - do: back
      - do: counts
      - do: get
      - do: counts
      # Scores what has been seen.
      - do: stands

  - id: come-back
    title: LOCATE can take the other cases back to where they began, and they can write there
    tests: ssc/locate
    rests_on: tape/path/position
    steps:
      - requires:
          - that: verdict('tape/path/position') == 'pass'
            else: READ POSITION does not give the position, so each case rewinds
          - {that: implements(locate10), else: "the drive has no LOCATE (10), so each case rewinds"}
      - {do: begin_in_place, with: {rewound: 1}}
      # Object numbers of two bytes, and more room than the cases up to `last_origin` take.
      - {do: fits, with: {size: 8192}}
      - each: {object: 300}
        steps:
          - {send: write6, with: {length: 8192}, data: "seeded(8192, $object)", expect: any}
          - requires: {that: reply.good, else: "the tape does not take 300 blocks of 8 KiB, so each case rewinds"}
      - {do: finds, with: {object: 1}}
      - {do: finds, with: {object: 299}}
      - {do: finds, with: {object: 257}}
      - {send: write6, with: {length: 8192}, data: "seeded(8192, 258 + (1 << 32))", expect: any}
      - {do: finds, with: {object: 258, salt: 1}}
      - {send: locate10, with: {object: 1}, expect: good}

  - id: end-of-data
    title: A read behind the last block finds no more data
    tests: ssc/end-of-data
    rests_on: &in_place [tape/path/position, tape/path/come-back]
    steps:
      - do: begin_in_place
      - do: put
      - do: back
      - do: get
      - do: get_end

  - id: filemark
    title: A filemark is read between two blocks
    tests: ssc/filemark
    rests_on: *in_place
    steps:
      - do: begin_in_place
      - do: put
      - do: mark
      - do: put
      - do: back
      - do: get
      - do: get_mark
      - do: get

  - id: fixed-blocks
    title: Three blocks are written and read in one transfer each
    rests_on: *in_place
    steps:
      - do: begin_in_place
      - {do: put, with: {count: 3}}
      - do: back
      - {do: get, with: {count: 3}}
