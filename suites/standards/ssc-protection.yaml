# The tables of logical block protection, and the procedures that the ratified suites share with those of 07-374r2.
version: 1
device: tape

define:
  # Some drives report the page with nothing changeable. If the changeable view is too malformed to be found, PROTECT
  # decides, and tape/claims/mode-page fails the view.
  has_lbp: >-
    has(data_protection) and if(changeable(data_protection), changeable(data_protection.method), standard_inquiry.protect)
  methods:
    rs: {code: 1, crc: reed_solomon}
    crc32c: {code: 2, crc: crc32c}
  # One flipped bit is never among the errors that the Reed-Solomon CRC misses, and seeded data is never all zeros.
  faults:
    [first_byte, middle_byte, last_byte, crc_0, crc_1, crc_2, crc_3, swapped, inverted, zero, stale, other_method,
     other_end, missing]
  # Around the word sizes, the Reed-Solomon period of 255, and the widths of counters.
  sizes: [1, 2, 3, 4, 5, 7, 9, 63, 251, 255, 256, 512, 1021, 4096, 4099, 65532, 65535, 65536, 65537, 262144]

  primes: >-
    hex('02 03 05 07 0b 0d 11 13 17 1d 1f 25 29 2b 2f 35 3b 3d 43 47 49 4f 53 59 61 65 67 6b 6d 71 7f 83 89 8b 95 97 9d a3 a7
    ad b3 b5 bf c1 c5 c7 d3 df e3 e5 e9 ef f1 fb')

tables:
  ssc/lbp-write:
    title: The check of a block's CRC on a write
    source: 07-374r2 4.2.23.5; IBM LTO SCSI Reference; Oracle T10000 Interface Reference
    words: [first_byte, middle_byte, last_byte, crc_0, crc_1, crc_2, crc_3, swapped, inverted, zero, stale,
            other_method, other_end, missing]
    inputs:
      method: none
      lbp_w: true
      fault: none
      cmd: cdb.command
      fixed: cdb.fixed
      # The write has ended with GOOD, and this is the command that empties the buffer.
      flush: false
    grid: {each: [method, lbp_w], row: fault, column: [cmd, fixed]}
    instead: {if: $lbp_w and $fault != none and not reply.good, reply: any, breaks: ssc/lbp-write-sense}
    rows:
      - {when: {lbp_w: false}, allow: good, tests: ssc/lbp-independent}
      - {when: {fault: none}, allow: good, tests: ssc/lbp-write-good}
      - {when: {flush: false}, allow: [04/10/01, deferred 04/10/01, good], tests: ssc/lbp-write-check}
      - {allow: [deferred 04/10/01, 04/10/01], tests: ssc/lbp-write-check}

  ssc/lbp-settings:
    title: Invalid settings of the Control Data Protection page
    source: 07-374r2 8.3.9; Oracle T10000 Interface Reference; measurements of an HP LTO-6
    inputs: {method: 0, length: 0, flags: 0}
    grid: {each: flags, row: method, column: length}
    rows:
      - {when: {method: 0}, allow: [good, 05/xx/xx], tests: ssc/lbp-off-flags}
      # The sense is not confirmed, and a drive might put the length right. What it must not do is keep it.
      - {when: {method: [1, 2]}, allow: 05/26/00, tests: ssc/lbp-page-sense}
      - {allow: 05/xx/xx, tests: ssc/lbp-unknown-method}

procedures:
  protect:
    # Sets a method and its flags, or skips the case. A `code` of 0 turns protection off.
    params: {w: 1, r: 1, b: 0, code: $code, crc: $crc}
    steps:
      - when: $code != 0
        set:
          data_protection.method: $code
          data_protection.information_length: 4
          data_protection.flags: $w << 2 | $r << 1 | $b
      - when: $code == 0
        set: {data_protection.settings: 0}
      - let: {lbp_w: $w and $code != 0, lbp_r: $r and $code != 0, kind: $crc}

  spoil:
    # Makes $blocks with their CRCs, of which number `bad` has the fault.
    params: {size: ~, fault: ~, count: 0, bad: 0}
    steps:
      - let: {blocks: hex('')}
      - each: {nth: "max($count, 1)"}
        steps:
          - let: {plain: "seeded($size, $at + $nth)", check: checksum, block: placed}
          - when: $nth == $bad
            steps:
              - {when: $fault == 'first_byte', let: {plain: "flip($plain, 0, 7)"}}
              - {when: $fault == 'middle_byte', let: {plain: "flip($plain, $size / 2, 3)"}}
              - {when: $fault == 'last_byte', let: {plain: "flip($plain, $size - 1, 0)"}}
              - {when: $fault == 'crc_0', let: {check: "flip($check, 0, 7)"}}
              - {when: $fault == 'crc_1', let: {check: "flip($check, 1, 4)"}}
              - {when: $fault == 'crc_2', let: {check: "flip($check, 2, 2)"}}
              - {when: $fault == 'crc_3', let: {check: "flip($check, 3, 0)"}}
              - {when: $fault == 'swapped', let: {check: reverse($check)}}
              - {when: $fault == 'inverted', let: {check: "$check ^ fill(4, FFh)"}}
              - {when: $fault == 'zero', let: {check: "fill(4, 0)"}}
              - {when: $fault == 'missing', let: {check: "seeded(4, -1)"}}
              - when: $fault == 'stale'
                let: {check: "part(protected($kind, seeded($size, $at + $nth - 1)), $size, 4)"}
              - when: $fault == 'other_method'
                let: {check: "part(protected(if($kind == reed_solomon, crc32c, reed_solomon), $plain), $size, 4)"}
              - let:
                  spoiled: >-
                    if($fault != 'other_end', placed, if(placed == join($plain, $check), join($check, $plain), join($plain, $check)))
              - requires: {that: $spoiled != $block, else: with this seed the fault changes nothing, setup: true}
              - let: {block: $spoiled}
          - let: {blocks: "join($blocks, $block)"}
      - when: $count > 0
        set: {mode_header.block_length: $size + 4}

  bad_write:
    # Writes a wrong CRC, and waits for the error. Leaves in $late whether a later command brought it, and in $deferred
    # whether it was marked so. With `more`, a good block follows before the flush.
    params: {size: 512, fault: ~, count: 0, bad: 0, more: 0}
    steps:
      - {do: fits, with: {size: $size}}
      - {do: spoil, with: {size: $size, fault: $fault, count: $count, bad: $bad}}
      - let: {buffered: mode_header.buffered_mode}
      - send: writing
        with: {object: address, fixed: $count > 0, length: "if($count, $count, $size + 4)"}
        data: $blocks
        expect:
          - table: ssc/lbp-write
            given: {method: $kind, fault: $fault}
            instead: &unsure {if: $cdb == 16, reply: [05/xx/xx, xx/14/xx, xx/3B/xx], breaks: ssc/explicit-accepted}
          # The tape is too short for this case.
          - &near_end {when: reply.eom, or_skip: [00/00/00, 00/00/02, 00/00/07, 0D/00/02]}
      - let: {late: reply.good}
      - when: reply.good and $more
        steps:
          - {do: blocks, with: {size: $size, with_crc: 1, salt: 9}}
          - send: write6
            with: {length: $size + 4}
            data: $blocks
            expect: [{table: ssc/lbp-write, given: {method: $kind, fault: $fault}}, *near_end]
      - when: reply.good
        # An explicit flush would need an address, which the lost block leaves in doubt.
        send: if($cdb == 16, returning, write_filemarks6)
        with: {object: "if($cdb == 16, case_origin, 0)", bam: $cdb == 16 and case_origin > 0}
        expect:
          - table: ssc/lbp-write
            given: {method: $kind, fault: $fault, cmd: writing, fixed: $count > 0, flush: true}
            instead: *unsure
          - *near_end
      - let: {deferred: reply.deferred}

  refused_write:
    # A good block, a bad write, and then what the tape holds.
    params: {size: 512, fault: ~, count: 0, bad: 0, more: 0}
    steps:
      - do: put
      - {do: bad_write, with: {size: $size, fault: $fault, count: $count, bad: $bad, more: $more}}
      - do: back_after_error
      - {send: test_unit_ready, expect: {allow: good, tests: ssc/lbp-error-clears}}
      - {do: blocks, with: {size: 512, with_crc: $lbp_r}}
      - send: reading
        with: {object: address, length: length($blocks)}
        expect: {allow: good, data: $blocks, tests: ssc/lbp-not-recorded, instead: *unsure}
      # The good blocks of the same command may be kept or not, and so may that of a later command which was accepted.
      - each: {kept: $bad + 1}
        steps:
          - when: reply.good
            steps:
              - let: {at: 1 + $kept}
              - do: blocks
                with: {size: $size, with_crc: $lbp_r, salt: 9 * $more}
              - send: reading
                with: {object: address, length: length($blocks)}
                expect:
                  tests: ssc/lbp-not-recorded
                  any_of:
                    # A failed write may leave no mark for the end of data.
                    - {allow: [08/xx/xx, 03/xx/xx], except: 03/10/xx}
                    - {when: $kept < $bad or $more, allow: good, data: $blocks}
      # The next case writes from here, which a medium error leaves in doubt.
      - {when: reply.key == 3 and case_origin > 0, do: back_after_error}

  vector:
    # The CRC is given, not computed: the drive must take it, and must make the same one for a block without.
    params: {data: ~, wire: ~}
    steps:
      - when: length($data) >= $smallest and length($data) <= min($largest, path_transfer - 4) and length($data) % $granule == 0
        steps:
          - let: {plain: $data, check: "bytes($wire, 4)", known: placed}
          - {do: protect, with: {w: $from_host, r: 1}}
          - {do: put_data, with: {data: "if($from_host, $known, $plain)"}}
          - do: back
          - {do: get_data, with: {data: $known}}
          - do: back

  vectors:
    params: {from_host: ~}
    steps:
      - let: {ramp: hex('')}
      - {each: {byte: 256}, steps: [{let: {ramp: "join($ramp, bytes($byte, 1))"}}]}
      - let: {long_ramp: "repeat(part($ramp, 0, 251), 1045)"}
      - each:
          input:
            one: {bytes: hex('01'), of_rs: 38CF3801h, of_c: 52D016A0h, of_fc: 1BDF05A5h}
            digits: {bytes: hex('31 32 33 34 35 36 37 38 39'), of_rs: 4B4F673Ah, of_c: 839206E3h, of_fc: 2639F4CBh}
            zeros: {bytes: "fill(32, 0)", of_rs: 0, of_c: AA36918Ah, of_fc: AD550A19h}
            ones: {bytes: "fill(32, FFh)", of_rs: 49CA147Bh, of_c: 43ABA862h, of_fc: 0x0BAB6CFF}
            ramp_32: {bytes: "part($ramp, 0, 32)", of_rs: FB9AA2C4h, of_c: 4E79DD46h, of_fc: 8A7E2691h}
            primes_37: {bytes: "part(primes, 0, 37)", of_rs: 733D4DCAh, of_c: 484F17E8h, of_fc: D5CD88D8h}
            primes_54: {bytes: primes, of_rs: 754ED37Eh, of_c: B0ECC873h, of_fc: 412F97AAh}
            ramp_512: {bytes: "repeat($ramp, 2)", of_rs: 91574F01h, of_c: 5AEE10AEh, of_fc: 7635611Ch}
            ramp_4099: {bytes: "part($long_ramp, 0, 4099)", of_rs: 8BB0369Ch, of_c: 80517A98h, of_fc: 1D72D148h}
            a5: {bytes: "fill(65536, A5h)", of_rs: DA4BDAA5h, of_c: E5F4D45Ah, of_fc: 2B74B5FDh}
            ramp_256k: {bytes: "part($long_ramp, 0, 262144)", of_rs: 35113936h, of_c: 3EEBC2CFh, of_fc: 13475718h}
        steps:
          - do: vector
            with: {data: $bytes, wire: "if($crc == reed_solomon, $of_rs, if($crc == crc32c, $of_c, $of_fc))"}

  all_sizes:
    # Writes a block of each size that the drive takes, and reads them back.
    steps:
      - each: {pass: [0, 1]}
        steps:
          - each: {size: sizes}
            steps:
              - when: $size >= $smallest and $size <= min($largest, path_transfer - 4) and $size % $granule == 0
                steps:
                  - {when: $pass == 0, do: put, with: {size: $size}}
                  - {when: $pass == 1, do: get, with: {size: $size}}
          - do: back

  reverse_protected:
    # The meaning of BYTORD is not confirmed, so here a block may come either way round.
    params: {count: 0}
    steps:
      - {do: put, with: {count: 3}}
      - {do: blocks, with: {size: 512, count: $count, with_crc: $lbp_r, first: $at - 1, step: -1}}
      - let: {nearest_first: $blocks}
      - {do: blocks, with: {size: 512, count: $count, with_crc: $lbp_r, first: "$at - max($count, 1)"}}
      - {do: go, with: {to: 3}}
      - send: reversing
        with: {object: address, bytord: 1, fixed: $count > 0, length: "if($count, $count, length($blocks))"}
        expect:
          - {allow: good, or_skip: 05/24/00, instead: *unsure}
          - {any_of: [{data: $nearest_first}, {data: $blocks}, {data: reverse($blocks)}]}

  compare_protected:
    # VERIFY with BYTCMP over right blocks, and then with a wrong CRC. Leaves $late and $deferred as `bad_write` does.
    params: {fault: ~, count: 0, bad: 0}
    steps:
      - {do: put, with: {count: $count}}
      - do: back
      - send: verifying
        with: &comparing {object: address, bytcmp: 1, fixed: $count > 0, length: "if($count, $count, 516)"}
        data: $blocks
        expect: {allow: good, or_skip: 05/24/00, tests: ssc/lbp-verify, instead: *unsure}
      - do: back
      - {do: spoil, with: {size: 512, fault: $fault, count: $count, bad: $bad}}
      - send: verifying
        with: *comparing
        data: $blocks
        expect: any
      - let: {late: reply.good}
      - {when: $late, do: try_back}
      - check:
          - {that: not reply.good, else: the wrong CRC was not reported}
          - {that: reply.key != 0x0E, else: the data was compared before its CRC was checked}
        tests: ssc/lbp-verify
      - check: {that: reply.key == 4 and reply.asc == 10h and reply.ascq == 1, else: the sense is not 04/10/01}
        tests: ssc/lbp-verify-sense
      - let: {deferred: reply.deferred, sense_key: reply.key}
      - do: back_after_error

  recover_two:
    # Leaves two blocks in the buffer, and asks for them. A drive may have written them out already, which skips the case.
    params: {with_crc: ~, fixed: ~}
    steps:
      - set: {mode_header.buffered_mode: 1}
      - {when: $fixed, set: {mode_header.block_length: 512 + 4 * $with_crc}}
      - do: put
      - do: put
      - {do: blocks, with: {size: 512, with_crc: $with_crc, first: 0}}
      - let: {older: $blocks}
      - {do: blocks, with: {size: 512, with_crc: $with_crc, first: 1}}
      - let: {newer: $blocks, recovered: hex('')}
      - each: {turn: 2 - $fixed}
        steps:
          - send: recover_buffered_data
            with: {fixed: $fixed, length: "if($fixed, 2, length($older))"}
            expect:
              - {when: reply.ili, allow: good}
              - {when: not reply.ili, allow: good, or_skip: 00/xx/xx}
          - let: {recovered: "join($recovered, reply.data)"}
      - check:
          that: $recovered in [join($older, $newer), join($newer, $older)]
          else: the buffered blocks did not come back as they should

  two_nexuses:
    # One nexus has protection and the other has none. Each must write and read in its own way.
    params: {first_has_it: ~}
    steps:
      - {via: second, do: protect, with: {code: "if($first_has_it, 0, $code)"}}
      - {do: protect, with: {code: "if($first_has_it, $code, 0)"}}
      - when: not $first_has_it
        via: second
        check: {that: data_protection.method == $code, else: the other nexus has cleared the page}
      - when: $first_has_it
        via: second
        check: {that: data_protection.method == 0, else: the other nexus has set the page}
      - {when: not $first_has_it, via: second, do: protect}
      - {when: not $first_has_it, check: {that: data_protection.method == 0, else: the other nexus has set the page}}
      - let: {lbp_w: $first_has_it}
      - do: put
      - let: {lbp_w: not $first_has_it}
      - {via: second, do: put}
      - do: back
      - let: {lbp_r: not $first_has_it}
      - {via: second, do: get}
      - let: {lbp_r: $first_has_it}
      - do: get

  new_nexus:
    # A nexus that is opened after another has chosen a method starts with the default.
    steps:
      - do: protect
      - send: mode_sense10
        with: {dbd: 1, pc: 2, page_code: 0Ah, subpage_code: F0h}
      - requires:
          that: not data_protection.ps and number(reply.data, 12 + number(reply.data, 6, 2), 1) == 0
          else: a new nexus may start with a saved or default method
      - {via: second, check: {that: data_protection.method == 0, else: the new nexus has the method of the other}}
      - let: {lbp_w: 0, lbp_r: 0}
      - {via: second, steps: [{do: put}, {do: back}, {do: get}]}

  limits_leave_room:
    params: {most: FFFFFBh}
    steps:
      - send: read_block_limits
        expect:
          tests: ssc/lbp-limits
          that:
            - {that: "field(reply.data, limits.maximum) <= $most", else: the largest block leaves no room for its CRC}
            - {that: "field(reply.data, limits.minimum) >= 1", else: the smallest block has no bytes}
