# PI after the commands that rewrite blocks with no data from the initiator. Each is sent only to a disk that lists it,
# since no probe of them is harmless. SANITIZE takes as long as a format, so it is tested under one type.
version: 1
suite: disk/erase
device: disk
standard: [sbc3, sbc4]

define:
  is_lowest_type: $type == if(supports(1), 1, if(supports(2), 2, 3))
  erases: [sanitize_block_erase, sanitize_crypto_erase]

defaults:
  matrix:
    type: [1, 2, 3]
    intervals: [one]
  format: {type: $type, intervals: $intervals}
  rests_on: [disk/path/read, disk/path/write]
  mode: {control.ato: ato_on, control.dpicz: dpicz_off, control.rwwp: rwwp_off, control.atmpe: 0}

procedures:
  keeps-type:
    steps:
      - check: {that: $type_after == $type, else: SANITIZE has changed the protection type}
        tests: sbc/sanitize-format

  format-again:
    # Without certification, if the disk allows that.
    steps:
      - let: {fmtpinfo: "min($type + 1, 3)", pfu: $type == 3}
      - {send: format_unit, with: {fmtpinfo: $fmtpinfo, pfu: $pfu, fov: 1, dcrt: 1, stpf: 1}, expect: any}
      - {when: not reply.good, send: format_unit, with: {fmtpinfo: $fmtpinfo, pfu: $pfu}, expect: any}
      - when: not reply.good
        send: format_unit
        with: {fmtpinfo: $fmtpinfo, pfu: $pfu, immed: 0}
        timeout: 288000
        expect: {table: sbc/fmtpinfo}
      - wait: ready

cases:
  - id: zero-token
    title: The zero token leaves zeros that pass every check, and no PI of the blocks before
    tests: sbc/zero-token
    matrix: {intervals: [one, many]}
    requires: {that: listed(write_zero_token), else: the disk does not list WRITE USING TOKEN}
    steps:
      - {do: plant, with: {lba: here, blocks: 5, field: guard, block: middle}}
      # A copy manager need not take this token.
      - send: write_zero_token
        with: {lba: here + 1, blocks: 3}
        expect: {allow: good, or_skip: [05/23/xx, 05/26/xx, 05/24/00], tests: spc/valid-command}
      - send: pi_read
        with: {lba: here + 1, blocks: 3, protect: 3}
        expect:
          data: fill(3 * block_length, 0)
          pi: {guard: [FFFFh, 0], app_tag: FFFFh, ref_tag: FFFFFFFFh, ref_step: 0}
      - each: {n: [0, 4]}
        steps: [{do: holds, with: {lba: here + $n, data: "part($planted, $n * block_length, block_length)"}}]

  - id: overwrite
    title: A sanitize overwrite keeps the type, and leaves its pattern with all PI bytes FFh
    opt_in: sanitize
    tests: [sbc/sanitize-overwrite, sbc/sanitize-format]
    matrix: {invert: [0, 1]}
    requires:
      - {that: listed(sanitize_overwrite), else: the disk does not list this form of SANITIZE}
      - &one_type {that: is_lowest_type, else: SANITIZE is tested under the disk's lowest type}
    steps:
      - {do: plant, with: {lba: here, blocks: 2}}
      # With INVERT, the first of two passes writes PI of zeros.
      - send: sanitize_overwrite
        with: {invert: $invert, passes: 1 + $invert, pattern: C35A0F96h}
        expect: &accepted {allow: good, or_skip: [05/24/00, 05/26/00], tests: spc/valid-command}
      - wait: ready
      - let: {type_after: type}
      - do: keeps-type
      - each: {at: {first: 0, written: here, last: last_lba - 1}}
        steps:
          - send: pi_read
            with: {lba: $at, blocks: 2, protect: 3}
            expect:
              - {allow: good}
              # A thin disk may have unmapped its blocks.
              - when: provisioning.lbprz or not capacity.lbpme
                pi: {guard: [FFFFh, guard_if_unmapped], app_tag: FFFFh, ref_tag: FFFFFFFFh, ref_step: 0}
              - {when: block_length % 4 == 0 and not capacity.lbpme, data: "repeat(hex('c3 5a 0f 96'), block_length / 2)"}

  - id: erase
    title: An erase keeps the type, and a check of the PI that it leaves fails in the usual way
    opt_in: sanitize
    tests: [sbc/sanitize-erase, sbc/sanitize-format]
    requires:
      - {that: listed(sanitize_block_erase) or listed(sanitize_crypto_erase), else: the disk does not list this form of SANITIZE}
      - *one_type
    steps:
      - let: {erased: 0, type_after: type, wrong_key: 0}
      - each: {cmd: erases}
        steps:
          - when: listed($cmd) and $type_after == $type
            steps:
              - {do: plant, with: {lba: here, blocks: 1}}
              - {send: $cmd, expect: {allow: [good, 05/24/00], tests: spc/valid-command}}
              - when: reply.good
                steps:
                  - let: {erased: 1}
                  - wait: ready
                  - let: {type_after: type}
                  # A disk may fail any read until the block is written again.
                  - {send: pi_read, with: {lba: here, blocks: 1, protect: 1}, expect: any}
                  - let: {wrong_key: $wrong_key or (reply.asc == 10h and reply.key != 0Bh)}
      - requires: {that: $erased, else: the disk refuses this form of SANITIZE}
      # The PI is undefined now, so the disk is formatted before anything is scored.
      - do: format-again
      - do: keeps-type
      - check: {that: not $wrong_key, else: a failed check of PI had another sense key than ABORTED COMMAND}
