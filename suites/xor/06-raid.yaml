# What an array controller does with the XOR commands, on a stripe of three disks: the target and `peer` hold data, and
# `parity` holds their XOR. What one disk returns goes on to the next, as it would in the controller.
# Type 2 is left out, since it lets no XDWRITE carry PI.
version: 1
suite: xor/raid
device: disk
standard: [sbc3, sbc4]

defaults:
  tests: [xor/result, xor/medium, xor/result-pi, xor/medium-pi]
  rests_on: [disk/path/read, disk/path/write]
  roles: [peer, parity]
  matrix:
    type: [0, 1, 3]
    intervals: [one, many]
    cmd: xor_exchanges
  format: {type: $type, intervals: $intervals}
  let: {with_pi: type > 0, xpwrite: "if(size($cmd) == 10, xpwrite10, xpwrite32)"}
  requires: {that: implements($cmd), else: the disk does not implement the command}
  steps:
    - let: {lba: scratch + 16}
    - make: own
      with: {lba: $lba, blocks: 4}
    - make: other
      with: {lba: $lba, blocks: 4}
      pi: {app_tag: 7C35h}
    - do: join
      with: {data: $own}
    - {via: peer, do: join, with: {data: $other}}
    - {via: parity, do: join, with: {data: $own ^ $other}}

procedures:
  join:
    params: {data: ~}
    steps:
      - do: xor-modes
      - requires: {that: type == 0 or control.ato, else: the tags of a stripe add up only with ATO=1}
      - do: xor-put
        with: {lba: $lba, data: $data}

  read:
    # Parity has no valid tags, so nothing is checked.
    steps:
      - send: if(type > 0, pi_read, if($lba > FFFFFFF0h, read16, read10))
        with: {lba: $lba, blocks: 4, protect: "if(type > 0, 3, 0)"}
        as: blocks_read

  xor-with:
    # The guard of an XOR is true for its data, so code 100b can check it.
    params: {old: ~, new: ~}
    steps:
      - do: xor-exchange
        with: {cmd: $cmd, lba: $lba, old: $old, new: $new, code: "if(type > 0, 4, 0)", xorpinfo: $with_pi, disable_write: 1}
      - requires: {that: $result == $old ^ $new, else: the result is wrong}

cases:
  - id: update-write
    title: After each of two update writes, the parity is that of the new data
    steps:
      - let: {current: $own}
      - each: {app_tag: [3C69h, 0F96h]}
        steps:
          - make: new
            with: {lba: $lba, blocks: 4}
            pi: {app_tag: $app_tag}
          - do: xor-exchange
            with: {cmd: $cmd, lba: $lba, old: $current, new: $new, code: $with_pi, xorpinfo: $with_pi}
          - requires: {that: $result == $current ^ $new, else: the result is wrong}
          - {via: parity, do: xor-update, with: {cmd: $xpwrite, lba: $lba, data: $result}}
          - {do: xor-holds, with: {lba: $lba, data: $new}}
          - {via: parity, do: xor-holds, with: {lba: $lba, data: $new ^ $other}}
          - let: {current: $new}

  - id: regenerate
    title: The blocks of a lost disk are regenerated with their PI, and the target keeps its own
    steps:
      - {via: parity, do: read}
      - do: xor-with
        with: {old: $own, new: $blocks_read}
      - check: {that: $result == $other, else: the result is not what the lost disk held}
        tests: xor/result-pi
      - {do: xor-holds, with: {lba: $lba, data: $own}}

  - id: rebuild
    title: The target is rebuilt from the other two, by WRITE and by XPWRITE, and its PI then passes every check
    steps:
      - {via: parity, do: read}
      - via: peer
        do: xor-with
        with: {old: $other, new: $blocks_read}
      - send: if(type > 0, pi_write, if($lba > FFFFFFF0h, write16, write10))
        with: {lba: $lba, blocks: 4, protect: $with_pi}
        data: $result
        expect: {allow: good, tests: xor/result-pi}
      - {do: xor-holds, with: {lba: $lba, data: $own}}
      - {do: xor-put, with: {lba: $lba, data: $blocks_read}}
      - {via: peer, do: read}
      - {do: xor-update, with: {cmd: $xpwrite, lba: $lba, data: $blocks_read}}
      - {do: xor-holds, with: {lba: $lba, data: $own}}
      - when: type > 0
        send: pi_read
        with: {lba: $lba, blocks: 4, protect: 1}
        expect: {allow: good, tests: xor/medium-pi}
