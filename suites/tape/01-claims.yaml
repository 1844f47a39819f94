# What a drive says of itself. Nothing here moves the tape or changes a mode, so it needs no consent.
version: 1
suite: tape/claims
device: tape
standard: ssc4

cases:
  - id: block-limits
    title: READ BLOCK LIMITS gives a range
    tests: ssc/block-limits
    steps:
      - send: read_block_limits
        expect:
          length: 6
          that:
            - {that: "field(reply.data, limits.minimum) >= 1", else: the smallest block has no bytes}
            - that: >-
                field(reply.data, limits.maximum) == 0 or field(reply.data, limits.maximum) >= field(reply.data,
                limits.minimum)
              else: the maximum is below the minimum

  - id: position-length
    title: Only the extended form of READ POSITION has an allocation length
    tests: ssc/position-length
    matrix: {form: {short: 0, long: 6}}
    steps:
      - {send: read_position, with: {form: $form, allocation_length: 32}, expect: 05/24/00}

  - id: protect
    title: PROTECT, SPT and the mode page agree on logical block protection
    tests: ssc/lbp-claims
    steps:
      - check:
          - that: has_lbp or not standard_inquiry.protect
            else: "PROTECT is set, but no method can be chosen in page 0Ah/F0h"
          - {that: standard_inquiry.protect or not has_lbp, else: "page 0Ah/F0h offers a method, but PROTECT is zero"}
      - when: has_lbp and has(extended_inquiry)
        check: {that: extended_inquiry.spt == 1, else: VPD page 86h does not report SPT 001b}
      - when: has_lbp
        check: {that: has(extended_inquiry), else: the drive has no VPD page 86h}
        tests: ssc/lbp-extended-inquiry

  - id: mode-page
    title: The Control Data Protection page is well formed in each view
    tests: ssc/lbp-page-format
    matrix:
      cmd: [mode_sense6, mode_sense10]
      view: {current: 0, changeable: 1, default: 2}
    let: {page: "if($cmd == mode_sense6, 4 + number(reply.data, 3, 1), 8 + number(reply.data, 6, 2))"}
    # A page without SPF is not found by its subpage code, so the claim alone is reason enough to look.
    requires: {that: has_lbp or standard_inquiry.protect, else: the drive has no logical block protection}
    steps:
      - send: $cmd
        with: {dbd: 1, pc: $view, page_code: 0Ah, subpage_code: F0h}
        expect:
          that:
            - that: "number(reply.data, $page, 2) & 7FFFh == 4AF0h"
              else: "the page does not begin with SPF, 0Ah and F0h"
            - {that: "number(reply.data, $page + 2, 2) >= 4", else: the page is too short for its fields}
            - that: "reply.length >= min(252, $page + 4 + number(reply.data, $page + 2, 2))"
              else: the page is shorter than it says
      - when: $view == 2
        check:
          - {that: "number(reply.data, $page, 1) < 80h", else: PS is set}
          - {that: "number(reply.data, $page + 4, 1) == 0", else: a method is set by default}
        tests: ssc/lbp-not-saved

  - id: flags
    title: The flags that go with a method are changeable
    tests: ssc/lbp-flags
    requires:
      - &lbp {that: has_lbp, else: the drive has no logical block protection}
      - {that: changeable(data_protection), else: the changeable view of the page is malformed}
    steps:
      - check:
          - {that: changeable(data_protection.lbp_w), else: LBP_W is not changeable}
          - {that: changeable(data_protection.lbp_r), else: LBP_R is not changeable}

  - id: methods-page
    title: VPD page B5h has whole descriptors
    tests: ssc/lbp-methods-page
    requires: [*lbp, {that: has(lbp_methods), else: "the drive has no VPD page B5h, which is optional"}]
    steps:
      - let: {next: 8, offered: 0}
      - each: {turn: 256}
        steps:
          - when: $next < length(lbp_methods)
            steps:
              - let: {method: "number(lbp_methods, $next + 1, 1)", offered: $offered or $method != 0}
              - check:
                  - {that: "number(lbp_methods, $next, 1) >= 3", else: a descriptor is too short for its fields}
                  - that: not $method in [1, 2] or number(lbp_methods, $next + 2, 1) & 3Fh == 4
                    else: method 01h or 02h has a length other than 4
              - let: {next: "$next + 1 + number(lbp_methods, $next, 1)"}
      - check:
          - that: $next == 4 + lbp_methods.page_length and $next == length(lbp_methods)
            else: the descriptors do not end with the page
          - {that: $offered, else: the page lists no method}

  - id: policy
    title: VPD page 87h does not call the protection page shared
    tests: ssc/lbp-per-nexus
    requires: [*lbp, {that: has(mode_policy), else: the drive has no VPD page 87h}]
    steps:
      - let: {policy: -1}
      - each: {entry: mode_policy.page_length / 4}
        steps:
          - when: number(mode_policy, 4 + 4 * $entry, 2) & 3FFFh == 0x0AF0
            let: {policy: "number(mode_policy, 6 + 4 * $entry, 1) & 3"}
      - requires: {that: $policy >= 0, else: VPD page 87h does not name the page}
      - check: {that: $policy == 3, else: the policy of page 0Ah/F0h is not per I_T nexus}
