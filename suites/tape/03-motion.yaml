# READ POSITION, SPACE, LOCATE and READ REVERSE. Most cases move over the sample, whose objects are
#   0 1 2 | 4 5 | | 8 9 10     with filemarks at 3, 6 and 7, and the end of data at 11.
version: 1
suite: tape/motion
device: tape
standard: [ssc4, 07-374r2, 00-318r0]

define:
  case_origin: $origin
  # The implicit SPACE (16) does not have the fields of the explicit one.
  spacing: {space6: {cmd: space6, form: 6}, space16: {cmd: space16, form: 6}, explicit: {cmd: space16_from, form: 16}}
  marker: hex('70 69 63 6f 6e 66 6f 72 6d 20 74 65 73 74 20 31')

procedures:
  space:
    params: {from: ~, rewound: 0}
    steps:
      - requires: {that: "implements(if($form == 16, read16, $cmd))", else: the drive does not have this form of SPACE}
      - {do: begin_in_place, with: {form: $form, rewound: $rewound}}
      - {do: sample, with: {to: $from}}

defaults:
  rests_on: [tape/path/position, tape/path/come-back, tape/path/filemark, tape/path/end-of-data]
  finally: [{do: finish_in_place}]

cases:
  - id: position
    title: READ POSITION follows writes and reads
    tests: ssc/position
    matrix: {form: {short: 0, long: 6, extended: 8}}
    steps:
      - {do: begin_in_place, with: {rewound: 1}}
      - each: {pass: [0, 1]}
        steps:
          - each: {object: 6}
            steps:
              - send: read_position
                with: {form: $form, allocation_length: "if($form == 8, 32, 0)"}
                expect:
                  - {allow: good, or_skip: 05/24/00}
                  - when: $form == 0 and not field(reply.data, short_position.lolu)
                    fields: {short_position.first: $at, short_position.bop: $at == 0}
                  - when: $form == 6 and not field(reply.data, long_position.lonu)
                    fields: {long_position.object: $at, long_position.bop: $at == 0}
                  - when: $form == 6 and not field(reply.data, long_position.mpu)
                    fields: {long_position.file: ($at > 2) + ($at > 3)}
                  - when: $form == 8 and not field(reply.data, extended_position.lolu)
                    fields: {extended_position.first: $at, extended_position.bop: $at == 0}
                  - {length: "if($form == 0, 20, 32)"}
              - {when: "$pass == 0 and not $object in [2, 3]", do: put}
              - {when: "$pass == 0 and $object in [2, 3]", do: mark}
              - {when: "$pass == 1 and not $object in [2, 3]", do: get}
              - {when: "$pass == 1 and $object in [2, 3]", do: get_mark}
          - {when: $pass == 0, do: back}

  - id: space
    title: SPACE goes where its code and count say
    tests: ssc/space
    matrix:
      by: spacing
      move:
        no-blocks: {from: 1, code: over_blocks, count: 0, to: 1}
        blocks: {from: 0, code: over_blocks, count: 2, to: 2}
        blocks-to-filemark: {from: 4, code: over_blocks, count: 2, to: 6}
        blocks-to-end: {from: 8, code: over_blocks, count: 3, to: 11}
        blocks-back: {from: 11, code: over_blocks, count: -2, to: 9}
        no-filemarks: {from: 1, code: over_filemarks, count: 0, to: 1}
        filemark: {from: 1, code: over_filemarks, count: 1, to: 4}
        filemarks: {from: 0, code: over_filemarks, count: 3, to: 8}
        filemarks-back: {from: 10, code: over_filemarks, count: -3, to: 3}
        filemark-run: {from: 0, code: to_filemark_run, count: 2, to: 8}
        end: {from: 1, code: to_end_of_data, count: 0, to: 11}
    steps:
      - {do: space, with: {from: $from}}
      - send: $cmd
        with: {object: address, code: $code, count: $count}
        expect:
          - when: $code != to_filemark_run
            allow: good
            instead: &unsure {if: $cdb == 16, reply: [05/xx/xx, xx/14/xx, xx/3B/xx], breaks: ssc/explicit-accepted}
          - {when: $code == to_filemark_run, allow: good, or_skip: 05/24/00, instead: *unsure}
      - {do: in_sample, with: {object: $to}}

  - id: space-stops
    title: SPACE stops at a filemark, at the end of data and at the beginning
    tests: ssc/space-stops
    matrix:
      by: spacing
      move:
        filemark: {from: 1, code: over_blocks, count: 5, to: 4, left: 3}
        filemark-back: {from: 6, code: over_blocks, count: -5, to: 3, left: 3}
        blocks-at-end: {from: 9, code: over_blocks, count: 70000, to: 11, left: 69998}
        filemarks-at-end: {from: 4, code: over_filemarks, count: 5, to: 11, left: 3}
        blocks-at-start: {from: 2, code: over_blocks, count: -5, to: 0, left: 3}
        filemarks-at-start: {from: 5, code: over_filemarks, count: -4, to: 0, left: 3}
    steps:
      - {do: space, with: {from: $from, rewound: $to == 0}}
      - send: $cmd
        with: {object: address, code: $code, count: $count}
        expect:
          - {when: "$to in [3, 4]", allow: 00/00/01, filemark: 1, instead: *unsure}
          - {when: $to == 11, allow: 08/00/05, instead: *unsure}
          - {when: $to == 0, allow: 00/00/04, eom: 1, instead: *unsure}
          # Drives differ in the sign for a move backwards.
          - {when: $to != 11, residue: [$left, "if($count < 0, -$left, $left)"]}
          - {when: $to == 11, residue: $left, tests: ssc/space-end-residue}
      - {do: in_sample, with: {object: $to}}

  - id: append
    title: A write at the end of data adds to the tape
    tests: ssc/space
    steps:
      - do: begin_in_place
      - do: sample
      - {send: space6, with: {code: to_end_of_data}, expect: good}
      - let: {at: 11}
      - do: put
      - {do: go, with: {to: 10}}
      - do: get
      - do: get
      - do: get_end

  - id: locate
    title: LOCATE goes to an object from either side
    tests: ssc/locate
    matrix: &locating
      by: {locate10: {cmd: locate10, form: 6}, locate16: {cmd: locate16, form: 6}, explicit: {cmd: locate16, form: 16}}
    requires: &can_locate
      that: implements($cmd) and ($form == 6 or implements(read16))
      else: the drive does not have this form of LOCATE
    steps:
      - {do: begin_in_place, with: {form: $form, rewound: 1}}
      - do: sample
      - each: {object: [9, 2, 3, 7, 11, 0, 1, 8]}
        steps:
          - let: {bam: $form == 16}
          - {send: $cmd, with: {bam: $bam, object: $object}, expect: {allow: good, instead: *unsure}}
          - {do: in_sample, with: {object: $object}}

  - id: locate-far
    title: LOCATE reaches an object whose number has two bytes
    tests: ssc/locate
    matrix: *locating
    requires: *can_locate
    rests_on: tape/path/fixed-blocks
    steps:
      - {do: begin_in_place, with: {form: $form}}
      - {do: put, with: {size: 64, count: 300}}
      - do: back
      - {send: $cmd, with: {bam: $form == 16, object: case_origin + 258}, expect: {allow: good, instead: *unsure}}
      - {do: stands, with: {object: 258}}
      - {do: get, with: {size: 64}}

  - id: locate-beyond
    title: LOCATE stops at the end of data
    tests: ssc/locate
    matrix:
      <<: *locating
      object: {next: 12, 2p24: (1 << 24) + 1, 2p32: (1 << 32) + 1}
    where: $cmd == locate16 or $object < 1 << 32
    requires: *can_locate
    steps:
      - {do: begin_in_place, with: {form: $form}}
      - do: sample
      - send: $cmd
        with: {bam: $form == 16, object: case_origin + $object}
        # An address that no tape of this kind can have may be refused out of hand.
        expect:
          - {when: $object == 12, allow: 08/00/05, instead: *unsure}
          - {allow: [08/00/05, 05/24/00], instead: *unsure}
      - {when: reply.key == 8, do: in_sample, with: {object: 11}}

  - id: locate-file
    title: LOCATE (16) goes to the start of a file, or to the end of data
    tests: ssc/locate
    matrix:
      target:
        file-0: {dest_type: 1, number: 0, to: 0}
        file-1: {dest_type: 1, number: 1, to: 4}
        file-3: {dest_type: 1, number: 3, to: 8}
        end: {dest_type: 3, number: 0, to: 11}
    requires: {that: implements(locate16), else: the drive does not have this form of LOCATE}
    steps:
      - {do: begin_in_place, with: {rewound: 1}}
      - do: sample
      - do: get
      - {send: locate16, with: {dest_type: $dest_type, object: $number}, expect: {allow: good, or_skip: 05/24/00}}
      - {do: in_sample, with: {object: $to}}

  - id: partitions
    title: Two partitions hold their own data
    tests: ssc/partitions
    matrix: *locating
    requires: [*can_locate, {that: partitions.additional > 0, else: the tape has one partition}]
    steps:
      - {do: begin_in_place, with: {form: $form, rewound: 1}}
      - do: in_partition_0
      - do: put
      - do: put
      - {send: $cmd, with: {bam: $form == 16, cp: 1, partition: 1}, expect: {allow: [good, 08/xx/xx], instead: *unsure}}
      - {send: read_position, expect: {fields: {short_position.partition: 1}}}
      - {send: reading, with: {partition: $form == 16, length: 16, sili: 1}, expect: any}
      - requires:
          that: reply.key == 8 or reply.data == marker
          else: partition 1 holds data that is not from this case
          setup: true
      - {send: $cmd, with: {bam: $form == 16, cp: 1, partition: 1}, expect: {allow: [good, 08/xx/xx], instead: *unsure}}
      - send: writing
        with: {partition: $form == 16, length: 16}
        data: marker
        expect: {allow: good, instead: *unsure}
      - when: $form == 6
        steps:
          - {send: $cmd, with: {partition: 0}, expect: good}
          - {send: read6, with: {length: 16}, expect: {data: marker}}
      - {send: $cmd, with: {bam: $form == 16, cp: 1, partition: 0, object: 1}, expect: {allow: good, instead: *unsure}}
      - let: {at: 1}
      - do: get
      # An explicit read changes the partition by itself.
      - when: $form == 16
        send: read16
        with: {partition: 1, length: 16}
        expect: {allow: good, data: marker, tests: ssc/explicit-address, instead: *unsure}
    finally:
      # The cases that follow must not start in partition 1, so a failed move is tried again.
      - {when: $at > 0, send: $cmd, with: &home {bam: $form == 16, cp: 1, partition: 0}, expect: any}
      - {when: $at > 0 and not reply.good, send: $cmd, with: *home, expect: any}

  - id: reverse
    title: READ REVERSE reads the blocks before the position
    tests: ssc/read-reverse
    matrix: {form: forms, bytord: [0, 1], count: [0, 2]}
    requires: &can_reverse
      that: "implements(if($form == 16, read_reverse16, read_reverse6))"
      else: the drive has no READ REVERSE
    rests_on: tape/path/fixed-blocks
    steps:
      - {do: begin_in_place, with: {form: $form}}
      - {do: sample, with: {to: 11}}
      - let: {blocks_read: "max($count, 1)"}
      - do: blocks
        with:
          size: 512
          count: $count
          with_crc: 0
          first: "if($bytord, 10, 11 - $blocks_read)"
          step: "if($bytord, -1, 1)"
      - send: reversing
        with: {object: address, bytord: $bytord, fixed: $count > 0, length: "if($count, $count, 512)"}
        expect: {allow: good, or_skip: 05/24/00, data: "if($bytord, $blocks, reverse($blocks))"}
      - {do: in_sample, with: {object: 11 - $blocks_read}}

  - id: reverse-stops
    title: READ REVERSE stops at a filemark and at the beginning
    tests: ssc/read-reverse
    matrix: {form: forms, from: [0, 4]}
    requires: *can_reverse
    steps:
      - {do: begin_in_place, with: {form: $form, rewound: $from == 0}}
      - {do: sample, with: {to: $from}}
      - send: reversing
        with: {object: address, length: 512}
        expect:
          - {when: $from == 0, allow: 00/00/04, eom: 1, residue: 512, or_skip: 05/24/00}
          - {when: $from == 4, allow: 00/00/01, filemark: 1, residue: 512, or_skip: 05/24/00}
      - {do: in_sample, with: {object: "max($from - 1, 0)"}}
