# The XOR Control mode page.
version: 1
suite: xor/page
device: disk
standard: [sbc3, sbc4]

defaults:
  tests: xor/page
  requires: {that: has(xor_control), else: the disk has no XOR Control mode page}
  let: {lba: scratch + 9}

procedures:
  plain:
    # Whether the command moves user data only. Under a protected format XPWRITE cannot.
    steps:
      - do: xor-modes
      - requires: {that: type == 0 or not control.rwwp, else: RWWP=1 cannot be changed}
      - let: {xorpinfo: "type > 0 and is($cmd, xpwrite)"}
      - requires: {that: not $xorpinfo or type != 2, else: under type 2 a disk may refuse XPWRITE}

cases:
  - id: length
    title: The page has its defined length
    steps:
      - check: {that: xor_control.page_length == 16h, else: the PAGE LENGTH is not 16h}

  - id: xordis
    title: XORDIS=1 turns each XOR command off, and XORDIS=0 turns it on again
    tests: xor/xordis
    rests_on: &path [disk/path/read, disk/path/write]
    matrix:
      type: &types [0, 1]
      cmd: [xor_exchanges, xpwrites]
    format: {type: $type}
    steps:
      - do: plain
      - requires: {that: implements($cmd), else: the disk does not implement the command}
      - do: xor-drain
        with: {cmd: $cmd, lba: $lba, blocks: 1}
      - do: mark
        with: {lba: $lba, blocks: 1}
      - set: {xor_control.xordis: 1}
      - send: $cmd
        with: &one {lba: $lba, blocks: 1, xorpinfo: $xorpinfo}
        absent: score
        expect: 05/20/00
      - do: unchanged
        with: {lba: $lba}
      - when: is($cmd, xdwrite)
        send: if(size($cmd) == 10, xdread10, xdread32)
        with: {lba: $lba, blocks: 1}
        absent: score
        expect: 05/20/00
      - set: {xor_control.xordis: 0}
      - send: $cmd
        with: *one
        absent: score
        expect: good
    finally:
      - do: xor-drain
        with: {cmd: $cmd, lba: $lba, blocks: 1}

  - id: write-size
    title: MAXIMUM XOR WRITE SIZE is the most that XDWRITE and XPWRITE take
    rests_on: *path
    matrix:
      type: *types
      cmd: [xdwrites, xpwrites]
    format: {type: $type}
    steps:
      - do: plain
      # Beyond `longest`, a refusal could be for another limit.
      - when: xor_control.max_xor_write >= longest and changeable(xor_control.max_xor_write)
        set: {xor_control.max_xor_write: 4}
        expect: any
      - let: {limit: xor_control.max_xor_write}
      - requires: {that: $limit > 0 and $limit < longest, else: the XOR Control mode page sets no limit below the MAXIMUM TRANSFER LENGTH}
      - send: $cmd
        with: {lba: $lba, blocks: $limit, xorpinfo: $xorpinfo}
        expect: good
      - do: xor-drain
        with: {cmd: $cmd, lba: $lba, blocks: $limit}
      - do: mark
        with: {lba: $lba, blocks: $limit + 1}
      - send: $cmd
        with: {lba: $lba, blocks: $limit + 1, xorpinfo: $xorpinfo}
        expect: illegal request
      - do: unchanged
        with: {lba: $lba}
    finally:
      - do: xor-drain
        with: {cmd: $cmd, lba: $lba, blocks: xor_control.max_xor_write + 1}
