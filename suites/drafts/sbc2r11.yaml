# The rules of SBC-2 revision 11 for third-party XOR, as the 2003 proposal quotes them, and what their cases share.
# The layouts are in standards/xor-third-party.yaml.
version: 1
device: disk

requirements:
  sbc2r11/update-write:
    level: shall
    source: SBC-2 r11 4.2.3.3.2, and 5.2.45 to 5.2.47
    rule: XDWRITE EXTENDED XORs its data-out with the medium, and has the secondary disk XOR the result into its blocks before it ends. It stores the data-out unless DISABLE WRITE is set.
  sbc2r11/rebuild:
    level: shall
    source: SBC-2 r11 4.2.3.3.4, 4.2.3.4.4, 5.2.18 and 5.2.19
    rule: REBUILD writes the XOR of its sources, each read at its own LBA, and of the intermediate data, whatever the pad holds and however long the range is.
  sbc2r11/regenerate:
    level: shall
    source: SBC-2 r11 4.2.3.3.3, 4.2.3.4.3, 5.2.20 and 5.2.21
    rule: REGENERATE keeps the XOR of its own blocks, its sources and the intermediate data for an XDREAD of that range or a part of it, and writes nothing.
  sbc2r11/port-control:
    level: shall
    source: SBC-2 r11 5.2.18, table 53 and 5.2.45
    rule: A disk with one port refuses PORT CONTROL 01b with 05/24/00. The other values are valid.
  sbc2r11/reservation:
    level: shall
    source: SBC-2 r11 4.2.1.9 and table 3
    rule: Under another initiator's reservation the third-party commands end with RESERVATION CONFLICT, except from a registrant if the reservation is for registrants.
  sbc2r11/size-accepted:
    level: shall
    source: SBC-2 r11 6.1.3.10
    rule: XDWRITE EXTENDED and REGENERATE take as many blocks as the XOR Control mode page says.
  sbc2r11/size-refused:
    level: shall
    confirmed: false
    source: Inferred from SBC-2 r11 6.1.3.10, which names no reply
    rule: XDWRITE EXTENDED and REGENERATE refuse more blocks than the XOR Control mode page allows.
  sbc2r11/primary-error:
    level: shall
    source: SBC-2 r11 4.2.3.6.3
    rule: A fault in the command itself ends it with CHECK CONDITION and sense data of its own.
  sbc2r11/secondary-error:
    level: shall
    source: SBC-2 r11 4.2.3.6.4 and 5.2.45
    rule: A secondary command that fails ends the primary one with ABORTED COMMAND.
  sbc2r11/nested-sense:
    level: shall
    source: SBC-2 r11 4.2.3.6.4
    rule: >-
      After a secondary error, the first byte of COMMAND-SPECIFIC INFORMATION points to the primary disk's own sense data
      for it, or the second byte to the secondary disk's status and sense data. The third byte counts the sources up to
      the one that failed.
  sbc2r11/rebuild-progress:
    level: shall
    confirmed: false
    source: SBC-2 r11 5.2.18, whose editor asks whether this is the right field
    rule: After a failed REBUILD, INFORMATION holds the lowest LBA that failed, and all blocks below it are rebuilt.
  sbc2r11/pi:
    level: shall
    confirmed: false
    source: SBC-2 r11 5.2.18, 5.2.20 and 5.2.45, whose editor notes that the protect fields of secondary commands are undefined
    rule: On disks that are formatted with PI, the blocks that go from disk to disk include it.
  sbc2r11/format:
    level: shall
    confirmed: false
    source: 03-176r4 table 3. The 2003 proposal does not quote this revision's FORMAT UNIT
    rule: FMTPINFO, in bit 7, chooses between a format with PI and one without.

define:
  # The first 8 bytes of a target descriptor of type E4h, for a disk with a binary NAA name of 8 bytes.
  named_disk: E400000001030008h
  has_short_name: (unit_id >> 60) in [2, 3, 5]
  # A locally administered name that no disk is expected to have.
  nobody: 3FFFA55A0BADD15Ch

