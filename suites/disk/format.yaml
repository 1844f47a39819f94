# FORMAT UNIT. It takes hours on a real drive, so each accepted cell of the table is tested by the one format that the
# run needs anyway, and the options (long header, pattern, IMMED) are spread over those formats.
version: 1
suite: disk/format
device: disk
standard: [sbc3, sbc4]

define:
  pattern: hex('c3 5a 0f 96')
  # The descriptor of a pattern that is repeated through each block.
  pattern_descriptor: join(hex('00 01 00 04'), pattern)
  knows_its_types: has(extended_inquiry) and supports(type) and (spt != 6 or supports(1) or supports(2) or supports(3))
  selections:
    0: {fmtpinfo: 0, pfu: 0}
    1: {fmtpinfo: 2, pfu: 0}
    2: {fmtpinfo: 3, pfu: 0}
    3: {fmtpinfo: 3, pfu: 1}

procedures:
  format:
    # Certifying the medium doubles the time, so the first tries turn it off. That, IMMED and the pattern are options
    # that a disk may lack, so each refusal is followed by a plainer try. With FOV, some disks demand STPF.
    params: {cmd: ~, exponent: 0}
    steps:
      - let: {accepted: 0, patterned: 0, fast: wants_fast_format}
      # FFMT=10b is not used, because a disk may then fail each read of an unwritten block.
      - when: $fast
        steps:
          - send: $cmd
            with: {fmtpinfo: $fmtpinfo, pfu: $pfu, exponent: $exponent, ffmt: 1}
            expect:
              - {when: reply.good, table: sbc/fmtpinfo}
              - {when: not reply.good, allow: [05/24/00, 05/24/09, 05/26/00]}
          - let: {accepted: reply.good, fast: reply.good}
      - each:
          try:
            pattern-uncertified: {pattern: 1, fov: 1, dcrt: 1}
            pattern: {pattern: 1, fov: 1, dcrt: 0}
            uncertified: {pattern: 0, fov: 1, dcrt: 1}
            immed: {pattern: 0, fov: 0, dcrt: 0}
        steps:
          - when: not $accepted and ($wants_pattern or not $pattern)
            steps:
              - let: {patterned: $pattern}
              - send: $cmd
                with: {fmtpinfo: $fmtpinfo, pfu: $pfu, exponent: $exponent, fov: $fov, dcrt: $dcrt, stpf: $dcrt, ip: $pattern}
                data: if($pattern, pattern_descriptor, hex(''))
                expect:
                  - {when: reply.good, table: sbc/fmtpinfo}
                  - {when: not reply.good, allow: [05/24/00, 05/26/00]}
              - let: {accepted: reply.good}
      - when: not $accepted
        steps:
          - let: {patterned: 0}
          - send: $cmd
            with: {fmtpinfo: $fmtpinfo, pfu: $pfu, exponent: $exponent, immed: 0}
            timeout: 288000
            expect:
              - {when: reply.good or ($type > 0 and $exponent == 0), table: sbc/fmtpinfo}
              # A disk need not offer this exponent or the long header, nor take a parameter list for a plain format.
              - {when: not reply.good and $exponent > 0, allow: good, or_skip: [05/24/00, 05/26/00]}
              - {when: not reply.good and $type == 0, allow: [05/24/00, 05/26/00]}
          - when: not reply.good
            send: format_unit_bare
            timeout: 288000
            expect: {table: sbc/fmtpinfo, or_skip: "05/24/00"}

  read-format:
    # The command is sent once more as a step, so that a report shows it.
    steps:
      - wait: ready
      - {when: implements(read_capacity16), send: read_capacity16, expect: any}

  read-unwritten:
    # A fast format leaves any data and any PI. A read may fail the checks that its code asks for, and no others.
    params: {lba: ~}
    steps:
      - when: type > 0 and implements(pi_read)
        each:
          code:
            0: {guard: 1, tags: 1}
            2: {guard: 0, tags: 1}
            3: {guard: 0, tags: 0}
            4: {guard: 1, tags: 0}
        steps:
          - {send: pi_read, with: {lba: $lba, blocks: 2, protect: $code}, expect: any}
          - check:
              that: reply.asc != 10h or (reply.key == 0Bh and if(reply.ascq == 1, $guard, $tags))
              else: an unwritten block fails a check that the protect code does not ask for
            tests: sbc/fast-format

  before-refusal:
    steps:
      - let: {type_before: type, exponent_before: exponent}
      - do: mark
        with: {lba: scratch + 2, blocks: 2}

  still-the-same:
    steps:
      - do: read-format
      - check:
          that: type == $type_before and exponent == $exponent_before
          else: the refused FORMAT UNIT has changed the format
        tests: sbc/refused-unchanged
      - do: unchanged
        with: {lba: scratch + 2}

