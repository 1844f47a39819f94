# Where the expected tags come from: a 32-byte CDB, or the Application Tag mode page.
version: 1
suite: disk/tags
device: disk
standard: [sbc3, sbc4]

defaults:
  matrix:
    type: [1, 2, 3]
    intervals: [one, many]
  format: {type: $type, intervals: $intervals}
  rests_on: [disk/path/read, disk/path/write]
  mode: {control.ato: ato_on, control.dpicz: dpicz_off, control.rwwp: rwwp_off, control.atmpe: 0}

define:
  tagged_commands: [read32, verify32, write32, write_verify32, write_same32]
  # Two ranges that meet in the middle of the four blocks from `here`.
  boundary: here + 2
  ranges: >-
    join(hex('4a 02 00 3c'), fill(12, 0),
    bytes(0, 6), bytes(1111h, 2), bytes(0, 8), bytes(boundary, 8),
    hex('80'), bytes(0, 5), bytes(2222h, 2), bytes($second_start, 8), bytes($end - $second_start, 8))

procedures:
  state:
    # Sends $cmd for two blocks that hold `stored`, with other tags in its CDB. `field` is what that makes wrong.
    params: {field: ~, app_tag: 12ABh, app_mask: FFFFh, ref_tag: ~, stored_ref_tag: $ref_tag, code: 1}
    steps:
      - do: plant
        with: {lba: here, blocks: 2, ref_tag: $stored_ref_tag}
      - send: $cmd
        with: {lba: here, blocks: 2, protect: $code, app_tag: $app_tag, app_mask: $app_mask, ref_tag: $ref_tag}
        data: if(is($cmd, write_same), part($planted, 0, block_length), $planted)
        as: sent
        expect:
          - {when: "is($cmd, read) or is($cmd, verify)", table: sbc/rdprotect, given: &wrong {field: $field, masked: $field == none}}
          - {when: "is($cmd, write) or is($cmd, write_same)", table: sbc/wrprotect, given: *wrong}
      - when: reply.good and (is($cmd, write) or is($cmd, write_same))
        do: stored-by
        with: {lba: here, blocks: 2}

  set-ranges:
    # SBC-4 ends the last range one block early, which looks like a slip, so both readings are tried.
    params: {second_start: boundary}
    steps:
      - let: {end: last_lba + 1}
      - set: {app_tags: ranges}
        expect: {allow: [good, 05/26/00, 05/24/00], tests: sbc/tag-page}
      - when: not reply.good
        steps:
          - let: {end: last_lba}
          - set: {app_tags: ranges}

  use-ranges:
    # Turns the page on, and makes four $blocks from `here` with the tags that it gives them.
    steps:
      - do: set-ranges
      - set: {control.atmpe: 1}
      - {make: low, with: {lba: here, blocks: 2}, pi: {app_tag: 1111h}}
      - {make: high, with: {lba: boundary, blocks: 2}, pi: {app_tag: 2222h}}
      - let: {blocks: "join($low, $high)"}

