# T10/07-374r2, logical block protection as it was proposed: method 02h is the Fibre Channel CRC, and the page has BPP,
# PIE and WDPR. The proposal numbers none of its new sense codes, so the ratified 04/10/01 stands for its error on write.
#
# The rules that were ratified unchanged stand in standards/ssc-requirements.yaml. This file gives the shared
# procedures its own `protect` and `placed`.
version: 1
suite: drafts/07-374r2
device: tape
standard: 07-374r2

requirements:
  07-374r2/settings:
    level: shall
    source: 07-374r2 8.3.9, tables x5 to x8
    rule: The page keeps and reports the method, BPP, WDP, RDP, RBDP, PIE and WDPR that it has accepted.
  07-374r2/reserved-codes:
    level: shall
    source: 07-374r2 tables x6, x7 and x8
    rule: Methods from 03h on, and the values 10b and 11b of BPP and WDPR, are reserved, and so are refused.
  07-374r2/pie:
    level: shall
    source: 07-374r2 8.3.9
    rule: PIE is set with the Reed-Solomon CRC and clear with the Fibre Channel CRC. The page takes no other pairing.
  07-374r2/placement:
    level: shall
    source: 07-374r2 4.2.23.3, tables x2, x3 and x7
    rule: BPP 00b puts the CRC behind a block's data and 01b before it, on the wire alone and in both directions.
  07-374r2/report-at-once:
    level: shall
    source: 07-374r2 4.2.23.5 and table x8
    rule: Under WDPR 00b, the WRITE or VERIFY that brings a wrong CRC reports it itself, as a current HARDWARE ERROR.
  07-374r2/report-later:
    level: shall
    source: 07-374r2 4.2.23.5 and table x8
    rule: Under WDPR 01b, a later command reports a wrong CRC of a WRITE or VERIFY, as a deferred HARDWARE ERROR.
  07-374r2/recover-stops:
    level: shall
    source: 07-374r2 table x4
    rule: RECOVER BUFFERED DATA returns only the blocks that stand before any filemark in the buffer.

structures:
  proposed:
    mode_page: 0Ah
    subpage: F0h
    fields: {method: 4, bpp: 5.7-6, information_length: 5.5-0, flags: 6.7-5, pie: 6.0, wdpr: 7.7-6, settings: 4-7}

define:
  case_origin: $origin
  methods:
    rs: {code: 1, crc: reed_solomon}
    fc: {code: 2, crc: fibre_channel}
  placements: {appended: 0, prepended: 1}
  reports: {current: 0, deferred: 1}
  placed: if($bpp, join($check, $plain), join($plain, $check))

procedures:
  protect:
    params: {w: 1, r: 1, b: 0, code: $code, crc: $crc, wdpr: 0}
    steps:
      - when: $code != 0
        set:
          proposed.method: $code
          proposed.bpp: $bpp
          proposed.information_length: 4
          proposed.flags: $w << 2 | $r << 1 | $b
          proposed.pie: $code == 1
          proposed.wdpr: $wdpr
      - when: $code == 0
        set: {proposed.settings: 0}
      - let: {lbp_w: $w and $code != 0, lbp_r: $r and $code != 0, kind: $crc}

  start:
    params: {form: 6, w: 1, r: 1, b: 0, wdpr: 0}
    steps:
      - requires: {that: $form == 6 or implements(read16), else: the drive has no explicit address mode}
      - {do: begin_in_place, with: {form: $form}}
      - {do: protect, with: {w: $w, r: $r, b: $b, wdpr: $wdpr}}

  as_wdpr_says:
    steps:
      - when: $wdpr == 0
        check:
          that: not $late and not $deferred
          else: the command did not report its own wrong CRC as a current error
        tests: 07-374r2/report-at-once
      - when: $wdpr == 1
        check: {that: $late and $deferred, else: the wrong CRC was not reported as a deferred error of a later command}
        tests: 07-374r2/report-later

  refused:
    # The proposal names no sense for an invalid page.
    params: {settings: ~}
    steps:
      - let: {before: proposed}
      - set: {proposed.settings: $settings}
        expect: [{allow: 05/xx/xx}, {allow: 05/26/00, tests: ssc/lbp-page-sense}]
      - check: {that: proposed == $before, else: the refused MODE SELECT has changed the page}
        tests: ssc/lbp-refused-unchanged

defaults:
  matrix: {method: methods, bpp: placements}
  requires: {that: has_lbp, else: the drive has no logical block protection}
  rests_on: [tape/path/position, tape/path/come-back, tape/path/end-of-data]
  finally: [{do: finish_in_place}]

