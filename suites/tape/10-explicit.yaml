# Explicit addressing, over the sample of tape/motion. The other suites send the 16-byte commands too, as `form=16`.
#
# Only their layouts are confirmed, so a drive that breaks a rule of the explicit mode draws a warning.
version: 1
suite: tape/explicit
device: tape
standard: ssc4

define:
  case_origin: $origin
  paths: {same: 0, other: 1}
  implicit_commands: [read6, read_reverse6, verify6, write6, write_filemarks6, space6, erase6, locate10, locate16, space16]
  explicit_commands: [read16, read_reverse16, verify16, write16, write_filemarks16, space16_from, erase16, locate16]

procedures:
  once:
    # One command at object 1, and what it must bring.
    steps:
      - {do: blocks, with: {size: 512, with_crc: 0, first: $cmd != read_reverse16, salt: $cmd == write16}}
      - {when: $cmd == read16, steps: [{let: {at: 1}}, {do: get}]}
      - {when: $cmd == write16, steps: [{let: {at: 1}}, {do: put, with: {salt: 1}}]}
      - {when: $cmd == write_filemarks16, steps: [{let: {at: 1}}, {do: mark}]}
      - when: $cmd == read_reverse16
        send: read_reverse16
        with: {object: case_origin + 1, length: 512}
        expect:
          - &carried_out {allow: good, instead: &unsure {reply: [05/xx/xx, xx/14/xx, xx/3B/xx], breaks: ssc/explicit-accepted}}
          - {any_of: [{data: $blocks}, {data: reverse($blocks)}]}
      - {when: $cmd == verify16, send: verify16, with: {object: case_origin + 1, length: 512}, expect: *carried_out}
      - when: $cmd == space16_from
        send: space16_from
        with: {object: case_origin + 1, count: 1}
        expect: *carried_out
      - {when: $cmd == erase16, send: erase16, with: {object: case_origin + 1}, expect: *carried_out}
      - when: $cmd in [verify16, space16_from] and verdict('tape/path/position') == 'pass'
        send: read_position
        expect: {when: knows_position, fields: {short_position.first: case_origin + 2}}

  tape_after:
    # What the tape holds after `once`.
    steps:
      - do: back
      - do: get
      - {when: $cmd == write16, do: get, with: {salt: 1}}
      - {when: $cmd == write_filemarks16, do: get_mark}
      - {when: "$cmd in [write16, write_filemarks16, erase16]", do: get_end}
      - {when: "not $cmd in [write16, write_filemarks16, erase16]", steps: [{do: get}, {do: get}, {do: get_mark}]}

  tagged:
    # One block of a write sequence.
    params: {fcs: 0, lcs: 0}
    steps:
      - send: write16
        with: {object: address, fcs: $fcs, lcs: $lcs, length: 512}
        data: seeded(512, $at)
        expect: {allow: good, tests: ssc/write-sequence}
      - let: {at: $at + 1}

defaults:
  requires: {that: implements(read16), else: the drive has no explicit address mode}
  rests_on: [tape/path/position, tape/path/come-back, tape/path/filemark, tape/path/end-of-data]
  tests: [ssc/explicit-address, ssc/explicit-accepted]
  let: {form: 16, rewound: 0}
  steps: [{do: begin_in_place, with: {form: $form, rewound: $rewound}}]
  finally:
    # LCS closes a write sequence that is still open.
    - {when: $cdb == 16, send: write_filemarks16, with: {object: address, fcs: 0, lcs: 1, count: 0}, expect: any}
    - do: finish_in_place

