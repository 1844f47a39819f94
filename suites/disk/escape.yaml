# The escape values: FFFFh in the application tag, and under type 3 also FFFFFFFFh in the reference tag.
version: 1
suite: disk/escape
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
  escape_ref_tag: if(type == 3, FFFFFFFFh, same)

procedures:
  store-exactly:
    # With ATO=0 a disk may change the tags, and then the case shows nothing.
    steps:
      - do: store
        with: {lba: here, data: $blocks}
      - when: not control.ato
        steps:
          - send: pi_read
            with: {lba: here, blocks: 3, protect: 3}
          - requires: {that: reply.data == $blocks, else: with ATO=0 the disk does not keep the tags}

cases:
  - id: medium
    title: An escaped interval on the medium is not checked, whatever ATO is
    tests: sbc/escape
    matrix:
      cmd: [read6, reads, verifies, orwrites]
      code: [0, 1, 2, 4, 5]
      field: [guard, ref_tag]
      at: {first: {block: first, ato: ato_on}, last: {block: last, ato: ato_on}, ato-0: {block: middle, ato: 0}}
    where: [takes_code, $code == 0 or $cmd != read6, $field == guard or $type != 3, $code < 2 or $at == last]
    mode: {control.ato: $ato}
    requires: {that: "$code > 0 or not is($cmd, orwrite) or not rwwp_off", else: RWWP cannot be cleared}
    steps:
      - make: blocks
        with: {lba: here, blocks: 3}
        corrupt: {block: $block, field: $field, app_tag: FFFFh, ref_tag: escape_ref_tag}
      - do: store-exactly
      - send: $cmd
        with: {lba: here, blocks: 3, protect: $code}
        expect:
          - {table: sbc/rdprotect, given: {field: $field, escaped: true}, or_skip: 05/2C/0C}
          - {when: "is($cmd, read) and reply.good", data: $blocks, pi: {guard: same, app_tag: kept_app_tag, ref_tag: kept_ref_tag}, tests: sbc/pi-stored}

  - id: not-quite
    title: Tags that only resemble the escape values turn nothing off
    tests: [sbc/read-guard, sbc/write-guard]
    matrix:
      cmd: [reads, verifies]
      tags:
        fffe: {app_tag: FFFEh, ref_tag: escape_ref_tag}
        7fff: {app_tag: 7FFFh, ref_tag: escape_ref_tag}
        zero: {app_tag: 0, ref_tag: escape_ref_tag}
        ref-tag-alone: {app_tag: 12ABh, ref_tag: FFFFFFFFh}
        app-tag-alone: {app_tag: FFFFh, ref_tag: same}
        ref-tag-7fffffff: {app_tag: FFFFh, ref_tag: 7FFFFFFFh}
        ref-tag-fffffffe: {app_tag: FFFFh, ref_tag: FFFFFFFEh}
    where: [carries_pi, $type == 3 or $app_tag != FFFFh]
    steps:
      - make: blocks
        with: {lba: here, blocks: 3}
        corrupt: {block: middle, field: guard, app_tag: $app_tag, ref_tag: $ref_tag}
      - do: store-exactly
      # Code 100b looks at the guard alone, so the odd tags cannot fail a check of their own.
      - send: $cmd
        with: {lba: here, blocks: 3, protect: 4}
        expect: {table: sbc/rdprotect, given: {field: guard}}
      - send: pi_write
        with: {lba: here, blocks: 3, protect: 4}
        data: $blocks
        expect: {table: sbc/wrprotect, given: {field: guard}}

  - id: one-interval
    title: The escape covers its own interval only, and the expected tag goes on counting over it
    tests: [sbc/escape, sbc/read-guard, sbc/read-ref-tag]
    matrix:
      cmd: [reads, verifies]
      field: [none, pi_fields]
      bad:
        after: {escape: first, escape_interval: all, block: middle, interval: first}
        before: {escape: last, escape_interval: all, block: middle, interval: last}
        later-interval: {escape: middle, escape_interval: first, block: middle, interval: last}
        earlier-interval: {escape: middle, escape_interval: last, block: middle, interval: first}
    where: [carries_pi, $intervals == many or $escape != middle]
    steps:
      - make: blocks
        with: {lba: here, blocks: 3}
        corrupt:
          - {block: $escape, interval: $escape_interval, app_tag: FFFFh, ref_tag: FFFFFFFFh}
          - {block: $block, interval: $interval, field: $field}
      - do: store-exactly
      - send: $cmd
        with: {lba: here, blocks: 3, protect: 1}
        expect: {table: sbc/rdprotect, given: {field: $field, beside_escape: $escape == middle}}

  - id: buffer
    title: In the data-out buffer the escape applies only with NO_PI_CHK=1
    tests: sbc/write-escape
    matrix:
      cmd: [writes, verifies]
      code: [1, 4]
      field: [guard, ref_tag]
    where: [carries_pi, $field == guard or ($type != 3 and $code == 1)]
    let: {blocks: "if(is($cmd, compare_and_write) or is($cmd, write_same), 1, 3)"}
    steps:
      - make: sent
        with: {lba: here, blocks: $blocks}
        corrupt: {block: last, field: $field, app_tag: FFFFh, ref_tag: escape_ref_tag}
      - when: is($cmd, verify)
        do: store
        with: {lba: here, data: $sent}
      - when: not is($cmd, verify)
        do: blank
        with: {lba: here, blocks: $blocks}
      # An empty mask keeps the escape from failing as a wrong application tag.
      - send: $cmd
        with: {lba: here, blocks: $blocks, protect: $code, bytchk: "is($cmd, verify)", app_mask: 0}
        data: $sent
        expect:
          - {when: type != 3 or not control.ato or reply.ascq != 3, table: sbc/wrprotect, given: {field: $field, escaped: true}, or_skip: 05/2C/0C}
          # A disk may know type 3's reference tags by means of its own.
          - {when: type == 3 and control.ato and reply.ascq == 3, allow: 0B/10/03}

  - id: buffer-app-tag
    title: With RWWP=1, an application tag of FFFFh in the buffer is wrong like any other, unless NO_PI_CHK=1
    tests: sbc/write-escape
    matrix: {type: [2], intervals: [one]}
    mode: {control.ato: 1, control.rwwp: 1}
    steps:
      - send: write32
        with: {lba: here, blocks: 3, protect: 2}
        corrupt: {block: last, app_tag: FFFFh}
        expect: {table: sbc/wrprotect, given: {field: app_tag, escaped: true}}

  - id: buffer-one-interval
    title: With NO_PI_CHK=1, the rest of the buffer is still checked, and its tags go on counting
    tests: [sbc/write-escape, sbc/write-guard, sbc/write-ref-tag]
    matrix:
      cmd: [plain_writes, write_verifies]
      field: [none, guard, ref_tag]
    where: carries_pi
    requires: {that: no_pi_chk, else: the disk reports NO_PI_CHK=0}
    steps:
      - send: $cmd
        with: {lba: here, blocks: 3, protect: 1}
        corrupt:
          - {block: first, app_tag: FFFFh, ref_tag: FFFFFFFFh}
          - {block: "if(intervals > 1, first, middle)", interval: last, field: $field}
        expect: {table: sbc/wrprotect}

  - id: comparison
    title: VERIFY does not compare the PI of an interval that is escaped on both sides
    tests: sbc/compare-escape
    matrix: {cmd: verifies}
    where: carries_pi
    steps:
      - make: blocks
        with: {lba: here, blocks: 3}
        corrupt: {block: middle, app_tag: FFFFh, ref_tag: escape_ref_tag}
      - do: store-exactly
      - send: $cmd
        with: {lba: here, blocks: 3, protect: 3, bytchk: 1}
        data: $blocks
        corrupt: {block: middle, field: guard}
        expect: {table: sbc/compare, given: {escaped: true}}
