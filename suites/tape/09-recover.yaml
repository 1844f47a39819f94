# RECOVER BUFFERED DATA, without protection and with it.
version: 1
suite: tape/recover
device: tape
standard: ssc4

define:
  case_origin: $origin

defaults:
  rests_on: [tape/path/position, tape/path/come-back]
  finally: [{do: finish_in_place}]

cases:
  - id: plain
    title: Unwritten blocks come back, in the order that ROBO gives
    tests: ssc/recover
    matrix: {fixed: [0, 1], robo: [0, 1]}
    requires: &can_recover {that: implements(recover_buffered_data), else: the drive has no RECOVER BUFFERED DATA}
    steps:
      - do: begin_in_place
      - set: {configuration.robo: $robo}
      - {do: recover_two, with: {with_crc: 0, fixed: $fixed}}
      - check:
          that: "$recovered == if($robo, join($newer, $older), join($older, $newer))"
          else: the blocks came in the other order
        tests: ssc/recover-details
      - send: recover_buffered_data
        with: {length: 512}
        expect: [{allow: 00/xx/xx}, {eom: 1, tests: ssc/recover-details}]

  - id: protected
    title: RBDP alone decides whether recovered blocks have their CRC
    tests: ssc/lbp-recover
    matrix: {method: methods, w: [0, 1], r: [0, 1], rbdp: [0, 1], fixed: [0, 1]}
    where: not $fixed or $r == $w
    requires: [{that: has_lbp, else: the drive has no logical block protection}, *can_recover]
    rests_on: [tape/lbp-read/one-block, tape/recover/plain]
    steps:
      - do: begin_in_place
      - {do: protect, with: {w: $w, r: $r, b: $rbdp}}
      - {do: recover_two, with: {with_crc: $rbdp, fixed: $fixed}}
