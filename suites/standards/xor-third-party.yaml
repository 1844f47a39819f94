# The third-party XOR commands of SBC-2 revision 11, which the 2003 proposal made obsolete.
version: 1
device: disk

requirements:
  xor/obsolete-refused:
    level: shall
    confirmed: false
    source: The 2003 proposal, tables 12 and 15, with the general rule of SPC for codes that are not supported
    rule: A disk that lacks a third-party XOR command refuses it with 05/20/00, or a service action also with 05/24/00.
  xor/obsolete-kept:
    level: shall
    confirmed: false
    source: The 2003 proposal, 5.2.18 to 5.2.47. Later standards leave these codes undefined
    rule: A disk that lists or accepts a third-party XOR command implements it as SBC-2 revision 11 defined it.

define:
  rebuilds: [rebuild16, rebuild32]
  regenerates: [regenerate16, regenerate32]
  xdwrite_extendeds: [xdwrite_extended16, xdwrite_extended32, xdwrite_extended64]
  third_parties: [rebuilds, regenerates, xdwrite_extendeds]

commands:
  rebuild16:
    # With every field zero these commands move nothing, which makes that their probe.
    <<: &listing {tests: xor/obsolete-kept, probe: {}, data_out: {bytes: cdb.parameter_list_length}}
    title: REBUILD (16)
    opcode: 81h
    length: 16
    kinds: rebuild
    fields: &sixteen {dpo: 1.4, fua: 1.3, intdata: 1.2, port_control: 1.1-0, lba: 2-5, blocks: 6-9, parameter_list_length: 10-13}
  rebuild32:
    <<: [*listing, &long {opcode: 7Fh, length: 32}]
    title: REBUILD (32)
    service_action: 0001h
    kinds: rebuild
    fields: &thirty_two {dpo: 10.4, fua: 10.3, intdata: 10.2, port_control: 10.1-0, lba: 12-19, blocks: 24-27, parameter_list_length: 28-31}
  regenerate16: {<<: *listing, title: REGENERATE (16), opcode: 82h, length: 16, kinds: regenerate, fields: *sixteen}
  regenerate32: {<<: [*listing, *long], title: REGENERATE (32), service_action: 0002h, kinds: regenerate, fields: *thirty_two}

  xdwrite_extended16:
    <<: &extended
      kinds: xdwrite_extended
      tests: xor/obsolete-kept
      probe: {with: {disable_write: 1}}
      data_out: {blocks: cdb.blocks, pi: cdb.protect}
    title: XDWRITE EXTENDED (16)
    opcode: 80h
    length: 16
    fields:
      <<: {wrprotect: 1.7-5, dpo: 1.4, fua: 1.3, disable_write: 1.2, port_control: 1.1-0}
      lba: 2-5
      secondary_lba: 6-9
      blocks: 10-13
      secondary_address: 14
  xdwrite_extended32:
    <<: [*extended, *long]
    title: XDWRITE EXTENDED (32)
    service_action: 0005h
    fields:
      <<: &flags {wrprotect: 10.7-5, dpo: 10.4, fua: 10.3, disable_write: 10.2, port_control: 10.1-0}
      secondary_address: 11
      lba: 12-19
      secondary_lba: 20-27
      blocks: 28-31
  xdwrite_extended64:
    # The draft prints an ADDITIONAL CDB LENGTH of 18h, which would end the CDB inside its target descriptor.
    <<: *extended
    title: XDWRITE EXTENDED (64)
    opcode: 7Fh
    service_action: 0008h
    length: 64
    fields:
      <<: *flags
      # Bytes 12 to 43 are a target descriptor of EXTENDED COPY. These are the fields of one of type E4h.
      descriptor_head: 12-19
      designator: 20-27
      disk_block_length: 41-43
      lba: 44-51
      secondary_lba: 52-59
      blocks: 60-63

tables:
  xor/obsolete:
    title: The obsolete third-party XOR commands, with every field zero
    source: The 2003 proposal, tables 12 and 15
    words: [listed_by_disk, unlisted, no_list]
    inputs:
      command: cdb.command
      claim: if(lists_commands, if(listed(cdb.command), listed_by_disk, unlisted), no_list)
    grid: {row: command, column: claim}
    rows:
      # The address zero need not exist, and the parameter list is empty.
      - {when: {claim: listed_by_disk}, allow: [good, 05/1A/00, 05/24/00, 05/26/00, aborted command], tests: xor/obsolete-kept}
      - {when: {claim: no_list}, allow: [good, 05/1A/00, 05/20/00, 05/24/00, 05/26/00, aborted command], tests: xor/obsolete-refused}
      - {if: size($command) == 16, allow: 05/20/00, tests: xor/obsolete-refused}
      - {allow: [05/20/00, 05/24/00], tests: xor/obsolete-refused}
