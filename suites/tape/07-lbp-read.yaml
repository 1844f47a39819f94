# Reads with LBP_R, and blocks that are written one way and read another.
version: 1
suite: tape/lbp-read
device: tape
standard: ssc4

define:
  case_origin: $origin
  ways: {off: {code: 0, crc: reed_solomon}, rs: {code: 1, crc: reed_solomon}, crc32c: {code: 2, crc: crc32c}}

procedures:
  start:
    params: {form: 6, w: 1, r: 1, b: 0}
    steps:
      - requires: {that: $form == 6 or implements(read16), else: the drive has no explicit address mode}
      - {do: begin_in_place, with: {form: $form}}
      - {do: protect, with: {w: $w, r: $r, b: $b}}

  nothing_follows:
    # After `read_length`. A path that does not tell how much of a short transfer came gives the whole buffer.
    params: {length: ~}
    steps:
      - when: $length > $whole
        check: {that: "$came in [$whole, $length]", else: more bytes came than the block and its CRC have}
        tests: ssc/lbp-read

defaults:
  matrix: {method: methods}
  requires: {that: has_lbp, else: the drive has no logical block protection}
  rests_on: [tape/path/position, tape/path/come-back, tape/lbp-write/one-block, tape/lbp-read/one-block]
  tests: ssc/lbp-read
  finally: [{do: finish_in_place}]

cases:
  - id: one-block
    title: A block comes back with its CRC
    steps:
      - do: start
      - do: put
      - do: back
      - do: get

  - id: vectors
    title: The drive makes the known CRCs for blocks that came without
    rests_on: tape/data/variable
    steps:
      - do: start
      - {do: vectors, with: {from_host: 0}}

  - id: sizes
    title: Blocks of many lengths come back with their CRCs
    matrix: {form: forms}
    rests_on: tape/data/variable
    steps:
      - {do: start, with: {form: $form}}
      - do: all_sizes

  - id: fixed
    title: Each block of a fixed-length read has its own CRC
    matrix:
      form: forms
      shape: {one: {size: 512, count: 1}, several: {size: 4096, count: 5}, many: {size: 64, count: 300}}
    rests_on: tape/data/fixed
    steps:
      - {do: start, with: {form: $form}}
      - {do: put, with: {size: $size, count: $count}}
      - {do: put, with: {size: $size}}
      - do: stands
      - do: back
      - {do: get, with: {size: $size}}
      - {do: get, with: {size: $size, count: $count}}
      - do: get_end

  - id: flags
    title: LBP_W, LBP_R and RBDP each govern their own commands
    tests: ssc/lbp-independent
    matrix: {form: forms, w: [0, 1], r: [0, 1], rbdp: [0, 1]}
    where: $form == 6 or not $rbdp
    rests_on: tape/path/fixed-blocks
    steps:
      - {do: start, with: {form: $form, w: $w, r: $r, b: $rbdp}}
      - do: put
      - {do: put, with: {count: 3}}
      - do: back
      - {do: get, with: {count: 3}}
      - do: get

  - id: other-way
    title: A block that was written with one method, or none, is read with another
    tests: ssc/lbp-independent
    matrix:
      method: ways
      read:
        off: {read_code: 0, read_crc: reed_solomon}
        rs: {read_code: 1, read_crc: reed_solomon}
        crc32c: {read_code: 2, read_crc: crc32c}
      form: forms
    where: $code != $read_code
    rests_on: tape/path/fixed-blocks
    steps:
      - {do: start, with: {form: $form}}
      - {do: put, with: {size: 1000}}
      - {do: put, with: {count: 3}}
      - do: back
      - {do: protect, with: {code: $read_code, crc: $read_crc}}
      - {do: get, with: {size: 1000}}
      - {do: get, with: {count: 3}}

  - id: mixed-tape
    title: One read spans blocks that were written with protection and without
    tests: ssc/lbp-independent
    rests_on: tape/path/fixed-blocks
    steps:
      - do: start
      - do: put
      - {do: protect, with: {code: 0}}
      - do: put
      - do: protect
      - do: put
      - do: back
      - {do: get, with: {count: 3}}

  - id: sili
    title: A long read with SILI brings the block and its CRC
    matrix: {form: forms}
    rests_on: tape/data/sili-variable
    steps:
      - {do: start, with: {form: $form}}
      - {do: read_length, with: {size: 1024, length: 2000, sili: 1, block_length: 0}}
      - {do: nothing_follows, with: {length: 2000}}

  - id: wrong-length
    title: The residue of a wrong length counts the CRC
    tests: ssc/lbp-wrong-length
    matrix:
      read:
        in-data: {length: 1000, sili: 0, block_length: 0}
        data-only: {length: 1024, sili: 0, block_length: 0}
        in-crc: {length: 1027, sili: 0, block_length: 0}
        one-more: {length: 1029, sili: 0, block_length: 0}
        far-more: {length: 2000, sili: 0, block_length: 0}
        sili: {length: 1024, sili: 1, block_length: 0}
        sili-with-length: {length: 1024, sili: 1, block_length: 512}
    rests_on: tape/data/wrong-length
    partly_rests_on: {where: $sili, cases: tape/data/sili-variable}
    steps:
      - do: start
      - {do: read_length, with: {size: 1024, length: $length, sili: $sili, block_length: $block_length}}
      - {do: nothing_follows, with: {length: $length}}

  - id: obstacle
    title: A protected read stops with the whole residue
    tests: ssc/lbp-residue
    matrix: {obstacle: [filemark, end, short, long], fixed: [0, 1]}
    where: $fixed or $obstacle in [filemark, end]
    rests_on: [tape/data/meets-filemark, tape/data/meets-end]
    partly_rests_on: {where: "$obstacle in [short, long]", cases: tape/data/wrong-fixed-length}
    steps:
      - do: start
      - {do: read_until, with: {obstacle: $obstacle, fixed: $fixed, good: 2 * $fixed}}

  - id: filemarks
    title: Filemarks and the end of data are found with protection on
    tests: ssc/data
    rests_on: [tape/path/filemark, tape/path/end-of-data]
    steps:
      - do: start
      - do: sample
      - {each: {object: 12}, steps: [{do: in_sample, with: {object: $object}}]}

  - id: reverse
    title: READ REVERSE follows LBP_R
    matrix: {form: forms, r: [0, 1], count: [0, 2]}
    requires: &can_reverse
      that: "implements(if($form == 16, read_reverse16, read_reverse6))"
      else: the drive has no READ REVERSE
    rests_on: tape/path/fixed-blocks
    steps:
      - {do: start, with: {form: $form, r: $r}}
      - {do: reverse_protected, with: {count: $count}}

  - id: backwards
    title: A block that is sent backwards has its CRC too
    matrix: {form: forms}
    requires: *can_reverse
    rests_on: tape/motion/reverse
    steps:
      - {do: start, with: {form: $form}}
      - do: put
      - {do: go, with: {to: 1}}
      # No source says at which end the CRC then stands, or which way round.
      - send: reversing
        with: {object: address, length: 516}
        expect:
          - {allow: good, or_skip: 05/xx/xx, length: 516}
          - tests: ssc/read-reverse
            that:
              that: "reverse($plain) in [part(reply.data, 0, 512), part(reply.data, 4, 512)]"
              else: the data is not backwards
