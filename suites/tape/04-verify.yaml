# VERIFY without protection, over the sample of tape/motion. A drive may lack any of its bits, which skips the case.
version: 1
suite: tape/verify
device: tape
standard: ssc4

define:
  case_origin: $origin

defaults:
  matrix: {form: forms}
  requires: {that: "implements(if($form == 16, verify16, verify6))", else: the drive does not have this form of VERIFY}
  rests_on: [tape/path/position, tape/path/come-back, tape/path/filemark, tape/path/end-of-data]
  steps: [{do: begin_in_place, with: {form: $form}}, {do: sample}]
  finally: [{do: finish_in_place}]

cases:
  - id: blocks
    title: VERIFY passes over blocks
    tests: ssc/verify
    matrix: {count: [0, 2], immed: [0, 1]}
    steps:
      - set: {mode_header.block_length: "if($count, 512, 0)"}
      - send: verifying
        with: {object: address, immed: $immed, fixed: $count > 0, length: "if($count, $count, 512)"}
        expect:
          - when: not $immed
            allow: good
            instead: &unsure {if: $cdb == 16, reply: [05/xx/xx, xx/14/xx, xx/3B/xx], breaks: ssc/explicit-accepted}
          - {when: $immed, allow: good, or_skip: 05/24/00, instead: *unsure}
      # With IMMED the tape may still be moving, so only the next read tells where it is.
      - let: {at: "max($count, 1)"}
      - {when: not $immed, do: stands}
      - do: get

  - id: stops
    title: VERIFY stops where READ would
    tests: ssc/verify
    matrix:
      obstacle:
        length: {from: 0, fixed: 0, length: 600, left: 88, to: 1}
        filemark: {from: 1, fixed: 1, length: 5, left: 3, to: 4}
        end: {from: 9, fixed: 1, length: 5, left: 3, to: 11}
    steps:
      - {do: go, with: {to: $from}}
      - set: {mode_header.block_length: 512 * $fixed}
      - send: verifying
        with: {object: address, fixed: $fixed, length: $length}
        expect:
          - {when: $to == 1, allow: 00/00/00, ili: 1, residue: $left, instead: *unsure}
          - {when: $to == 4, allow: 00/00/01, filemark: 1, residue: $left, instead: *unsure}
          - {when: $to == 11, allow: 08/00/05, residue: $left, instead: *unsure}
      - {do: in_sample, with: {object: $to}}

  - id: compare-one
    title: BYTCMP tells a block from another
    tests: ssc/verify-compare
    matrix: {form: [6]}
    steps:
      - send: verify6
        with: {bytcmp: 1, length: 512}
        data: seeded(512, 0)
        expect: {allow: good, or_skip: 05/24/00}
      - {send: verify6, with: {bytcmp: 1, length: 512}, data: "seeded(512, 0)", expect: {except: good}}

  - id: compare
    title: BYTCMP finds a difference in any byte
    tests: ssc/verify-compare
    matrix: {count: [0, 3]}
    rests_on: tape/verify/compare-one
    steps:
      - {do: blocks, with: {size: 512, count: $count, with_crc: 0}}
      - send: verifying
        with: &comparing {object: address, bytcmp: 1, fixed: $count > 0, length: "if($count, $count, 512)"}
        data: $blocks
        expect: {allow: good, or_skip: 05/24/00, instead: *unsure}
      - each: {byte: {first: 0, middle: length($blocks) / 2, last: length($blocks) - 1}}
        steps:
          - do: back
          - send: verifying
            with: *comparing
            data: flip($blocks, $byte)
            expect: [{except: good}, {allow: 0E/1D/00, tests: ssc/miscompare-sense}]

  - id: to-end
    title: VTE verifies up to the end of data
    tests: ssc/verify-to-end
    matrix: {length: [0, 1]}
    steps:
      - send: verifying
        with: {object: address, vte: 1, length: $length}
        expect: {allow: good, or_skip: 05/24/00, instead: *unsure}
      - {do: in_sample, with: {object: 11}}

  - id: files
    title: VBF verifies a number of files
    tests: ssc/verify-files
    matrix: {files: {1: {to: 4}, 3: {to: 8}, 5: {to: 11}}}
    steps:
      - send: verifying
        with: {object: address, vbf: 1, length: $files}
        expect:
          - {when: $files < 5, allow: good, or_skip: 05/24/00, instead: *unsure}
          # INFORMATION counts the files left on one make of drive, and the files done on another.
          - {when: $files == 5, allow: 08/00/05, or_skip: 05/24/00, instead: *unsure}
      - {do: in_sample, with: {object: $to}}

  - id: forbidden-bits
    title: VTE, VBF and BYTCMP exclude one another
    tests: ssc/verify-bits
    matrix:
      bits:
        vte-vbf: {vte: 1, vbf: 1, bytcmp: 0}
        vte-bytcmp: {vte: 1, vbf: 0, bytcmp: 1}
        vbf-bytcmp: {vte: 0, vbf: 1, bytcmp: 1}
    rests_on: tape/verify/compare-one
    steps:
      - {send: verifying, with: {object: address, vte: $vte, vbf: $vbf, bytcmp: $bytcmp, length: 1}, expect: 05/24/00}
