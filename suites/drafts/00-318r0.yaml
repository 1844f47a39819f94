# T10/00-318r0, eight 10-byte commands that carry their own address.
#
# The proposal gives them no operation codes and no layout. THE LAYOUT BELOW IS PICONFORM'S OWN, on vendor-specific
# codes, and is sent only under `--standard 00-318r0`. For a drive with another layout, copy this file and change `commands`.
#
# The cases move over the sample, whose objects are 0 1 2 | 4 5 | | 8 9 10, with filemarks at 3, 6 and 7.
version: 1
suite: drafts/00-318r0
device: tape
standard: 00-318r0

requirements:
  00-318r0/fields:
    level: shall
    source: 00-318r0 3.1 to 3.8
    rule: At the present position, each 10-byte command does what its 6-byte twin does with the same fields.
  00-318r0/address:
    level: shall
    source: 00-318r0 1.3 and 3.1 to 3.8
    rule: A command that is carried out starts at its address, so sending it again or on another path changes no result.
  00-318r0/read-stops:
    level: shall
    source: 00-318r0 2.2 and 3.2
    rule: READ (10) reports a filemark, and stays before it.
  00-318r0/pft:
    level: shall
    source: 00-318r0 3.5
    rule: With PFT, SPACE (10) stays within its file. It reports a filemark with 00/00/01, and does not cross it.
  00-318r0/pft-code:
    level: shall
    source: 00-318r0 3.5
    rule: PFT with any code but that for blocks is refused with 05/24/00.
  00-318r0/mismatch-read:
    level: shall
    confirmed: false
    source: 00-318r0 section 4, which leaves it open. This is the policy that the author prefers
    rule: A command that only reads or moves is carried out even if the tape is not at its address.
  00-318r0/mismatch-write:
    level: shall
    confirmed: false
    source: 00-318r0 section 4, which leaves it open. This is the policy that the author prefers
    rule: >-
      A command that writes or erases ends with CHECK CONDITION if the tape is not at its address, and changes nothing.

commands:
  erase10: {title: ERASE (10), opcode: C0h, length: 10, fields: {immed: 1.1, long: 1.0, object: 2-5}, timeout: 3940}
  read10:
    title: READ (10)
    opcode: C1h
    length: 10
    fields: &read {sili: 1.1, fixed: 1.0, object: 2-5, length: 6-8}
    data_in: &blocks {bytes: transfer_bytes}
    probe: &nothing {with: {length: 0}}
    timeout: 3940
  read_reverse10:
    title: READ REVERSE (10)
    opcode: C2h
    length: 10
    fields: {bytord: 1.2, <<: *read}
    data_in: *blocks
    probe: *nothing
    timeout: 3940
  recover_buffered_data10:
    title: RECOVER BUFFERED DATA (10)
    opcode: C3h
    length: 10
    fields: *read
    data_in: *blocks
    probe: *nothing
    timeout: 600
  space10:
    title: SPACE (10)
    opcode: C4h
    length: 10
    fields: {pft: 1.4, code: 1.2-0, object: 2-5, count: 6-8}
    timeout: 3940
  verify10:
    title: VERIFY (10)
    opcode: C5h
    length: 10
    fields: {immed: 1.2, bytcmp: 1.1, fixed: 1.0, object: 2-5, length: 6-8}
    data_out: {bytes: "if(cdb.bytcmp, transfer_bytes, 0)"}
    probe: *nothing
    timeout: 3940
  write10:
    title: WRITE (10)
    opcode: C6h
    length: 10
    fields: {fixed: 1.0, object: 2-5, length: 6-8}
    data_out: *blocks
    timeout: 1920
  write_filemarks10:
    title: WRITE FILEMARKS (10)
    opcode: C7h
    length: 10
    fields: {immed: 1.0, object: 2-5, count: 6-8}
    timeout: 1920

define:
  # The shared procedures use the new commands while $cdb is 10.
  reading: if($cdb == 10, read10, read6)
  writing: if($cdb == 10, write10, write6)
  marking: if($cdb == 10, write_filemarks10, write_filemarks6)
  paths: {same: 0, other: 1}
  changing: [write10, write_filemarks10, erase10]