cases:
  - id: settings
    title: Each valid page is taken and reported back
    tests: [07-374r2/settings, ssc/lbp-flags]
    matrix: {wdpr: reports}
    steps:
      - do: begin_in_place
      - let: {taken: 0, recovers: implements(recover_buffered_data)}
      - each: {flags: [6, 4, 2, 7, 1]}
        steps:
          - let: {wanted: $code << 24 | $bpp << 22 | 4 << 16 | $flags << 13 | ($code == 1) << 8 | $wdpr << 6}
          - when: $recovers or $flags & 1 == 0
            steps:
              - {set: {proposed.settings: $wanted}, expect: [good, 05/xx/xx]}
              - when: reply.good
                steps:
                  - let: {taken: $taken | 1 << $flags}
                  - check: {that: proposed.settings == $wanted, else: the page does not report what it has accepted}
      - requires: {that: $taken != 0, else: "the drive does not have this method, placement or way of reporting"}
      - check: {that: "$taken == if($recovers, D6h, 54h)", else: "WDP, RDP or RBDP is refused"}
        tests: ssc/lbp-flags

  - id: reserved
    title: A reserved code is refused
    tests: 07-374r2/reserved-codes
    matrix:
      bpp: {appended: 0}
      value:
        method-03: {clear: FF000000h, bits: 03000000h}
        method-f0: {clear: FF000000h, bits: F0000000h}
        method-ff: {clear: FF000000h, bits: FF000000h}
        bpp-2: {clear: 0, bits: 2 << 22}
        bpp-3: {clear: 0, bits: 3 << 22}
        wdpr-2: {clear: 0, bits: 2 << 6}
        wdpr-3: {clear: 0, bits: 3 << 6}
    steps:
      - do: start
      - {do: refused, with: {settings: proposed.settings & (FFFFFFFFh ^ $clear) | $bits}}

  - id: wrong-pie
    title: PIE must suit the method
    tests: 07-374r2/pie
    steps:
      - do: start
      - {do: refused, with: {settings: proposed.settings ^ 100h}}

  - id: wrong-length
    title: The length must be 4
    tests: ssc/lbp-length
    matrix: {bpp: {appended: 0}, length: [0, 3, 8]}
    steps:
      - do: start
      - {do: refused, with: {settings: proposed.settings & FFC0FFFFh | $length << 16}}

  - id: limits
    title: The largest block leaves room for its CRC
    tests: ssc/lbp-limits
    steps:
      - do: start
      # The proposal's bound is 2^24 less the CRC, one more than the ratified one.
      - {do: limits_leave_room, with: {most: FFFFFCh}}

  - id: plain-limits
    title: Without a method, the smallest block has at least one byte
    tests: ssc/block-limits
    matrix: {method: {none: {code: 0, crc: reed_solomon}}, bpp: {appended: 0}}
    steps:
      - do: begin_in_place
      - send: read_block_limits
        expect: {that: {that: "field(reply.data, limits.minimum) >= 1", else: the smallest block has no bytes}}

  - id: per-nexus
    title: Each nexus has its own page
    tests: ssc/lbp-per-nexus
    matrix: {protected: {first: 1, second: 0}}
    steps:
      - do: begin_in_place
      - {do: two_nexuses, with: {first_has_it: $protected}}

  - id: new-nexus
    title: A new nexus does not take on the page of another
    tests: ssc/lbp-per-nexus
    steps: [{do: begin_in_place}, {do: new_nexus}]

  - id: vectors
    title: The drive takes and makes the known CRCs
    tests: [ssc/lbp-read, ssc/lbp-write-good]
    matrix: {from_host: [0, 1]}
    steps:
      - do: start
      - {do: vectors, with: {from_host: $from_host}}

  - id: sizes
    title: Blocks of many lengths go both ways with their CRCs
    tests: 07-374r2/placement
    matrix: {form: forms}
    rests_on: tape/data/variable
    steps:
      - {do: start, with: {form: $form}}
      - do: all_sizes

  - id: flags
    title: WDP and RDP each govern their own commands, in fixed and variable length
    tests: [07-374r2/placement, ssc/lbp-independent]
    matrix: {form: forms, w: [0, 1], r: [0, 1]}
    where: $w or $r
    rests_on: tape/path/fixed-blocks
    steps:
      - {do: start, with: {form: $form, w: $w, r: $r}}
      - do: put
      - {do: put, with: {count: 3}}
      - do: back
      - {do: get, with: {count: 3}}
      - do: get

  - id: other-way
    title: A block is read without protection, and with the other method and placement
    tests: ssc/lbp-independent
    steps:
      - do: start
      - do: put
      - do: back
      - {do: protect, with: {code: 0}}
      - do: get
      - do: put
      - do: back
      - set: {proposed.settings: (3 - $code) << 24 | (1 - $bpp) << 22 | 4 << 16 | 2 << 13 | ($code == 2) << 8}
      - let: {kind: "if($code == 1, fibre_channel, reed_solomon)"}
      - each: {object: 2}
        steps:
          - let: {plain: "seeded(512, $object)", check: checksum}
          - {do: get_data, with: {data: "if($bpp, join($plain, $check), join($check, $plain))"}}

  - id: bad-crc
    title: Each kind of wrong CRC is refused
    tests: [ssc/lbp-write-check, ssc/lbp-not-recorded]
    matrix: {fault: faults}
    steps:
      - do: start
      - {do: refused_write, with: {fault: $fault}}

  - id: write-report
    title: WDPR decides when a write's wrong CRC is reported
    tests: [07-374r2/report-at-once, 07-374r2/report-later]
    matrix:
      wdpr: reports
      write:
        unbuffered: {form: 6, buffer: 0, count: 0, bad: 0}
        buffered: {form: 6, buffer: 1, count: 0, bad: 0}
        fixed-first: {form: 6, buffer: 1, count: 3, bad: 0}
        fixed-middle: {form: 6, buffer: 1, count: 3, bad: 1}
        fixed-last: {form: 6, buffer: 1, count: 3, bad: 2}
        explicit: {form: 16, buffer: 1, count: 0, bad: 0}
    rests_on: tape/path/fixed-blocks
    steps:
      - {do: start, with: {form: $form, wdpr: $wdpr}}
      - set: {mode_header.buffered_mode: $buffer}
      - {do: refused_write, with: {fault: "'middle_byte'", count: $count, bad: $bad}}
      - do: as_wdpr_says

  - id: verify-report
    title: VERIFY checks the host's CRC first, and reports as WDPR says
    tests: [ssc/lbp-verify, 07-374r2/report-at-once, 07-374r2/report-later]
    matrix:
      wdpr: reports
      verify:
        variable: {form: 6, count: 0, bad: 0}
        fixed: {form: 6, count: 3, bad: 2}
        explicit: {form: 16, count: 0, bad: 0}
    rests_on: tape/path/fixed-blocks
    steps:
      - {do: start, with: {form: $form, wdpr: $wdpr}}
      - {do: compare_protected, with: {fault: "'crc_2'", count: $count, bad: $bad}}
      - check: {that: $sense_key == 4, else: the sense key is not HARDWARE ERROR}
      - do: as_wdpr_says

  - id: verify-compare
    title: Other data with a right CRC does not pass VERIFY
    tests: ssc/verify-compare
    steps:
      - do: start
      - do: put
      - do: back
      - {do: blocks, with: {size: 512, with_crc: 1, salt: 1}}
      - send: verify6
        with: {bytcmp: 1, length: 516}
        data: $blocks
        expect: [{except: good}, {allow: 0E/1D/00, or_skip: 05/24/00, tests: ssc/miscompare-sense}]

  - id: verify16-compare
    title: Other data with a right CRC does not pass VERIFY (16)
    tests: ssc/verify-compare
    steps:
      - {do: start, with: {form: 16}}
      - do: put
      - do: back
      - {do: blocks, with: {size: 512, with_crc: 1, salt: 1}}
      - send: verify16
        with: {object: address, bytcmp: 1, length: 516}
        data: $blocks
        expect: [{except: good}, {allow: 0E/1D/00, or_skip: 05/24/00, tests: ssc/miscompare-sense}]

  - id: reverse
    title: READ REVERSE follows RDP
    tests: ssc/lbp-read
    matrix: {form: forms, r: [0, 1]}
    rests_on: tape/path/fixed-blocks
    steps:
      - {do: start, with: {form: $form, r: $r}}
      - do: reverse_protected

  - id: recover
    title: RBDP alone decides whether recovered blocks have their CRC
    tests: ssc/lbp-recover
    matrix: {w: [0, 1], rbdp: [0, 1], fixed: [0, 1]}
    where: not $fixed or $rbdp
    requires: {that: implements(recover_buffered_data), else: the drive has no RECOVER BUFFERED DATA}
    steps:
      - {do: start, with: {w: $w, r: not $rbdp, b: $rbdp}}
      - {do: recover_two, with: {with_crc: $rbdp, fixed: $fixed}}

  - id: recover-to-filemark
    title: A filemark in the buffer ends the recovery
    tests: 07-374r2/recover-stops
    requires: {that: implements(recover_buffered_data), else: the drive has no RECOVER BUFFERED DATA}
    steps:
      - {do: start, with: {b: 1}}
      - set: {mode_header.buffered_mode: 1, mode_header.block_length: 516}
      - do: put
      - {do: mark, with: {immed: 1}}
      - do: put
      # In either order the filemark comes second. A drive that has written its buffer out has nothing to return.
      - send: recover_buffered_data
        with: {fixed: 1, length: 2}
        expect: check condition
      - requires: {that: reply.filemark or reply.residue == 1, else: the drive has written its buffer out}
