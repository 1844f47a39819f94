# The Control Data Protection mode page: what it takes, what it refuses, how long it lasts and whose it is.
version: 1
suite: tape/lbp-page
device: tape
standard: ssc4

define:
  case_origin: $origin

procedures:
  listed:
    # Leaves in $described the start of the method's descriptor in VPD page B5h, or no bytes.
    steps:
      - let: {next: 8, described: hex('')}
      - each: {turn: 256}
        steps:
          - when: $next + 4 <= length(lbp_methods)
            steps:
              - {when: "number(lbp_methods, $next + 1, 1) == $code", let: {described: "part(lbp_methods, $next, 4)"}}
              - let: {next: "$next + 1 + number(lbp_methods, $next, 1)"}

  unchanged:
    steps:
      - when: not reply.good
        check: {that: data_protection == $before, else: the refused MODE SELECT has changed the page}
        tests: ssc/lbp-refused-unchanged

defaults:
  requires: {that: has_lbp, else: the drive has no logical block protection}
  rests_on: [tape/path/position, tape/path/come-back]
  steps: [{do: begin_in_place}]
  finally: [{do: finish_in_place}]

cases:
  - id: settings
    title: A method is taken with each combination of flags, and is reported back
    tests: [ssc/lbp-page, ssc/lbp-flags]
    matrix: {method: methods}
    steps:
      - let: {taken: 0, recovers: implements(recover_buffered_data)}
      - each: {flags: [6, 4, 2, 7, 5, 3, 1, 0]}
        steps:
          - set: {data_protection.method: $code, data_protection.information_length: 4, data_protection.flags: $flags}
            expect: [good, 05/xx/xx]
          - when: reply.good
            steps:
              - let: {taken: $taken | 1 << $flags}
              # No source says what becomes of a method without flags, and a drive without the command may drop RBDP.
              - when: $flags & if($recovers, 7, 6)
                check:
                  - {that: data_protection.method == $code, else: the page does not report the method}
                  - {that: data_protection.information_length == 4, else: the page does not report the length}
                  - that: "(data_protection.flags ^ $flags) & if($recovers, 7, 6) == 0"
                    else: the page does not report the flags
      - requires: {that: $taken != 0, else: the drive does not have this method}
      - check:
          - {that: $taken & 54h == 54h, else: "LBP_W, LBP_R or the two together are refused"}
          - {that: not $recovers or $taken & AAh == AAh, else: "the drive has RECOVER BUFFERED DATA, but refuses RBDP"}
        tests: ssc/lbp-flags
      - set: {data_protection.settings: 0}
        expect: good
      - check: {that: data_protection.method == 0 and data_protection.flags == 0, else: protection cannot be turned off}

  - id: switch
    title: One method can follow the other directly
    tests: ssc/lbp-page
    matrix: {method: methods}
    rests_on: tape/lbp-read/one-block
    steps:
      - do: protect
      - {do: protect, with: {code: 0}}
      - {do: protect, with: {code: 3 - $code}}
      - {set: {data_protection.method: $code}, expect: good}
      - check: {that: data_protection.method == $code, else: the page does not report the new method}
      - let: {kind: $crc}
      - do: put
      - do: back
      - do: get

  - id: turned-off
    title: Once a flag or the method is cleared, blocks are all data again
    tests: ssc/lbp-page
    matrix: {method: methods, cleared: {lbp_w: {flags: 2}, lbp_r: {flags: 4}, all: {flags: 0}}}
    rests_on: tape/lbp-read/one-block
    steps:
      - do: protect
      - do: put
      - {when: $flags > 0, set: {data_protection.flags: $flags}, expect: {allow: good, tests: ssc/lbp-flags}}
      - {when: $flags == 0, set: {data_protection.settings: 0}, expect: good}
      - let: {lbp_w: $flags == 4, lbp_r: $flags == 2}
      - do: put
      - do: back
      - do: get
      - do: get

  - id: as-listed
    title: The drive takes the methods and flags of VPD page B5h, and no others
    tests: ssc/lbp-methods-page
    matrix: {method: methods}
    requires: {that: has(lbp_methods), else: "the drive has no VPD page B5h, which is optional"}
    steps:
      - do: listed
      - set: {data_protection.method: $code, data_protection.information_length: 4, data_protection.flags: 6}
        expect:
          - {when: length($described) > 0, allow: good}
          - {when: length($described) == 0, allow: 05/xx/xx}
      - when: length($described) > 0
        steps:
          - check:
              - {that: "field($described, lbp_descriptor.lbp_w_c)", else: "the drive takes LBP_W, but LBP_W_C is zero"}
              - {that: "field($described, lbp_descriptor.lbp_r_c)", else: "the drive takes LBP_R, but LBP_R_C is zero"}
          - {when: "field($described, lbp_descriptor.rbdp_c)", set: {data_protection.rbdp: 1}, expect: good}

  - id: unknown-method
    title: A reserved method is refused
    tests: ssc/lbp-unknown-method
    matrix: {unknown: [3, 0x41, 0x81, 0xEF], from: {off: 0, rs: 1}}
    steps:
      - {do: protect, with: {code: $from, crc: reed_solomon}}
      - let: {before: data_protection}
      - set: {data_protection.method: $unknown, data_protection.information_length: 4, data_protection.flags: 4}
        expect:
          - {table: ssc/lbp-settings, given: {method: $unknown, length: 4, flags: 4}}
          - {allow: 05/26/00, tests: ssc/lbp-page-sense}
      - do: unchanged

  - id: wrong-length
    title: A method is not set with a length other than 4
    tests: ssc/lbp-length
    matrix: {method: methods, length: [0, 3, 5, 8, 36]}
    steps:
      - {do: protect, with: {w: 0}}
      - let: {before: data_protection}
      - set: {data_protection.information_length: $length, data_protection.flags: 6}
        expect:
          - {table: ssc/lbp-settings, given: {method: $code, length: $length, flags: 6}}
          - {when: reply.good and data_protection.information_length == $length, except: good}
      - do: unchanged
      - check: {that: data_protection.information_length == 4, else: the page has a length other than 4}

  - id: no-method
    title: Without a method, the flags and the length have no effect
    tests: ssc/lbp-off-flags
    matrix: {length: [0, 4], flags: [0, 1, 2, 4]}
    where: $length or $flags
    steps:
      - let: {before: data_protection}
      - set: {data_protection.information_length: $length, data_protection.flags: $flags}
        expect: {table: ssc/lbp-settings, given: {length: $length, flags: $flags}}
      # With a flag, the length stands before the field that is wrong.
      - when: not reply.good and $length and $flags
        steps:
          - check:
              - that: data_protection.method == 0 and data_protection.flags == 0
                else: the refused MODE SELECT has set a method or a flag
            tests: ssc/lbp-refused-unchanged
          - check: {that: data_protection == $before, else: the refused MODE SELECT has changed the length}
            tests: ssc/lbp-refused-whole
      - {when: not ($length and $flags), do: unchanged}
      - check: {that: data_protection.flags == 0, else: a flag is set without a method}
      - do: put
      - do: back
      - do: get

  - id: fixed-bits
    title: A bit that is not changeable cannot be changed
    tests: ssc/lbp-fixed-bits
    matrix: {method: methods}
    steps:
      - do: protect
      - let: {before: data_protection}
      - send: mode_sense10
        with: {dbd: 1, pc: 1, page_code: 0Ah, subpage_code: F0h}
      - let: {mask: reply.data, start: "8 + number($mask, 6, 2)", tried: 0, ignored: 0}
      # Bytes 5 to 7, where 07-374r2 had BPP, PIE and WDPR, and the last byte.
      - each: {index: 32}
        steps:
          - let: {byte: "if($index < 24, 5 + $index / 8, length($before) - 1)", bit: $index % 8}
          - when: $byte < length($before) and number($mask, $start + $byte, 1) >> $bit & 1 == 0 and not ($byte == 6 and $bit == 5)
            steps:
              - set: {data_protection: "flip($before, $byte, $bit)"}
                expect: [{when: $byte != 7 or not reply.good, allow: 05/26/00}, {allow: any}]
              - do: unchanged
              - let: {tried: 1, ignored: $ignored or reply.good}
              - {when: reply.good, set: {data_protection: $before}}
      - requires: {that: $tried, else: every bit of the page is changeable}
      - check: {that: not $ignored, else: a change to a bit of byte 7 that is not changeable was accepted}
        tests: ssc/lbp-fixed-byte-7

  - id: lasts
    title: The settings outlast writing, moving and changes to other pages
    tests: ssc/lbp-page
    matrix: {method: methods}
    rests_on: tape/lbp-read/one-block
    steps:
      - do: protect
      - let: {before: data_protection}
      - do: put
      - do: mark
      - do: back
      - set: {mode_header.block_length: 1024}
      - {set: {configuration: configuration}, when: has(configuration), expect: any}
      - check: {that: data_protection == $before, else: the page has changed by itself}
      - do: get

  - id: reset
    title: After a reset the drive behaves as its page says
    tests: ssc/lbp-page
    matrix: {method: methods}
    rests_on: tape/lbp-read/one-block
    steps:
      - do: protect
      - do: put
      - do: back
      - reset: unit
      - do: back_after_error
      - check: {that: "data_protection.method in [0, $code]", else: the reset has chosen another method}
      - let: {lbp_r: data_protection.method != 0 and data_protection.lbp_r}
      - do: get

  - id: per-nexus
    title: Each nexus has its own page
    tests: ssc/lbp-per-nexus
    matrix: {method: methods, protected: {first: 1, second: 0}}
    rests_on: tape/lbp-read/one-block
    steps:
      - {do: two_nexuses, with: {first_has_it: $protected}}

  - id: new-nexus
    title: A new nexus does not take on the page of another
    tests: ssc/lbp-per-nexus
    matrix: {method: methods}
    rests_on: tape/lbp-read/one-block
    steps: [{do: new_nexus}]

  - id: two-methods
    title: Two nexuses use different methods at once
    tests: ssc/lbp-per-nexus
    rests_on: tape/lbp-read/one-block
    steps:
      - {do: protect, with: {code: 1, crc: reed_solomon}}
      - {via: second, do: protect, with: {code: 2, crc: crc32c}}
      - {via: second, do: put}
      - let: {kind: reed_solomon}
      - do: put
      - do: back
      - do: get
      - let: {kind: crc32c}
      - {via: second, do: get}

  - id: limits
    title: The largest block leaves room for its CRC
    tests: ssc/lbp-limits
    matrix: {method: methods, flags: {both: {w: 1, r: 1}, write: {w: 1, r: 0}, read: {w: 0, r: 1}}}
    steps:
      - {do: protect, with: {w: $w, r: $r}}
      - do: limits_leave_room