procedures:
  sample_at:
    # Writes the sample with the old commands, so that a fault of the new ones cannot hide itself.
    params: {object: ~}
    steps:
      - do: sample
      - {do: go, with: {to: $object}}

  look:
    # A command at object 9 that changes nothing, and where it leaves the tape.
    steps:
      - let: {moved: 512 * ($cmd != space10), count: $cmd == space10}
      - send: $cmd
        with: {object: 9, length: $moved, count: $count}
        expect:
          - {allow: good, instead: &not_there {reply: [05/xx/xx, xx/14/xx, xx/3B/xx], breaks: 00-318r0/mismatch-read}}
          - {when: $cmd == read10, data: "seeded(512, 9)"}
          - {when: $cmd == read_reverse10, any_of: [{data: "reverse(seeded(512, 8))"}, {data: "seeded(512, 8)"}]}
      - {do: stands, with: {object: "if($cmd == read_reverse10, 8, 10)"}}

  change:
    params: {object: ~}
    steps:
      - let: {moved: 512 * ($cmd == write10), count: $cmd == write_filemarks10}
      - send: $cmd
        with: {object: $object, length: $moved, count: $count}
        data: seeded($moved, $object + (1 << 32))
        expect: [good, check condition]
      - let: {taken: reply.good}

  changed:
    # The tape after one `change`.
    params: {object: ~}
    steps:
      - do: back
      - {each: {next: $object}, steps: [{do: sample_object, with: {object: $next}}]}
      - {when: $cmd == write10, do: get, with: {salt: 1}}
      - {when: $cmd == write_filemarks10, do: get_mark}
      - do: get_end

