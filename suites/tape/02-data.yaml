# Writing and reading without protection: blocks, filemarks, the end of data, and lengths that do not match.
version: 1
suite: tape/data
device: tape
standard: [ssc4, 07-374r2, 00-318r0]

define:
  case_origin: $origin

defaults:
  matrix: {form: forms}
  requires: {that: $form == 6 or implements(read16), else: the drive has no explicit address mode}
  rests_on: [tape/path/position, tape/path/come-back]
  let: {rewound: 0}
  steps: [{do: begin_in_place, with: {form: $form, rewound: $rewound}}]
  finally: [{do: finish_in_place}]

cases:
  - id: variable
    title: Blocks of many lengths come back as they were written
    tests: ssc/data
    matrix: {buffered: [0, 1]}
    steps:
      - set: {mode_header.buffered_mode: $buffered}
      - do: all_sizes

  - id: fixed
    title: Each block of a fixed-length transfer is a block of its own
    tests: ssc/data
    matrix:
      shape: {one: {size: 512, count: 1}, several: {size: 4096, count: 5}, many: {size: 64, count: 300}}
    rests_on: [tape/path/fixed-blocks, tape/path/end-of-data]
    steps:
      - {do: put, with: {size: $size, count: $count}}
      - {do: put, with: {size: $size}}
      - do: stands
      - do: back
      - {do: get, with: {size: $size}}
      - {do: get, with: {size: $size, count: $count}}
      - do: get_end

  - id: filemarks
    title: Each filemark is an object of its own
    tests: ssc/data
    matrix: {count: [1, 3], immed: [0, 1]}
    rests_on: [tape/path/filemark, tape/path/end-of-data]
    steps:
      - set: {mode_header.buffered_mode: 1}
      - {do: mark, with: {count: $count, immed: $immed}}
      - do: put
      - {do: mark, with: {count: $count, immed: $immed}}
      - do: stands
      - do: back
      - {each: {turn: $count}, steps: [{do: get_mark}]}
      - do: get
      - {each: {turn: $count}, steps: [{do: get_mark}]}
      - do: get_end

  - id: overwrite
    title: What stood behind a write is gone
    tests: ssc/write-ends-data
    matrix: {by: [block, filemark, erase], object: [0, 5]}
    let: {rewound: $object == 0}
    rests_on: [tape/path/filemark, tape/path/end-of-data]
    steps:
      - {do: sample, with: {to: $object}}
      - {when: $by == block, do: put, with: {salt: 1}}
      - {when: $by == filemark, do: mark}
      - when: $by == erase
        send: erasing
        with: {object: address}
        expect:
          allow: good
          # Some drives erase only from the beginning, or only the whole tape.
          or_skip: 05/xx/xx
      - {when: $object > 0, steps: [{do: go, with: {to: $object - 1}}, {do: get}]}
      - {when: $object == 0, do: back}
      - {when: $by == block, do: get, with: {salt: 1}}
      - {when: $by == filemark, do: get_mark}
      - {when: $by != erase, do: get_end}
      - when: $by == erase
        send: reading
        with: {object: address, length: 512}
        expect:
          - any_of:
              - {allow: 08/xx/xx}
              # An erased tape may read as one that was never written.
              - {when: $object == 0, allow: 03/14/xx}
              - {allow: good, data: "seeded(512, $object)"}
          - {that: {that: not reply.good, else: the block is still there}, tests: ssc/short-erase}

  - id: zero-length
    title: A length of zero does nothing
    tests: ssc/zero-length
    matrix:
      form: [6]
      cmd: [read6, write6, write_filemarks6]
      fixed: [0, 1]
    where: $cmd != write_filemarks6 or not $fixed
    steps:
      - do: sample
      - do: get
      - set: {mode_header.block_length: 512 * $fixed}
      - {send: $cmd, with: {fixed: $fixed}, expect: good}
      - {do: in_sample, with: {object: 1}}
      - do: get

  - id: fixed-bit
    title: FIXED needs a block length, and excludes SILI
    tests: ssc/fixed-bit
    matrix:
      fault: {read: {write: 0, sili: 0}, write: {write: 1, sili: 0}, sili: {write: 0, sili: 1}}
    steps:
      - do: sample
      - do: get
      - set: {mode_header.block_length: 512 * $sili}
      - send: if($write, writing, reading)
        with: {object: address, fixed: 1, sili: $sili, length: 1}
        expect: 05/24/00
      - {do: in_sample, with: {object: 1}}

  - id: wrong-length
    title: A block of another length is reported with its residue
    tests: ssc/wrong-length
    matrix: {length: [4, 1023, 1025, 70000], block_length: [0, 512]}
    where: $block_length == 0 or $length in [1023, 1025]
    steps:
      - {do: read_length, with: {size: 1024, length: $length, sili: 0, block_length: $block_length}}

  - id: sili-variable
    title: SILI hides any wrong length while the block length is zero
    tests: ssc/sili
    matrix: {form: [6]}
    steps:
      - {do: read_length, with: {size: 1024, length: 2000, sili: 1, block_length: 0}}
      - do: back
      - {do: read_length, with: {size: 1024, length: 1000, sili: 1, block_length: 0}}

  - id: sili
    title: SILI hides a wrong length, but a long block only without a block length
    tests: ssc/sili
    matrix: {length: [1000, 2000], block_length: [0, 512]}
    steps:
      - {do: read_length, with: {size: 1024, length: $length, sili: 1, block_length: $block_length}}

  - id: wrong-fixed-length
    title: A fixed-length read stops behind a block of another length
    tests: ssc/wrong-length
    matrix: {block: [short, long], before: [0, 2]}
    steps:
      - {do: read_until, with: {obstacle: $block, fixed: 1, good: $before}}

  - id: meets-filemark
    title: A read stops behind a filemark
    tests: ssc/filemark
    matrix: &reads
      read:
        variable: {fixed: 0, sili: 0, before: 0}
        sili: {fixed: 0, sili: 1, before: 0}
        fixed-first: {fixed: 1, sili: 0, before: 0}
        fixed-later: {fixed: 1, sili: 0, before: 2}
    rests_on: tape/path/filemark
    steps:
      - {do: read_until, with: {obstacle: "'filemark'", fixed: $fixed, sili: $sili, good: $before}}

  - id: meets-end
    title: A read stops at the end of data
    tests: ssc/end-of-data
    matrix: *reads
    rests_on: tape/path/end-of-data
    steps:
      - {do: read_until, with: {obstacle: "'end'", fixed: $fixed, sili: $sili, good: $before}}

  - id: outside-limits
    title: A block outside the reported limits is refused
    tests: ssc/outside-limits
    matrix: {form: [6], side: [below, above]}
    steps:
      - let: {length: "if($side == below, $smallest - 1, $largest + 1)"}
      - requires: {that: $length > 0 and $length <= FFFFFFh, else: no CDB can state a length beyond this block limit}
      - {send: write6, with: {length: $length}, expect: 05/24/00}

  - id: early-warning
    title: A tape that ends within 8 MiB warns first, and keeps what it has taken
    tests: ssc/early-warning
    matrix: {form: [6]}
    let: {rewound: 1}
    steps:
      - {do: fits, with: {size: 32768}}
      - let: {warned: 0, full: 0}
      - each: {turn: 256}
        steps:
          - when: not $full
            steps:
              - send: write6
                with: {length: 32768}
                data: seeded(32768, $at)
                expect:
                  - {allow: [good, 00/00/02, 00/00/00, 0D/00/02]}
                  - when: reply.key == 0 and not reply.good
                    eom: 1
                    that: {that: reply.residue == 0, else: INFORMATION is not zero}
                  - when: reply.key == 0x0D
                    eom: 1
                    residue: 32768
                    that: {that: $warned, else: no early warning came before the end}
                    tests: ssc/end-of-medium
              - let: {full: reply.key == 0x0D, warned: $warned or reply.eom}
              - {when: not $full, let: {at: $at + 1}}
      - requires: {that: $warned, else: early warning lies beyond the 8 MiB that this case writes}
      - let: {taken: $at}
      - do: back
      - each: {turn: $taken}
        steps: [{do: get, with: {size: 32768}}]
      - {send: read6, with: {length: 32768}, expect: [08/xx/xx, 03/00/02]}
    # The next case gets the room back.
    finally: [{do: try_back}]