procedures:
  draft-modes:
    steps:
      - set: {control.d_sense: control.d_sense and not changeable(control.d_sense), xor_control.xordis: xordis_off}
      - requires:
          that: xor_longest >= 4 and (xor_control.max_regenerate == 0 or xor_control.max_regenerate >= 4)
          else: the disk or the scratch range takes no XOR command of 4 blocks

  draft-format:
    # IMMED and the parameter list are options, so each refusal is followed by a plainer try.
    params: {fmtpinfo: ~}
    steps:
      - send: format_unit
        with: {fmtpinfo: 2 * $fmtpinfo}
        expect: [good, 05/24/00, 05/26/00]
      - when: not reply.good
        send: format_unit_bare
        with: {fmtpinfo: 2 * $fmtpinfo}
        expect: good

  addressable:
    # Skips the case unless this form of command can name the disk that the step goes to.
    params: {short: ~}
    steps:
      - when: not $short
        requires: {that: has_short_name, else: the other disk has no NAA name of 8 bytes, setup: true}
      - when: $short
        steps:
          - send: report_luns
            expect: any
          - requires:
              that: port_id != 0 and port_id != of(first, port_id) and number(reply.data, 0, 4) == 8 and number(reply.data, 8, 8) == 0
              else: a short address needs the other disk to be alone, as LUN 0, behind a port of its own
              setup: true

  no-sources:
    steps:
      - let: {sources: "hex('')", count: 0}

  source:
    # Adds the disk that the step goes to to $sources.
    params: {cmd: ~, lba: ~}
    steps:
      - do: addressable
        with: {short: size($cmd) == 16}
      - requires: {that: "$lba <= most($cmd, lba)", else: the command does not reach this address}
      - do: describe-source
        with: {cmd: $cmd, lba: $lba, name: "if(size($cmd) == 16, port_id, unit_id)"}

  describe-source:
    params: {cmd: ~, lba: ~, name: ~}
    steps:
      - let:
          count: $count + 1
          sources: >-
            join($sources, if(size($cmd) == 16, join(bytes($name, 8), bytes($lba, 8)),
            join(bytes(named_disk, 8), bytes($name, 8), fill(13, 0), bytes(block_length, 3), bytes($lba, 8))))

  source-list:
    # Makes the parameter data of REBUILD or REGENERATE, in $list.
    params: {pad: 0, intermediate: hex('')}
    steps:
      - let: {list: "join(bytes($count, 1), bytes(0, 1), bytes(length($sources) + $pad, 2), $sources, fill($pad, A5h), $intermediate)"}

  secondary:
    # Makes the fields with which XDWRITE EXTENDED names `parity`.
    params: {cmd: ~}
    steps:
      - {via: parity, do: addressable, with: {short: size($cmd) < 64}}
      - let:
          address: if(size($cmd) < 64, of(parity, port_id) & FFh, 0)
          head: if(size($cmd) == 64, named_disk, 0)
          name: if(size($cmd) == 64, of(parity, unit_id), 0)
          stated_length: if(size($cmd) == 64, block_length, 0)
      # A target identifier need not be the port's name. Before one byte of it directs a write, a command that only
      # reads has to find the right disk by it.
      - when: size($cmd) < 64
        steps:
          - requires:
              that: of(parity, port_id) >> 8 == port_id >> 8
              else: the port names of the two disks differ in more than their last byte
              setup: true
          - do: no-sources
          - {do: put-plain, with: {lba: scratch, blocks: 1}}
          - let: {sum: $put}
          - {via: parity, do: plain-source, with: {cmd: regenerate16, lba: scratch, blocks: 1}}
          - do: source-list
          - send: regenerate16
            with: {lba: scratch, blocks: 1}
            data: $list
            expect: any
          - send: xdread10
            with: {lba: scratch, blocks: 1}
            expect: any
          - requires:
              that: reply.good and reply.data == $sum
              else: REGENERATE (16) does not show that the short address leads to the right disk

  put-plain:
    # Writes seeded blocks without PI, and keeps them in $put.
    params: {lba: ~, blocks: ~}
    steps:
      - send: if($lba + $blocks > 1 << 32, write16, write10)
        with: {lba: $lba, blocks: $blocks}
        as: put
        expect:
          - {allow: good, tests: spc/valid-command}
          # Under 03-176r4 a disk need not be able to make PI.
          - {when: type > 0, or_skip: 03/30/04}

  holds-plain:
    # The medium holds this user data, under the case's first requirement.
    params: {lba: ~, data: ~, blocks: length($data) / block_length}
    steps:
      - send: if($lba + $blocks > 1 << 32, read16, read10)
        with: {lba: $lba, blocks: $blocks}
        expect: {data: $data}

  plain-source:
    # Writes blocks to the disk that the step goes to, lists it as a source, and XORs them into $sum.
    params: {cmd: ~, lba: ~, blocks: ~}
    steps:
      - {do: source, with: {cmd: $cmd, lba: $lba}}
      - {do: put-plain, with: {lba: $lba, blocks: $blocks}}
      - let: {sum: $sum ^ $put}

  outcome:
    # REBUILD has written this data, or REGENERATE has it ready for XDREAD.
    params: {cmd: ~, lba: ~, data: ~}
    steps:
      - when: is($cmd, rebuild)
        do: holds-plain
        with: {lba: $lba, data: $data}
      - when: is($cmd, regenerate)
        send: if(size($cmd) == 16, xdread10, xdread32)
        with: {lba: $lba, blocks: length($data) / block_length}
        expect: {data: $data}

  ready:
    # Prepares any third-party command on the target and `parity`, for `go` to send.
    params: {lba: ~, blocks: ~, other_lba: scratch + 3}
    steps:
      - {do: fits, with: {cmd: $cmd, lba: $lba, blocks: $blocks}}
      - requires: {that: "$other_lba + $blocks - 1 <= most($cmd, lba)", else: the command does not reach this address}
      - let: {at: $lba, length: $blocks, other_at: $other_lba, address: 0, head: 0, name: 0, stated_length: 0}
      - {via: parity, do: put-plain, with: {lba: $other_at, blocks: $length}}
      - let: {other: $put}
      - when: is($cmd, xdwrite_extended)
        do: secondary
        with: {cmd: $cmd}
      - when: not is($cmd, xdwrite_extended)
        steps:
          - do: no-sources
          - {via: parity, do: source, with: {cmd: $cmd, lba: $other_at}}
          - do: source-list
      - {do: put-plain, with: {lba: $at, blocks: $length}}
      - let: {old: $put, new: "seeded($length * block_length)"}

  go:
    # Sends what `ready` has prepared, and scores the reply under the case's first requirement.
    params:
      wants: "'good'"
      port_control: 0
      disable_write: 0
      code: 0
      secondary_lba: if(is($cmd, xdwrite_extended), $other_at, 0)
    steps:
      - send: $cmd
        with:
          lba: $at
          blocks: $length
          port_control: $port_control
          disable_write: $disable_write
          protect: $code
          secondary_lba: $secondary_lba
          secondary_address: $address
          descriptor_head: $head
          designator: $name
          disk_block_length: $stated_length
        data: if(is($cmd, xdwrite_extended), $new, $list)
        expect:
          - {when: $wants == 'good', allow: good}
          - {when: $wants == 'invalid_field', allow: 05/24/00}
          - {when: $wants == 'refusal', allow: illegal request}
          - {when: $wants == 'write_error', allow: 03/0C/0E}
          - {when: $wants == 'bad_guard', allow: 0B/10/01}
          - {when: $wants == 'conflict', allow: reservation conflict}
          - {when: $wants == 'abort', allow: aborted command, tests: sbc2r11/secondary-error}

  done:
    # The command that `go` has sent has done its work.
    params: {disable_write: 0}
    steps:
      - when: is($cmd, xdwrite_extended)
        steps:
          - {via: parity, do: holds-plain, with: {lba: $other_at, data: $other ^ $old ^ $new}}
          - {do: holds-plain, with: {lba: $at, data: "if($disable_write, $old, $new)"}}
      - when: not is($cmd, xdwrite_extended)
        do: outcome
        with: {cmd: $cmd, lba: $at, data: "if(is($cmd, rebuild), $other, $other ^ $old)"}

  not-done:
    steps:
      - {do: holds-plain, with: {lba: $at, data: $old}}
      - {via: parity, do: holds-plain, with: {lba: $other_at, data: $other}}