defaults:
  rests_on: [tape/path/position, tape/path/filemark, tape/path/end-of-data]
  requires: {that: implements(read10), else: the drive does not have piconform's layout of these commands}
  steps: [{do: begin}]

cases:
  - id: round-trip
    title: What the new commands write, the old ones read, and the reverse
    tests: 00-318r0/fields
    matrix: {write: [6, 10], read: [6, 10], count: [0, 3]}
    where: $write == 10 or $read == 10
    steps:
      - let: {cdb: $write}
      - {do: put, with: {count: $count}}
      - {do: mark, with: {count: 2, immed: $count > 0 and mode_header.buffered_mode > 0}}
      - {do: put, with: {size: 1000}}
      - do: stands
      - do: back
      - let: {cdb: $read}
      - {do: get, with: {count: $count}}
      - do: get_mark
      # READ (10) stays before a filemark.
      - {do: go, with: {to: "max($count, 1) + 2"}}
      - {do: get, with: {size: 1000}}
      - do: get_end

  - id: wrong-length
    title: READ (10) has the rules of READ (6) for a wrong length
    tests: 00-318r0/fields
    matrix: {length: [1000, 2000], sili: [0, 1]}
    steps:
      - let: {cdb: 10}
      - {do: read_length, with: {size: 1024, length: $length, sili: $sili, block_length: 0}}

  - id: read-at-filemark
    title: READ (10) stays before a filemark, however often it is sent
    tests: 00-318r0/read-stops
    matrix: {read: {variable: {from: 3, fixed: 0}, fixed-first: {from: 3, fixed: 1}, fixed-later: {from: 1, fixed: 1}}}
    steps:
      - {do: sample_at, with: {object: $from}}
      - set: {mode_header.block_length: 512 * $fixed}
      - each: {turn: 2}
        steps:
          - send: read10
            with: {object: $from, fixed: $fixed, length: 8}
            expect: {allow: 00/00/01, filemark: 1, residue: 5 + $from, instead: *not_there}
          - {do: stands, with: {object: 3}}
      - do: get_mark
      - do: get

  - id: space
    title: SPACE (10) counts from its address
    tests: 00-318r0/address
    matrix:
      move:
        blocks: {from: 0, code: over_blocks, count: 2, to: 2}
        blocks-back: {from: 11, code: over_blocks, count: -2, to: 9}
        filemarks: {from: 1, code: over_filemarks, count: 2, to: 7}
        filemarks-back: {from: 10, code: over_filemarks, count: -3, to: 3}
        end: {from: 1, code: to_end_of_data, count: 0, to: 11}
      pft: [0, 1]
    where: not $pft or $code == over_blocks
    steps:
      - {do: sample_at, with: {object: $from}}
      - each: {turn: 2}
        steps:
          - send: space10
            with: {object: $from, code: $code, count: $count, pft: $pft}
            expect: {allow: good, instead: *not_there}
          - {do: stands, with: {object: $to}}
      - {do: in_sample, with: {object: $to}}

  - id: space-at-filemark
    title: SPACE (10) crosses a filemark only without PFT
    tests: 00-318r0/pft
    matrix:
      move:
        forwards: {from: 1, count: 5, before: 3, behind: 4}
        at-once: {from: 3, count: 1, before: 3, behind: 4}
        backwards: {from: 6, count: -5, before: 4, behind: 3}
      pft: [0, 1]
    steps:
      - {do: sample_at, with: {object: $from}}
      - {send: space10, with: {object: $from, count: $count, pft: $pft}, expect: 00/00/01}
      - {do: in_sample, with: {object: "if($pft, $before, $behind)"}}

  - id: pft-code
    title: PFT goes only with blocks
    tests: 00-318r0/pft-code
    matrix: {code: [over_filemarks, to_filemark_run, to_end_of_data]}
    steps:
      - {do: sample_at, with: {object: 1}}
      - {send: space10, with: {object: 1, code: $code, count: 1, pft: 1}, expect: 05/24/00}
      - {do: in_sample, with: {object: 1}}

  - id: read-elsewhere
    title: A command that only reads starts at its address, and can be sent again on either path
    tests: [00-318r0/address, 00-318r0/mismatch-read]
    matrix: {cmd: [read10, read_reverse10, verify10, space10], from: [0, 9, 11], path: paths}
    where: $from == 9 or not $path
    steps:
      - {do: sample_at, with: {object: $from}}
      - do: look
      - {when: not $path, do: look}
      - {when: $path, via: second, do: look}

  - id: far-object
    title: An address counts with all its bytes
    tests: 00-318r0/address
    steps:
      - let: {cdb: 10}
      - {do: put, with: {size: 64, count: 300}}
      - do: put
      - each: {object: [258, 2]}
        steps:
          - send: read10
            with: {object: $object, length: 64}
            expect: {allow: good, data: "seeded(64, $object)", instead: *not_there}
      - each: {bit: [16, 24, 31]}
        steps: [{send: read10, with: {object: (1 << $bit) + 1, length: 64}, expect: {except: good}}]

  - id: verify-compare
    title: VERIFY (10) compares with the block at its address
    tests: 00-318r0/address
    steps:
      - {do: sample_at, with: {object: 4}}
      - send: verify10
        with: {object: 4, bytcmp: 1, length: 512}
        data: "seeded(512, 4)"
        expect: {allow: good, or_skip: 05/24/00}
      - send: verify10
        with: {object: 4, bytcmp: 1, length: 512}
        data: "seeded(512, 4)"
        expect: {allow: good, instead: *not_there}
      - {send: verify10, with: {object: 4, bytcmp: 1, length: 512}, data: "seeded(512, 5)", expect: {except: good}}

  - id: write-again
    title: A write whose reply was lost leaves the same tape when it is sent again
    tests: [00-318r0/address, 00-318r0/mismatch-write]
    matrix: {cmd: changing, path: paths}
    steps:
      - {do: sample_at, with: {object: 1}}
      - {do: change, with: {object: 1}}
      - {check: {that: $taken, else: the command was refused at the present position}, tests: 00-318r0/fields}
      - {when: not $path, do: change, with: {object: 1}}
      - {when: $path, via: second, do: change, with: {object: 1}}
      - {do: changed, with: {object: 1}}
      # An erase may leave the tape where it began.
      - when: $cmd != erase10
        check: &refused {that: not $taken, else: the command was carried out away from the position}
        tests: 00-318r0/mismatch-write

  - id: write-elsewhere
    title: A write or an erase at another address than the position changes nothing
    tests: [00-318r0/address, 00-318r0/mismatch-write]
    matrix: {cmd: changing, object: {before: 4, behind: 6, end: 11, beyond: 13, high: (1 << 24) + 5}}
    steps:
      - {do: sample_at, with: {object: 5}}
      - {do: change, with: {object: $object}}
      - check:
          that: not $taken or $object <= 11
          else: the command was carried out at an address that the tape does not have
      - {when: $taken, do: changed, with: {object: $object}}
      - when: not $taken
        steps: [{do: back}, {each: {next: 12}, steps: [{do: sample_object, with: {object: $next}}]}]
      - {check: *refused, tests: 00-318r0/mismatch-write}

  - id: recover
    title: RECOVER BUFFERED DATA (10) starts at its address
    tests: 00-318r0/address
    matrix: {fixed: [0, 1]}
    steps:
      - set: {mode_header.buffered_mode: 1, mode_header.block_length: 512 * $fixed}
      - {each: {turn: 3}, steps: [{do: put}]}
      - each: {object: [1, 0]}
        steps:
          # A drive may have written its buffer out already. Whether it keeps what it has sent is not laid down.
          - send: recover_buffered_data10
            with: {object: $object, fixed: $fixed, length: "if($fixed, 1, 512)"}
            expect:
              - {allow: [good, 00/00/00], instead: *not_there}
              - {when: reply.key == 0, any_of: [{data: "seeded(512, $object)"}, {allow: 00/00/00, ili: 0}]}
          - requires: {that: reply.good or $object == 0, else: the drive has written its buffer out}
      - send: recover_buffered_data10
        with: {object: 1, fixed: $fixed, length: "if($fixed, 1, 512)"}
        expect:
          - {allow: [good, 00/00/00], instead: *not_there}
          - {when: reply.key == 0, any_of: [{data: "seeded(512, 1)"}, {allow: 00/00/00, ili: 0}]}

  - id: recover-sili
    title: SILI hides a short block from RECOVER BUFFERED DATA (10)
    tests: 00-318r0/fields
    matrix: {sili: [0, 1]}
    steps:
      - set: {mode_header.buffered_mode: 1}
      - do: put
      - send: recover_buffered_data10
        with: {object: 0, sili: $sili, length: 1000}
        expect: {allow: [good, 00/00/00], instead: *not_there}
      - requires: {that: reply.good or reply.ili, else: the drive has written its buffer out}
      - check:
          - {that: reply.good or not $sili, else: a short block was reported although SILI was set}
          - {that: $sili or not reply.good, else: a short block was not reported although SILI was clear}

  - id: flags
    title: READ REVERSE (10), VERIFY (10) and ERASE (10) answer to their flags as their twins do
    tests: 00-318r0/fields
    matrix:
      flag:
        reverse-bytord: {<<: &reverse {old: read_reverse6, new: read_reverse10, from: 3, length: 512, bytord: 0, sili: 0, fixed: 0, immed: 0}, bytord: 1}
        reverse-no-bytord: *reverse
        reverse-sili: {<<: *reverse, sili: 1, length: 1000}
        reverse-fixed: {<<: *reverse, fixed: 1, length: 2}
        verify-fixed: {<<: *reverse, old: verify6, new: verify10, from: 1, fixed: 1, length: 2}
        # The wrong length makes an error, which IMMED leaves for a later command.
        verify-immed: {<<: *reverse, old: verify6, new: verify10, from: 1, immed: 1, length: 1000}
        erase-immed: {<<: *reverse, old: erase6, new: erase10, from: 9, immed: 1, length: 0}
    steps:
      - each: {turn: [0, 1]}
        steps:
          - {do: sample_at, with: {object: $from}}
          - set: {mode_header.block_length: 512 * $fixed}
          - send: if($turn, $new, $old)
            with: {object: $from * $turn, length: $length, bytord: $bytord, sili: $sili, fixed: $fixed, immed: $immed}
            expect: any
          - let: {answer: "join(bytes(reply.status, 1), bytes(reply.key, 1), bytes(reply.ili, 1))", came: "if(reply.good, reply.data, hex(''))"}
          - {when: $turn == 0, let: {old_answer: $answer, old_came: $came}}
          - when: $turn == 1
            check:
              - {that: $answer == $old_answer, else: the reply differs from that to the 6-byte command}
              - {that: $came == $old_came, else: the data differs from that of the 6-byte command}
          - do: clear_error
