# Names and procedures that the XOR suites share.
version: 1
device: disk

define:
  xdwrites: [xdwrite10, xdwrite32]
  xdreads: [xdread10, xdread32]
  xdwritereads: [xdwriteread10, xdwriteread32]
  xpwrites: [xpwrite10, xpwrite32]
  # The commands that XOR their data-out with the medium, for the initiator to have the result.
  xor_exchanges: [xdwrites, xdwritereads]

  xordis_off: xor_control.xordis and not changeable(xor_control.xordis)
  xor_longest: if(xor_control.max_xor_write, min(longest, xor_control.max_xor_write), longest)
  xor_extents:
    one-block: {lba: scratch + 8, blocks: 1}
    longest: {lba: scratch + 9, blocks: xor_longest}
    last-lba: {lba: last_lba - 2, blocks: 3}
    across-2p32: {lba: (1 << 32) - 2, blocks: 4}
    above-2p32: {lba: (1 << 32) + 5, blocks: 3}

procedures:
  xor-modes:
    steps:
      - set:
          control.ato: ato_on
          control.rwwp: rwwp_off
          control.atmpe: control.atmpe and not changeable(control.atmpe)
          xor_control.xordis: xordis_off
      - requires:
          - {that: not xor_control.xordis, else: XORDIS=1 cannot be changed}
          - {that: type == 0 or not control.atmpe, else: ATMPE=1 cannot be changed}
          - {that: xor_longest >= 5, else: the disk or the scratch range takes no XOR command of 5 blocks}

  xor-drain:
    # Fetches a result that may be waiting, so that it neither fills the buffer nor is taken for a later one.
    params: {cmd: ~, lba: ~, blocks: ~}
    steps:
      - when: is($cmd, xdwrite)
        send: if(size($cmd) == 10, xdread10, xdread32)
        with: {lba: $lba, blocks: $blocks}
        expect: any

  xor-put:
    # Stores blocks with their PI, if they have any.
    params: {lba: ~, data: ~, blocks: length($data) / block_length}
    steps:
      - when: length(wire($data)) > length($data)
        do: store
        with: {lba: $lba, data: $data}
      - when: length(wire($data)) == length($data)
        send: if($lba + $blocks > 1 << 32, write16, write10)
        with: {lba: $lba, blocks: $blocks}
        data: $data

  xor-holds:
    # The medium holds these blocks, with their PI if they have any.
    params: {lba: ~, data: ~, blocks: length($data) / block_length}
    steps:
      - when: length(wire($data)) > length($data)
        send: pi_read
        with: {lba: $lba, blocks: $blocks, protect: 3}
        expect:
          - {when: reply.good and reply.length == length(wire($data)), data: $data, tests: xor/medium}
          - {tests: xor/medium-pi, data: $data, pi: {guard: same, app_tag: kept_app_tag, ref_tag: kept_ref_tag}}
      - when: length(wire($data)) == length($data)
        send: if($lba + $blocks > 1 << 32, read16, read10)
        with: {lba: $lba, blocks: $blocks}
        expect:
          # Under a protected format this read checks PI that the XOR command has made.
          - {allow: good, tests: xor/medium-pi}
          - {data: $data, tests: xor/medium}

  xor-exchange:
    # Sends `new` to blocks that hold `old`, and keeps the XOR that comes back in $result.
    params: {cmd: ~, lba: ~, old: ~, new: ~, code: 0, xorpinfo: 0, disable_write: 0, blocks: length($new) / block_length}
    steps:
      - do: xor-drain
        with: {cmd: $cmd, lba: $lba, blocks: $blocks}
      - when: is($cmd, xdwrite)
        steps:
          - send: $cmd
            with: {lba: $lba, blocks: $blocks, protect: $code, disable_write: $disable_write}
            data: $new
          - send: if(size($cmd) == 10, xdread10, xdread32)
            with: {lba: $lba, blocks: $blocks, xorpinfo: $xorpinfo}
            expect: &result
              - {when: type != 2 or not $xorpinfo, allow: good, tests: xor/accepted}
              - {when: type == 2 and $xorpinfo, allow: good, or_skip: 05/20/00, tests: xor/accepted}
              - {when: reply.good and not $code and not $xorpinfo, data: $old ^ $new, tests: xor/result}
              # Whether PI comes along is not confirmed, so the user data is judged where its place is certain.
              - when: reply.good and $xorpinfo and reply.length == $blocks * protected_length
                data: $old ^ $new
                tests: xor/result
              - when: >-
                  reply.good and $code and not $xorpinfo and reply.length == length($new) and
                  (length($new) == interval_length or part(reply.data, interval_length + 8, 8) != part(user($old ^ $new), interval_length, 8))
                data: $old ^ $new
                tests: xor/result
              - when: reply.good and ($code or $xorpinfo)
                data: $old ^ $new
                pi: {guard: same, app_tag: kept_app_tag, ref_tag: kept_ref_tag}
                tests: xor/result-pi
      - when: is($cmd, xdwriteread)
        send: $cmd
        with: {lba: $lba, blocks: $blocks, protect: $code, xorpinfo: $xorpinfo, disable_write: $disable_write}
        data: $new
        expect: *result
      - let: {result: reply.data}

  xor-update:
    # XPWRITE, with PI if the format has any.
    params: {cmd: ~, lba: ~, data: ~, with_pi: type > 0}
    steps:
      - send: $cmd
        with: {lba: $lba, blocks: length($data) / block_length, xorpinfo: $with_pi}
        data: $data
        expect:
          - {when: type != 2, allow: good, tests: xor/accepted}
          - {when: type == 2, allow: good, or_skip: 05/20/00, tests: xor/accepted}