cases:
  - id: sent-again
    title: A command whose reply was lost can be sent again, on either path
    matrix:
      cmd: &addressed [read16, read_reverse16, verify16, space16_from, write16, write_filemarks16, erase16]
      path: paths
    steps:
      - {do: sample, with: {to: 1}}
      - do: once
      - {when: not $path, do: once}
      - {when: $path, via: second, do: once}
      - do: tape_after

  - id: from-elsewhere
    title: A command starts at its address, wherever the tape stands
    matrix: {cmd: *addressed, from: [0, 9]}
    steps:
      - {do: sample, with: {to: $from}}
      - do: once
      - do: tape_after

  - id: implicit-twin
    title: An implicit command that is sent again acts a second time
    tests: ssc/data
    matrix: {cmd: [read6, space6, write6, write_filemarks6]}
    let: {form: 6}
    steps:
      - do: sample
      - each: {turn: [0, 1]}
        steps:
          - {when: $cmd == read6, do: get}
          - {when: $cmd == space6, send: space6, with: {count: 1}}
          - {when: $cmd == write6, do: put_data, with: {data: "seeded(512, -1)"}}
          - {when: $cmd == write_filemarks6, do: mark}
      - {do: stands, with: {object: 2}}
      - {when: "$cmd in [read6, space6]", do: get}
      - when: $cmd in [write6, write_filemarks6]
        steps:
          - do: back
          - each: {turn: [0, 1]}
            steps:
              - {when: $cmd == write6, do: get_data, with: {data: "seeded(512, -1)"}}
              - {when: $cmd == write_filemarks6, do: get_mark}
          - do: get_end

  - id: reads-out-of-order
    title: Reads bring the same objects in any order, over one path or two
    matrix: {path: paths}
    steps:
      - do: sample
      - each: {object: [9, 0, 6, 3, 5, 4, 11, 2, 7, 10, 1, 8]}
        steps:
          - {when: not $path or $object % 2, do: sample_object, with: {object: $object}}
          - {when: $path and not $object % 2, via: second, do: sample_object, with: {object: $object}}

  - id: far-object
    title: An address counts with all its bytes
    rests_on: tape/path/fixed-blocks
    steps:
      - {do: put, with: {size: 64, count: 300}}
      - each: {object: [258, 2, 255]}
        steps: [{let: {at: $object}}, {do: get, with: {size: 64, count: 2}}]
      - each: {bit: [16, 24, 32, 40, 56]}
        steps:
          - {send: read16, with: {object: case_origin + (1 << $bit) + 1, length: 64}, expect: {except: good}}

  - id: beyond-the-data
    title: A command beyond the end of data is not carried out
    tests: [ssc/explicit-address, ssc/explicit-locate-failure]
    matrix: {cmd: *addressed}
    steps:
      - {do: sample, with: {to: 9}}
      - let: {counted: "$cmd in [space16_from, write_filemarks16]", moved: "512 * ($cmd != erase16 and not $counted)"}
      - send: $cmd
        with: {object: case_origin + 13, length: $moved, count: $counted}
        expect: [{except: good}, {allow: xx/14/07, tests: ssc/explicit-locate-failure}]
      - do: back_after_error
      - {do: go, with: {to: 10}}
      - do: get
      - do: get_end

  - id: writes-out-of-order
    title: A write that overtakes another is not recorded in its place
    steps:
      - do: put
      - {send: write16, with: {object: case_origin + 2, length: 512}, data: "seeded(512, 2)", expect: any}
      - let: {held: reply.good}
      - do: put
      - {when: not $held, do: put}
      - do: back
      - do: get
      - do: get
      - do: get
      - do: get_end

  - id: sequence
    title: A write sequence is recorded, also if one of its commands is sent again
    tests: ssc/write-sequence
    matrix: {ends_with: [write16, write_filemarks16], again: [none, first, middle]}
    steps:
      - {do: tagged, with: {fcs: 1}}
      - {when: $again == first, steps: [{let: {at: 0}}, {do: tagged, with: {fcs: 1}}]}
      - do: tagged
      - {when: $again == middle, steps: [{let: {at: 1}}, {do: tagged}]}
      - {when: $ends_with == write16, do: tagged, with: {lcs: 1}}
      - when: $ends_with != write16
        send: write_filemarks16
        with: {object: address, fcs: 0, count: 1}
        expect: good
      - let: {at: 0}
      - do: get
      - do: get
      - {when: $ends_with == write16, do: get}
      - {when: $ends_with != write16, do: get_mark}
      - do: get_end

  - id: inside-a-sequence
    title: An open write sequence admits no reading or moving
    tests: ssc/write-sequence
    matrix: {cmd: [read16, read_reverse16, verify16, space16_from, locate16]}
    steps:
      - {do: tagged, with: {fcs: 1}}
      - let: {moved: "512 * ($cmd in [read16, read_reverse16, verify16])", bam: $cmd == locate16}
      - send: $cmd
        with: {object: case_origin + ($cmd == read_reverse16), length: $moved, bam: $bam}
        expect: 05/20/04
      - {do: tagged, with: {lcs: 1}}

  - id: outside-a-sequence
    title: A write needs an open sequence, or FCS
    tests: ssc/write-sequence
    matrix: {cmd: [write16, write_filemarks16, erase16], lcs: [0, 1]}
    steps:
      - do: put
      - let: {moved: 512 * ($cmd == write16), marks: $cmd == write_filemarks16}
      - send: $cmd
        with: {object: address, fcs: 0, lcs: $lcs, length: $moved, count: $marks}
        expect: 05/xx/xx

  - id: locked-explicit
    title: BAML and BAM shut out the implicit commands
    tests: ssc/address-mode
    matrix: {cmd: implicit_commands}
    steps:
      - set: {configuration.baml: 1, configuration.bam: 1}
      - {send: $cmd, with: {object: "if($cmd in [locate10, locate16], case_origin, 0)"}, expect: 05/20/06}

  - id: locked-implicit
    title: BAML without BAM shuts out the explicit commands
    tests: ssc/address-mode
    matrix: {cmd: explicit_commands}
    let: {form: 6}
    steps:
      - set: {configuration.baml: 1, configuration.bam: 0}
      - {send: $cmd, with: {object: case_origin, bam: $cmd == locate16}, expect: 05/20/07}

  - id: unlocked
    title: Without BAML the first command after a rewind picks the mode, whatever BAM says
    tests: ssc/address-mode
    matrix: {bam: [0, 1]}
    let: {rewound: 1}
    steps:
      - do: sample
      - set: {configuration.baml: 0, configuration.bam: $bam}
      - {send: read16, with: {length: 512}, expect: {data: "seeded(512, 0)"}}
      - {send: read6, with: {length: 512}, expect: 05/20/06}
      - do: back
      - {send: read6, with: {length: 512}, expect: {data: "seeded(512, 0)"}}
      - {send: read16, with: {object: 1, length: 512}, expect: 05/20/07}
