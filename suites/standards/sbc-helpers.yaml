# Names and procedures that the disk suites share.
version: 1
device: disk

define:
  reads: [read10, read12, read16, read32]
  verifies: [verify10, verify12, verify16, verify32]
  plain_writes: [write10, write12, write16, write32]
  write_verifies: [write_verify10, write_verify12, write_verify16, write_verify32]
  write_sames: [write_same10, write_same16, write_same32]
  orwrites: [orwrite16, orwrite32]
  writes: [plain_writes, write_verifies, write_sames, orwrites, compare_and_write]
  pi_fields: [guard, app_tag, ref_tag]

  # For `where`: the matrix's $cmd carries PI under its $type, and is valid there with its $code.
  carries_pi: is($cmd, tagged) == ($type == 2)
  takes_code: carries_pi or ($code == 0 and $type == 2)
  # The LBA at which most cases work.
  here: scratch + 5

  # The commands that carry PI under the present type.
  pi_read: if(type == 2, read32, if(implements(read16), read16, read10))
  pi_write: if(type == 2, write32, if(implements(write16), write16, write10))
  most_compared: max(1, min(4, block_limits.max_compare_and_write))
  interval_length: block_length / intervals
  protected_length: block_length + 8 * intervals

  # Values for the mode bits under which most rules can be seen, where the disk lets them be chosen.
  ato_on: control.ato or changeable(control.ato)
  dpicz_off: control.dpicz and not changeable(control.dpicz)
  rwwp_off: control.rwwp and not changeable(control.rwwp)
  code_for_any_mode: if(type > 0 and control.rwwp, 3, 0)
  # The longest form of ORWRITE that the path carries.
  longest_orwrite: if(path_cdb >= 32, orwrite32, orwrite16)

  other_modes:
    ato-0: {ato: 0, rwwp: rwwp_off, d_sense: control.d_sense}
    rwwp-1: {ato: ato_on, rwwp: 1, d_sense: control.d_sense}
    other-sense: {ato: ato_on, rwwp: rwwp_off, d_sense: not control.d_sense}

  # What may be read back of a tag that was written.
  kept_app_tag: if(control.ato, same, any)
  kept_ref_tag: if(control.ato or type != 3, same, any)

  # Beside FFFFh, an unmapped block that reads as zeros or as the provisioning pattern may have its true guard.
  guard_if_unmapped: if(capacity.lbpme and (provisioning.lbprz == 2 or user(reply.data) == fill(length(reply.data), 0)), crc, FFFFh)
  first_ref_tag: number(wire($sent), interval_length + 4, 4)
  counts_up: intervals == 1 or corrupt.field != ref_tag

  # Where firmware goes wrong: the ends of the disk, the carry into bit 32, and the lengths at the limits.
  extents:
    one-block: {lba: scratch + 7, blocks: 1}
    longest: {lba: scratch + 9, blocks: longest}
    last-lba: {lba: last_lba - 2, blocks: 3}
    below-2p32: {lba: (1 << 32) - 3, blocks: 3}
    across-2p32: {lba: (1 << 32) - 2, blocks: 4}
    above-2p32: {lba: (1 << 32) + 5, blocks: 3}