cases:
  - id: mask
    title: Only the bits that the mask sets are compared, on both sides
    tests: [sbc/tag-mask, sbc/read-app-tag, sbc/write-app-tag]
    matrix:
      type: [2]
      cmd: tagged_commands
      expects:
        other-low-byte: {app_tag: 12CDh, app_mask: FF00h, field: none}
        other-high-byte: {app_tag: 77ABh, app_mask: 00FFh, field: none}
        masked-to-zero: {app_tag: 1200h, app_mask: FF00h, field: none}
        empty-mask: {app_tag: 5554h, app_mask: 0, field: none}
        ones-empty-mask: {app_tag: FFFFh, app_mask: 0, field: none}
        wrong-high-byte: {app_tag: 13ABh, app_mask: FF00h, field: app_tag}
        wrong-low-byte: {app_tag: 12AAh, app_mask: 00FFh, field: app_tag}
        wrong-top-bit: {app_tag: 92ABh, app_mask: 8000h, field: app_tag}
        zero: {app_tag: 0, app_mask: FFFFh, field: app_tag}
        ones: {app_tag: FFFFh, app_mask: FFFFh, field: app_tag}
    mode: {control.ato: 1, control.rwwp: control.rwwp or changeable(control.rwwp)}
    steps:
      - do: state
        with: {field: $field, app_tag: $app_tag, app_mask: $app_mask, ref_tag: 1000}

  - id: ato-0
    title: With ATO=0 the tag and the mask of the CDB are ignored
    tests: sbc/tag-mask
    matrix: {type: [2], cmd: tagged_commands}
    mode: {control.ato: 0, control.rwwp: control.rwwp or changeable(control.rwwp)}
    steps:
      - do: plant
        with: {lba: here, blocks: 1}
      - send: $cmd
        with: {lba: here, blocks: 1, protect: 1, app_tag: 5554h}
        data: $planted
        expect:
          - {when: "is($cmd, verify)", allow: good, tests: sbc/verify-tag-mask}
          - {when: "not is($cmd, verify)", allow: good}

  - id: initial-ref-tag
    title: Under type 2 the reference tag starts from the CDB and not from the LBA, and wraps
    tests: [sbc/read-good-pi, sbc/write-good-pi, sbc/read-ref-tag, sbc/write-ref-tag]
    matrix:
      type: [2]
      cmd: tagged_commands
      code: [0, 1]
      tags:
        zero: {stated: 0, stored: 0, field: none}
        high: {stated: 89ABCDEFh, stored: 89ABCDEFh, field: none}
        carry: {stated: FFFFh, stored: FFFFh, field: none}
        wraps: {stated: FFFFFFFFh, stored: FFFFFFFFh, field: none}
        wraps-later: {stated: (1 << 32) - intervals, stored: (1 << 32) - intervals, field: none}
        stored-is-lba: {stated: 89ABCDEFh, stored: here, field: ref_tag}
        stated-zero: {stated: 0, stored: here * intervals, field: ref_tag}
        stated-ones: {stated: FFFFFFFFh, stored: here * intervals, field: ref_tag}
    where: $code == 1 or is($cmd, read) or is($cmd, verify)
    steps:
      - do: state
        with: {field: $field, ref_tag: $stated, stored_ref_tag: $stored, code: $code}

  - id: opaque
    title: Any tags are stored as they are sent, where the code does not check them
    tests: sbc/pi-stored
    matrix:
      cmd: [plain_writes, write_verifies]
      tags:
        zeros: {app_tag: 0, ref_tag: 0, step: 0}
        ones: {app_tag: FFFFh, ref_tag: FFFFFFFFh, step: 0}
        scattered: {app_tag: A55Ah, ref_tag: 89ABCDEFh, step: 01030507h}
    where: carries_pi
    steps:
      - send: $cmd
        with: {lba: here, blocks: 3, protect: 4}
        pi: {app_tag: $app_tag, ref_tag: $ref_tag, ref_step: $step}
        as: sent
        expect: {table: sbc/wrprotect}
      - do: holds
        with: {lba: here, data: $sent}

  - id: page-read
    title: With ATMPE=1 the page gives each range its application tag, for reads
    tests: [sbc/read-app-tag, sbc/read-good-pi]
    matrix:
      cmd: [read10, read12, read16, verify10, verify12, verify16, orwrite16]
      code: [0, 1, 2, 4]
      field: [none, app_tag]
      block: [first, last]
    where: [takes_code, $field != none or $block == first]
    mode: {control.ato: 1}
    requires: &has_page {that: has(app_tags), else: the disk has no Application Tag mode page}
    steps:
      - requires: {that: "$code > 0 or not is($cmd, orwrite) or not control.rwwp", else: RWWP cannot be cleared}
      - do: use-ranges
      - make: medium
        with: {lba: here}
        data: $blocks
        corrupt: {block: $block, field: $field}
      - do: store
        with: {lba: here, data: $medium}
      - send: $cmd
        with: {lba: here, blocks: 4, protect: $code}
        data: $blocks
        expect: {table: sbc/rdprotect, given: {field: $field}}

  - id: page-write
    title: The same holds for writes, which must check the tag if RWWP=1
    tests: [sbc/write-app-tag, sbc/write-good-pi]
    matrix:
      type: [1, 3]
      cmd: [write10, write12, write16, write_verify10, write_verify12, write_verify16, write_same10, write_same16, orwrite16, orwrite32, compare_and_write]
      code: [1, 2, 4]
      field: [none, app_tag]
    mode: {control.ato: 1, control.rwwp: control.rwwp or changeable(control.rwwp)}
    let: {count: "if(is($cmd, write_same) or is($cmd, compare_and_write), 1, 4)"}
    requires: *has_page
    steps:
      - do: use-ranges
      - do: store
        with: {lba: here, data: $blocks}
      - let: {sent: "part($blocks, 0, $count * block_length)"}
      - send: $cmd
        with: {lba: here, blocks: $count, protect: $code}
        data: $sent
        compare: $sent
        corrupt: {block: last, field: $field}
        expect: {table: sbc/wrprotect, or_skip: 05/2C/0C}

  - id: page-compare
    title: With ATMPE=1, VERIFY compares the application tag in the short commands too
    tests: sbc/compare-pi
    matrix: {type: [1, 3], cmd: [verify10, verify12, verify16]}
    mode: {control.ato: 1}
    requires: *has_page
    steps:
      - do: use-ranges
      - do: store
        with: {lba: here, data: $blocks}
      - send: $cmd
        with: {lba: here, blocks: 4, protect: 3, bytchk: 1}
        data: $blocks
        corrupt: {block: last, field: app_tag}
        expect: {table: sbc/compare}

  - id: page-and-cdb
    title: A 32-byte CDB outranks the page
    tests: sbc/tag-mask
    matrix: {type: [2], cmd: [read32, verify32, write32]}
    mode: {control.ato: 1}
    requires: *has_page
    steps:
      - do: use-ranges
      - do: state
        with: {field: none, ref_tag: 1000}

  - id: page-write-same
    title: With ATMPE=1, WRITE SAME takes each block's application tag from the page
    tests: [sbc/write-same, sbc/write-same-tag-page]
    matrix: {type: [1], cmd: [write_same10, write_same16], code: [1, 3, 4]}
    mode: {control.ato: 1}
    requires: *has_page
    steps:
      - do: use-ranges
      - send: $cmd
        with: {lba: here, blocks: 4, protect: $code}
        pi: {app_tag: 1111h}
        # The one tag that is sent cannot suit both ranges.
        expect: [{allow: good}, {when: $code == 1, or_skip: 0B/10/02}]
      - send: pi_read
        with: {lba: here + 3, blocks: 1, protect: 3}
        expect:
          - {pi: {app_tag: [2222h, 1111h]}}
          - {pi: {app_tag: 2222h}, tests: sbc/write-same-tag-page}

  - id: page-list
    title: The page returns the ranges that it was given, and refuses a list with a gap or an overlap
    tests: sbc/tag-page
    matrix:
      type: [1, 2, 3]
      intervals: [one]
      fault: {gap: boundary + 8, overlap: boundary - 1}
    requires: *has_page
    steps:
      - do: set-ranges
      - let: {valid: app_tags}
      - check:
          that: number($valid, 22, 2) == 1111h and number($valid, 46, 2) == 2222h and number($valid, 48, 8) == boundary
          else: MODE SENSE does not return the ranges that MODE SELECT has accepted
      - let: {second_start: $fault}
      - set: {app_tags: ranges}
        expect: 05/26/00
      - check: {that: app_tags == $valid, else: the refused list has changed the page}