cases:
  - id: accepted
    title: Each supported type is entered, is reported, and leaves all PI bytes FFh
    tests: [sbc/format-accepted, sbc/format-pi]
    matrix:
      type: selections
      intervals: [one, many]
    enters: {type: $type, intervals: $intervals}
    let:
      wanted: if($intervals == many, wanted_exponent, 0)
      # Type 1 gets the pattern on a disk that has no other type, so that every disk with PI is tried with one.
      wants_pattern: if($type == 1, not supports(2) and not supports(3), $type > 1 and ($type == 3) != ($intervals == many) or ($type == 2 and not supports(3) and not p_i_i_sup))
    requires:
      - {that: supports($type), else: the disk does not support this type}
      - {that: $intervals == one or p_i_i_sup, else: the disk has no protection intervals (P_I_I_SUP=0)}
      - {that: $intervals == one or wanted_block_length % (2 << $wanted) == 0, else: the block length gives no even intervals}
    steps:
      - let: {length_before: "if(mode_header.block_length, mode_header.block_length, block_length)", changes: type != $type or exponent != $wanted or block_length != wanted_block_length}
      # Stale PI shows only where there was some. A disk without a format takes no write, which is no fault.
      - when: type in [1, 2, 3] and block_length > 0 and not control.rwwp
        send: write10
        with: {lba: "min(scratch + 3, FFFFFFF0h)", blocks: "if(scratch < FFFFFF00h, 2, 0)"}
        expect: any
      # A target may refuse a second login, so only the format with the fewest cases behind it tries one.
      - when: $type == 0 and $changes and second_nexus
        steps: [{via: second, send: test_unit_ready, expect: [good, 03/31/xx, 02/31/xx]}]
      - do: format
        with: {cmd: "if($intervals == many, format_unit_long, format_unit)", exponent: $wanted}
    afterwards:
      - each: {cmd: [inquiry, report_luns, request_sense]}
        steps:
          - send: $cmd
            expect: {allow: good, tests: sbc/format-in-progress}
      - let:
          # A unit attention comes before the state of the format.
          sense_told: >-
            length(reply.data) >= 14 and
            if(number(reply.data, 0, 1) & 2, number(reply.data, 1, 3) & 0FFFFFh == 020404h or number(reply.data, 1, 1) & 0Fh == 6,
            (number(reply.data, 2, 1) & 0Fh == 2 and number(reply.data, 12, 2) == 0404h) or number(reply.data, 2, 1) & 0Fh == 6)
      - send: read10
        with: {lba: 0, blocks: 1}
        expect: any
      # The format may have ended at any moment, but if it is still running now, it was running then.
      - let: {read_was_refused: reply.key == 2 and reply.asc == 4 and reply.ascq == 4}
      - send: test_unit_ready
        expect: {allow: [good, 02/04/xx, 06/xx/xx], tests: sbc/format-in-progress}
      - check:
          - that: $read_was_refused or not (reply.key == 2 and reply.asc == 4 and reply.ascq == 4)
            else: a READ during the format did not end with 02/04/04
          - that: $sense_told or not (reply.key == 2 and reply.asc == 4 and reply.ascq == 4)
            else: REQUEST SENSE during the format did not return 02/04/04
        tests: sbc/format-in-progress
      - do: read-format
      - check:
          - that: $type == 0 or (capacity.p_type == $type - 1 and capacity.prot_en == 1)
            else: &other_type READ CAPACITY (16) does not report the type that was asked for
          - {that: type == $type, else: *other_type}
          - {that: exponent == $wanted, else: READ CAPACITY (16) does not report the exponent that was asked for}
      - when: second_is_open
        via: second
        send: test_unit_ready
        expect: {allow: unit attention, tests: sbc/format-attention}
      - check: {that: "$length_before in [0, block_length]", else: the block length is not that of the block descriptor}
        tests: sbc/format-pi
      - when: $fast
        each: {at: &ends {first: 0, written: scratch + 3, last: last_lba - 1}}
        steps: [{do: read-unwritten, with: {lba: $at}}]
      - when: not $fast
        each: {at: *ends}
        steps:
          - send: if($at > FFFFFFF0h, read16, read10)
            with: {lba: $at, blocks: 2}
            expect:
              - {when: $patterned or provisioning.lbprz or not capacity.lbpme, allow: good, tests: sbc/format-pi}
              # Self-encrypting drives unmap every block, and return scrambled PI for it.
              - {when: capacity.lbpme and not provisioning.lbprz and not $patterned, allow: [good, 0B/10/xx], tests: sbc/format-pi}
              - when: reply.key == 0Bh and reply.asc == 10h
                tests: sbc/unmapped-pi-unspecified
                that: {that: 0, else: a block that the format has left unmapped fails its check}
              - {when: $patterned and block_length % 4 == 0, data: "repeat(pattern, block_length / 2)", tests: sbc/format-pattern}
          - when: type > 0 and implements(pi_read)
            send: pi_read
            with: {lba: $at, blocks: 2, protect: 3}
            expect:
              - {allow: any}
              # A path that drops PI has a finding of its own. A thin disk leaves its blocks unmapped.
              - when: reply.good and reply.length == 2 * protected_length and (provisioning.lbprz or not capacity.lbpme)
                pi: {guard: [FFFFh, guard_if_unmapped], app_tag: FFFFh, ref_tag: FFFFFFFFh, ref_step: 0}
                tests: sbc/format-pi

  - id: refused
    title: Each other cell of the table is refused, and the type and the data stay
    tests: [sbc/format-refused, sbc/refused-unchanged]
    matrix:
      type: [0, 1, 2, 3]
      header: {short: format_unit, long: format_unit_long}
      fmtpinfo: [0, 1, 2, 3]
      pfu: [0, 1, 2, 3, 4, 5, 6, 7]
    where: $fmtpinfo > 0 or $pfu > 0
    format: {type: $type}
    let:
      selects: if($fmtpinfo == 2 and $pfu == 0, 1, if($fmtpinfo == 3 and $pfu < 2, 2 + $pfu, 0))
    requires:
      - {that: not $selects or not supports($selects), else: "the disk supports the type that these values select, so disk/format/accepted tests them"}
      - {that: not $selects or not protect or knows_its_types, else: the disk does not say which types it supports}
    steps:
      - do: before-refusal
      - send: $header
        with: {fmtpinfo: $fmtpinfo, pfu: $pfu}
        expect:
          - {when: protect and not cdb.longlist, table: sbc/fmtpinfo}
          # The long header is optional, and a disk without PI may take no parameter list at all.
          - {when: cdb.longlist or not protect, table: sbc/fmtpinfo, or_skip: 05/24/00}
      - do: still-the-same

  - id: bad-header
    title: A header that no disk may take is refused, and the type and the data stay
    tests: [sbc/format-header, sbc/refused-unchanged]
    matrix:
      to: selections
      fault:
        exponent-1: {exponent: 1, p_i_information: 0, flags: 0}
        exponent-15: {exponent: 15, p_i_information: 0, flags: 0}
        odd-interval: {exponent: odd, p_i_information: 0, flags: 0}
        split-interval: {exponent: split, p_i_information: 0, flags: 0}
        information-1: {exponent: 0, p_i_information: 1, flags: 0}
        information-8: {exponent: 0, p_i_information: 8, flags: 0}
        dpry-without-fov: {exponent: 0, p_i_information: 0, flags: 8}
        dcrt-without-fov: {exponent: 0, p_i_information: 0, flags: 4}
        stpf-without-fov: {exponent: 0, p_i_information: 0, flags: 2}
        ip-without-fov: {exponent: 0, p_i_information: 0, flags: 1}
    where: $to < 2 or $exponent != 1
    requires:
      - {that: protect and supports($to), else: the disk does not support this type}
      - that: $flags or p_i_i_sup or (sbc4 and ($to < 2 or $exponent == 0))
        else: a disk with P_I_I_SUP=0 may ignore the byte with the interval exponent
      - {that: block_length < 1 << 15, else: the blocks are so long that each exponent may be legal}
    steps:
      - let: {twos: 0}
      - each: {round: 15}
        steps: [{when: block_length % (2 << $twos) == 0, let: {twos: $twos + 1}}]
      - let: {sent: "if($exponent == odd, $twos, if($exponent == split, $twos + 1, $exponent))"}
      - requires: {that: $sent > 0 or $exponent == 0, else: the block length leaves no illegal exponent of this kind}
      - do: before-refusal
      - send: if($flags, format_unit, format_unit_long)
        with:
          fmtpinfo: $fmtpinfo
          pfu: $pfu
          exponent: $sent
          p_i_information: $p_i_information
          dpry: $flags >> 3 & 1
          dcrt: $flags >> 2 & 1
          stpf: $flags >> 1 & 1
          ip: $flags & 1
        data: if($flags & 1, pattern_descriptor, hex(''))
        expect:
          - {when: not cdb.longlist, allow: 05/26/00}
          - {when: cdb.longlist, allow: 05/26/00, or_skip: 05/24/00}
      - do: still-the-same

  - id: no-intervals
    title: A disk without protection intervals refuses an exponent
    tests: sbc/format-no-intervals
    matrix: {to: selections}
    where: $to > 1
    requires:
      - {that: supports($to), else: the disk does not support this type}
      - {that: not p_i_i_sup, else: the disk has protection intervals}
    steps:
      - do: before-refusal
      - send: format_unit_long
        with: {fmtpinfo: $fmtpinfo, pfu: $pfu, exponent: 1}
        expect: {allow: 05/26/00, or_skip: 05/24/00}
      - do: still-the-same

  - id: no-parameter-list
    title: A type cannot be chosen without a parameter list
    tests: sbc/format-needs-list
    matrix: {fmtpinfo: [2, 3]}
    # After one stray format no illegal one is sent any more, so the cases that can fail a disk come first.
    rests_on: [disk/format/refused, disk/format/bad-header]
    requires:
      - {that: sbc4 and protect, else: a disk from before SBC-4 may accept this FORMAT UNIT and erase the medium}
    steps:
      - do: before-refusal
      - send: format_unit_bare
        with: {fmtpinfo: $fmtpinfo}
        timeout: 288000
        expect: 05/24/00
      - do: still-the-same
