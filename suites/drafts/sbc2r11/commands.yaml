# Each third-party command between the target and one other disk.
version: 1
suite: drafts/sbc2r11/commands
device: disk
standard: sbc2r11

defaults:
  format: {type: 0}
  roles: [parity]
  steps:
    - do: draft-modes
    - {via: parity, do: draft-modes}

define:
  places:
    short: {lba: scratch + 9, other_lba: scratch + 3, blocks: 3}
    one-block: {lba: scratch + 9, other_lba: scratch + 9, blocks: 1}
    last-lba: {lba: last_lba - 2, other_lba: scratch + 3, blocks: 3}
    own-across-2p32: {lba: (1 << 32) - 2, other_lba: scratch + 3, blocks: 4}
    other-above-2p32: {lba: scratch + 9, other_lba: (1 << 32) + 5, blocks: 3}
  # More blocks than one secondary command may move, with a remainder.
  split_length: min(longest, 2 * xor_control.max_rebuild_transfer + 5)
  came_with_pi: reply.good and reply.length == 3 * protected_length
  size_limit: if(is($cmd, regenerate), xor_control.max_regenerate, xor_control.max_xor_write)

procedures:
  works:
    params: {disable_write: 0}
    steps:
      - {do: ready, with: {lba: $lba, other_lba: $other_lba, blocks: $blocks}}
      - {do: go, with: {disable_write: $disable_write}}
      - {do: done, with: {disable_write: $disable_write}}

cases:
  - id: update-write
    title: XDWRITE EXTENDED updates the parity disk, and its own medium unless DISABLE WRITE is set
    tests: sbc2r11/update-write
    matrix:
      cmd: xdwrite_extendeds
      place: places
      disable_write: [0, 1]
    where: &reachable "size($cmd) > 16 or $place in [short, 'one-block', 'last-lba']"
    steps:
      - {do: works, with: {disable_write: $disable_write}}

  - id: mirror
    title: REBUILD from one source copies it
    tests: sbc2r11/rebuild
    matrix: {cmd: rebuilds, place: places}
    where: *reachable
    steps:
      - do: works

  - id: regenerate
    title: REGENERATE from one source gives its XOR with the disk's own blocks, which stay as they are
    tests: sbc2r11/regenerate
    matrix: {cmd: regenerates, place: places}
    where: *reachable
    steps:
      - do: works
      - do: not-done

  - id: regenerate-part
    title: XDREAD fetches a part of what REGENERATE has made
    tests: sbc2r11/regenerate
    matrix:
      cmd: regenerates
      piece: {head: {from: 0, count_of: 1}, inside: {from: 1, count_of: 2}, tail: {from: 3, count_of: 1}}
    steps:
      - {do: ready, with: {lba: scratch + 2, blocks: 4}}
      - do: go
      - do: outcome
        with: {cmd: $cmd, lba: $at + $from, data: "part($old ^ $other, $from * block_length, $count_of * block_length)"}
    finally:
      - each: {block: 4}
        steps:
          - {send: xdread10, with: {lba: scratch + 2 + $block, blocks: 1}}

  - id: long-rebuild
    title: MAXIMUM REBUILD TRANSFER SIZE does not limit the length of a rebuild
    tests: sbc2r11/rebuild
    matrix: {cmd: rebuilds}
    let: {lba: scratch + 9, other_lba: scratch + 3, blocks: split_length}
    steps:
      - do: works

  - id: port-control
    title: PORT CONTROL may ask for another port only if the disk has one
    tests: sbc2r11/port-control
    matrix:
      cmd: third_parties
      port_control: [1, 2, 3]
    let: {refused: $port_control == 1 and not standard_inquiry.multip}
    steps:
      - {do: ready, with: {lba: scratch + 9, blocks: 2}}
      - do: go
        with: {port_control: $port_control, wants: "if($refused, 'invalid_field', 'good')"}
      - {when: $refused, do: not-done}
      - {when: not $refused, do: done}

  - id: at-size-limit
    title: A command may be as long as the XOR Control mode page says
    tests: sbc2r11/size-accepted
    matrix: &limited {cmd: [xdwrite_extendeds, regenerates]}
    let: {lba: scratch + 9, other_lba: scratch + 3, blocks: "min(size_limit, longest)"}
    requires: {that: size_limit > 0, else: the disk names no limit}
    steps:
      - do: works

  - id: over-size-limit
    title: A command that is longer than the XOR Control mode page allows is refused
    tests: sbc2r11/size-refused
    matrix: *limited
    requires: {that: size_limit > 0 and size_limit < longest, else: the XOR Control mode page sets no limit below the MAXIMUM TRANSFER LENGTH}
    steps:
      - {do: ready, with: {lba: scratch + 9, blocks: size_limit + 1}}
      - {do: go, with: {wants: "'refusal'"}}
      - do: not-done

  - id: pi
    title: Blocks go from disk to disk with their PI
    tests: sbc2r11/pi
    format: {type: 1}
    matrix: {cmd: third_parties}
    steps:
      - set: {control.ato: ato_on}
      - {via: parity, set: {control.ato: ato_on}}
      - {do: ready, with: {lba: scratch + 3, blocks: 3}}
      - {make: old, with: {lba: $at, blocks: 3}, pi: {app_tag: 7C35h}}
      - {make: other, with: {lba: $at, blocks: 3}, pi: {app_tag: 3C69h}}
      - {make: new, with: {lba: $at, blocks: 3}}
      - {send: write10, with: {lba: $at, blocks: 3, protect: 3}, data: $old, expect: good}
      - {via: parity, send: write10, with: {lba: $at, blocks: 3, protect: 3}, data: $other, expect: good}
      - {do: go, with: {code: "if(is($cmd, xdwrite_extended), 3, 0)"}}
      - when: is($cmd, rebuild)
        send: read10
        with: &unchecked {lba: $at, blocks: 3, protect: 3}
        expect:
          - {when: came_with_pi, data: $other, tests: sbc2r11/rebuild}
          - {data: $other, pi: &kept {guard: same, app_tag: "if(control.ato and of(first, control.ato) and of(parity, control.ato), same, any)", ref_tag: same}}
      - when: is($cmd, regenerate)
        send: if(size($cmd) == 16, xdread10, xdread32)
        with: {lba: $at, blocks: 3, xorpinfo: 1}
        expect:
          - {when: came_with_pi, data: $other ^ $old, tests: sbc2r11/regenerate}
          - {data: $other ^ $old, pi: *kept}
      - when: is($cmd, xdwrite_extended)
        via: parity
        send: read10
        with: *unchecked
        expect:
          - {when: came_with_pi, data: $other ^ $old ^ $new, tests: sbc2r11/update-write}
          - {data: $other ^ $old ^ $new, pi: *kept}

  - id: bad-pi
    title: XDWRITE EXTENDED checks its data-out buffer as WRITE does
    tests: sbc2r11/pi
    format: {type: 1}
    matrix: {cmd: xdwrite_extendeds}
    requires: {that: grd_chk, else: the disk checks no guard}
    steps:
      - {do: ready, with: {lba: scratch + 3, blocks: 3}}
      - {make: new, with: {lba: $at, blocks: 3}, corrupt: {block: last, field: guard}}
      - {do: go, with: {code: 1, wants: "'bad_guard'"}}
