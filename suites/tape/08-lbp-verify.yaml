# VERIFY with logical block protection.
version: 1
suite: tape/lbp-verify
device: tape
standard: ssc4

define:
  case_origin: $origin

defaults:
  matrix: {method: methods, form: forms}
  requires:
    - {that: has_lbp, else: the drive has no logical block protection}
    - {that: "implements(if($form == 16, verify16, verify6))", else: the drive does not have this form of VERIFY}
  rests_on: [tape/path/position, tape/path/come-back, tape/lbp-write/one-block]
  tests: ssc/lbp-verify
  steps: [{do: begin_in_place, with: {form: $form}}]
  finally: [{do: finish_in_place}]

cases:
  - id: bad-crc
    title: The host's CRC is checked before the data is compared
    matrix:
      block: {variable: {count: 0, bad: 0}, first: {count: 3, bad: 0}, last: {count: 3, bad: 2}}
      fault: [last_byte, crc_0]
    rests_on: [tape/verify/compare-one, tape/path/fixed-blocks]
    steps:
      - {do: protect, with: {r: $count > 0}}
      - {do: compare_protected, with: {fault: $fault, count: $count, bad: $bad}}

  - id: compare
    title: LBP_W decides whether compared blocks have a CRC, however they were written
    matrix: {w: [0, 1]}
    rests_on: tape/verify/compare-one
    steps:
      - {do: protect, with: {w: not $w}}
      - do: put
      - do: put
      - do: back
      - {do: protect, with: {w: $w, r: not $w}}
      - {do: blocks, with: {size: 512, with_crc: $w}}
      - send: verifying
        with: {object: address, bytcmp: 1, length: length($blocks)}
        data: $blocks
        expect:
          allow: good
          or_skip: 05/24/00
          instead: &unsure {if: $cdb == 16, reply: [05/xx/xx, xx/14/xx, xx/3B/xx], breaks: ssc/explicit-accepted}
      # Other data, with a CRC that is right for it.
      - let: {at: 1}
      - {do: blocks, with: {size: 512, with_crc: $w, salt: 1}}
      - send: verifying
        with: {object: address, bytcmp: 1, length: length($blocks)}
        data: $blocks
        expect: [{except: good, tests: ssc/verify-compare}, {allow: 0E/1D/00, tests: ssc/miscompare-sense}]

  - id: medium
    title: Protected blocks pass a VERIFY without data
    tests: ssc/lbp-verify-length
    matrix: {r: [0, 1]}
    rests_on: tape/verify/blocks
    steps:
      - {do: protect, with: {r: $r}}
      - do: put
      - do: back
      - send: verifying
        with: {object: address, length: 516}
        expect: {any_of: [{allow: good}, {allow: 00/00/00, ili: 1, residue: 4}]}
      - when: not reply.good
        steps:
          - do: back
          - {send: verifying, with: {object: address, length: 512}, expect: good}

  - id: to-end
    title: A protected tape passes a VERIFY to its end
    tests: ssc/verify-to-end
    rests_on: tape/verify/to-end
    steps:
      - do: protect
      - do: sample
      - send: verifying
        with: {object: address, vte: 1}
        expect: {allow: good, or_skip: 05/24/00, instead: *unsure}
      - {do: in_sample, with: {object: 11}}

  - id: vlbpm
    title: VLBPM objects to no block that has the page's method
    tests: ssc/lbp-verify-method
    matrix: {form: [6], written: [same, other, none]}
    rests_on: tape/verify/to-end
    steps:
      - do: protect
      - {when: $written == other, do: protect, with: {code: 3 - $code, crc: "if($code == 1, crc32c, reed_solomon)"}}
      - {when: $written == none, do: protect, with: {code: 0}}
      - do: put
      - do: back
      - do: protect
      - send: verifying
        with: {vte: 1, vlbpm: 1}
        expect:
          - {when: $written == same, allow: good, or_skip: 05/24/00}
          - {when: $written != same, allow: [good, xx/10/05], or_skip: 05/24/00}
