# What ORWRITE does with the blocks that it finds. The checks of its buffer are in disk/write.
version: 1
suite: disk/orwrite
device: disk
standard: [sbc3, sbc4]

defaults:
  matrix:
    type: [1, 2, 3]
    intervals: [one, many]
  format: {type: $type, intervals: $intervals}
  rests_on: [disk/path/read, disk/path/write]
  mode: {control.ato: ato_on, control.dpicz: dpicz_off, control.rwwp: rwwp_off, control.atmpe: 0}

cases:
  - id: policy
    title: No earlier user has chosen a policy under which the disk drops ORWRITE
    tests: spc/valid-command
    matrix: {type: [0, 1, 2, 3]}
    steps:
      - {do: orwrite-counts, with: {cmd: orwrite32}}
      - send: test_unit_ready

  - id: bad-medium
    title: The blocks on the medium are checked as ORPROTECT says
    tests: [sbc/read-guard, sbc/read-ref-tag, sbc/read-unchecked, sbc/dpicz]
    matrix:
      cmd: orwrites
      code: [0, 1, 2, 3, 4, 5]
      field: pi_fields
      at: {first: {block: first, dpicz: dpicz_off}, last: {block: last, dpicz: dpicz_off}, dpicz: {block: middle, dpicz: 1}}
    where: [takes_code, $code < 2 or $block != middle]
    mode: {control.dpicz: $dpicz}
    requires: &takes_plain {that: $code > 0 or not rwwp_off, else: RWWP cannot be cleared}
    steps:
      - {do: orwrite-counts, with: {cmd: $cmd}}
      - do: plant
        with: {lba: here, blocks: 4, field: $field, block: $block}
      - send: $cmd
        with: {lba: here, blocks: 4, protect: $code}
        expect: {table: sbc/rdprotect, given: {field: $field}, or_skip: 05/2C/0C}

  - id: result
    title: The data is ORed, the guard is that of the result, and the tags come from the buffer
    tests: sbc/orwrite
    matrix:
      cmd: orwrites
      code: [0, 1, 2, 3, 4, 5]
    where: takes_code
    requires: *takes_plain
    # Where the code checks no tag, those of the medium differ from those of the buffer in both directions.
    let: {free: "$code in [3, 4]"}
    steps:
      - {do: orwrite-counts, with: {cmd: $cmd}}
      - do: plant
        with: {lba: here, blocks: 3, app_tag: "if($free, 0F0Fh, 12ABh)", ref_tag: "if($free, 0F0F0F0Fh, here * intervals)"}
      - send: $cmd
        with: {lba: here, blocks: 3, protect: $code}
        as: sent
        expect: {table: sbc/wrprotect, or_skip: 05/2C/0C}
      - send: pi_read
        with: {lba: here, blocks: 3, protect: 3}
        expect:
          data: $sent | $planted
          pi:
            guard: crc
            app_tag: if(control.ato, if($code, 12ABh, FFFFh), any)
            ref_tag: if(type == 1 or ($code and control.ato), here * intervals, any)

  - id: generation
    title: ORWRITE (32) with a generation that the disk does not have is refused
    tests: sbc/orwrite-generation
    matrix: {type: [1, 3], intervals: [one]}
    steps:
      - let: {found_policy: 7}
      - do: plant
        with: {lba: here, blocks: 1}
      - send: orwrite32
        with: &stranger {lba: here, blocks: 1, protect: 3, expected_generation: 5A5A5A5Ah}
        expect: [good, 05/2C/0C]
      # Policy 3h carries out such a command and 5h drops it. Either gives way to 7h for the rest of the case.
      - when: reply.good
        steps:
          - {send: pi_read, with: {lba: here, blocks: 1, protect: 3}, expect: {allow: good, tests: sbc/read-unchecked}}
          - let: {lenient_policy: "if(user(reply.data) == user($planted), 5, 3)"}
          - send: orwrite32
            with: {lba: here, blocks: 1, protect: 3, bmop: 1, previous_generation_processing: 7}
            expect: {allow: good, or_skip: [05/2C/0C, 05/24/00]}
          - let: {found_policy: $lenient_policy}
          - {do: store, with: {lba: here, data: $planted}}
          - {send: orwrite32, with: *stranger, expect: 05/2C/0C}
      - send: orwrite32
        with: {<<: *stranger, bmop: 1, previous_generation_processing: 7}
        expect: [05/2C/0C, 05/24/00]
      - do: holds
        with: {lba: here, data: $planted}
    finally:
      - when: $found_policy != 7
        send: orwrite32
        with: {lba: here, blocks: 1, protect: 3, bmop: 1, previous_generation_processing: $found_policy}