procedures:
  fits:
    # Skips the case unless the command can move these blocks on this disk.
    params: {cmd: ~, lba: ~, blocks: ~}
    steps:
      - requires:
          - that: $lba + $blocks - 1 <= min(last_lba, most($cmd, lba))
            else: the disk or the command does not reach this address
          - that: $blocks > 0 and (block_limits.max_transfer == 0 or $blocks <= block_limits.max_transfer)
            else: the disk takes no transfer of this length
          - that: >-
              if(is($cmd, compare_and_write), $blocks <= block_limits.max_compare_and_write or not has(block_limits.max_compare_and_write),
              not is($cmd, write_same) or block_limits.max_write_same == 0 or $blocks <= block_limits.max_write_same)
            else: the disk takes no transfer of this length in this command

  plant:
    # Stores blocks unchecked, with one bit wrong in `field` of one block, and keeps them in $planted.
    params:
      lba: ~
      blocks: ~
      data: seeded($blocks * block_length, $lba)
      app_tag: 12ABh
      ref_tag: $lba * intervals
      field: none
      block: first
      interval: if($block == last or $block == middle, $block, first)
    steps:
      - make: planted
        with: {lba: $lba}
        data: $data
        pi: {app_tag: $app_tag, ref_tag: $ref_tag}
        corrupt: {block: $block, interval: $interval, field: $field}
      - do: store
        with: {lba: $lba, data: $planted}

  store:
    # Stores blocks with the PI that they have, unchecked.
    params: {lba: ~, data: ~}
    steps:
      - send: pi_write
        with: {lba: $lba, blocks: length($data) / block_length, protect: 3}
        data: $data
        expect: {allow: good, tests: sbc/write-unchecked}
      - {do: checkable, with: {lba: $lba, data: $data}}

  checkable:
    # With ATO=0 a disk may store an application tag of its own. Skips the case if that tag turns the checks off.
    params: {lba: ~, data: ~}
    steps:
      - when: not control.ato
        steps:
          - send: pi_read
            with: {lba: $lba, blocks: 1, protect: 3}
            expect: {allow: good, tests: sbc/read-unchecked}
          - requires:
              that: number(wire(reply.data), interval_length + 2, 2) != FFFFh or number(wire($data), interval_length + 2, 2) == FFFFh
              else: with ATO=0 the disk stores the escape value, so nothing on the medium is checked

  blank:
    # Stores zeros with correct PI, which ORWRITE and COMPARE AND WRITE can be sent over.
    params: {lba: ~, blocks: ~, app_tag: 12ABh}
    steps:
      - send: pi_write
        with: {lba: $lba, blocks: $blocks, protect: 3}
        data: fill($blocks * block_length, 0)
        pi: {app_tag: $app_tag}
        expect: {allow: good, tests: sbc/write-unchecked}

  orwrite-counts:
    # An earlier user may have chosen a policy under which ORWRITE for generation 0 is dropped, with GOOD. That skips
    # the case. Only a disk that is at generation 0, and so may drop nothing, takes the change of generation.
    params: {cmd: ~}
    steps:
      - when: is($cmd, orwrite) and implements(longest_orwrite)
        steps:
          - {do: mark, with: {lba: scratch + 1, blocks: 1}}
          - send: longest_orwrite
            with: {lba: scratch + 1, blocks: 1, protect: code_for_any_mode}
            expect: any
          - when: reply.good
            steps:
              - {send: "if(scratch > FFFFFFF0h, read16, read10)", with: {lba: scratch + 1, blocks: 1}, expect: any}
              - when: reply.good and user(reply.data) == user($marked)
                steps:
                  - requires:
                      that: path_cdb >= 32
                      else: the disk has dropped an ORWRITE, and only a 32-byte CDB can tell whether its policy allows that
                      setup: true
                  - send: orwrite32
                    with: {lba: scratch + 1, blocks: 1, protect: code_for_any_mode, bmop: 1, previous_generation_processing: 7}
                    expect: any
                  - requires: {that: reply.good, else: the disk's ORWRITE policy drops commands for generation 0}

  stored-by:
    # The medium holds what $cmd makes of $sent over blank blocks.
    params: {lba: ~, blocks: ~}
    steps:
      - when: is($cmd, write) or is($cmd, compare_and_write)
        do: holds
        with: {lba: $lba, data: $sent}
      - when: is($cmd, orwrite) or is($cmd, write_same)
        send: pi_read
        with: {lba: $lba, blocks: $blocks, protect: 3}
        expect:
          - {allow: good, tests: sbc/read-unchecked}
          - when: is($cmd, orwrite)
            tests: sbc/orwrite
            data: $sent
            pi: {guard: crc, app_tag: kept_app_tag, ref_tag: kept_ref_tag}
          # No rule says how to count on from tags that do not count up themselves.
          - when: is($cmd, write_same)
            tests: sbc/write-same
            data: repeat($sent, $blocks)
            pi:
              guard: same
              app_tag: kept_app_tag
              ref_tag: if(type == 3, kept_ref_tag, if(counts_up, first_ref_tag, any))

  holds:
    # The medium holds this data with this PI.
    params: {lba: ~, data: ~}
    steps:
      - send: pi_read
        with: {lba: $lba, blocks: length($data) / block_length, protect: 3}
        expect:
          - {allow: good, tests: sbc/read-unchecked}
          - {tests: sbc/pi-stored, data: $data, pi: {guard: same, app_tag: kept_app_tag, ref_tag: kept_ref_tag}}

  sense-format:
    steps:
      - when: not reply.good
        check: {that: reply.descriptor == control.d_sense, else: the sense data is not in the format that D_SENSE chooses}
        tests: sbc/sense-format

  mark:
    # Writes blocks under any format and RWWP, so that `unchanged` can look at them later. It needs no PI on the path.
    params: {lba: ~, blocks: ~}
    steps:
      - send: if(type > 0 and control.rwwp, pi_write, if($lba + $blocks > 1 << 32, write16, write10))
        with: {lba: $lba, blocks: $blocks, protect: "if(type > 0 and control.rwwp, 3, 0)"}
        as: marked

  unchanged:
    params: {lba: ~}
    steps:
      - send: if($lba + length($marked) / block_length > 1 << 32, read16, read10)
        with: {lba: $lba, blocks: length($marked) / block_length}
        expect: {tests: sbc/refused-unchanged, data: $marked}
