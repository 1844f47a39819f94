# The tables of SBC. In each, the first row that matches gives the allowed outcomes.
#
# Random sequences are scored by these tables too. So where a circumstance changes the allowed outcomes or the broken
# requirement, make it an input here, and not an `instead` of one case.
version: 1
device: disk

define:
  # False for SPT 110b, without VPD page 86h, and if page B4h offers fewer types at the present block length.
  spt_decides: >-
    spt != 6 and has(extended_inquiry) and
    supports(1) + 2 * supports(2) + 4 * supports(3) == number(hex('01 03 02 05 04 06 00 07'), spt, 1)

tables:
  sbc/validity:
    title: Which commands are valid under each type
    source: T10 proposal "Adding a Protection Information Interval" (2008), 1.1.2.2 to 1.1.2.5; SBC-4 4.21.2
    words: [short, tagged]
    inputs:
      form: if(is(cdb.command, tagged), tagged, short)
      code: cdb.protect
      type: type
      # A device that lacks a service action may call it an invalid field.
      implemented: if(lists_commands, listed(cdb.command), supports(2) and cdb.command in [read32, write32])
    grid: {each: form, row: code, column: type}
    instead: &code_101b {if: $code == 5, reply: 05/24/00, breaks: sbc/code-101b}
    rows:
      - {when: {form: tagged, type: 0}, if: $code != 0, allow: [05/20/00, 05/24/00], tests: sbc/32-byte-needs-type-2}
      - {when: {form: tagged, type: [1, 3], code: [6, 7]}, allow: [05/20/00, 05/24/00], tests: sbc/32-byte-needs-type-2}
      - {when: {form: tagged, type: [0, 1, 3], implemented: true}, allow: 05/20/00, tests: sbc/32-byte-needs-type-2}
      - {when: {form: tagged, type: [0, 1, 3]}, allow: [05/20/00, 05/24/00], tests: sbc/32-byte-needs-type-2}
      - {when: {code: 0}, allow: good, tests: sbc/zero-code}
      - {when: {type: 0}, if: protect, allow: 05/24/00, tests: sbc/type-0-code}
      - {when: {type: 0}, allow: 05/24/00, tests: sbc/unprotected-code}
      - {when: {form: short, type: 2, code: [6, 7]}, allow: [05/20/00, 05/24/00], tests: sbc/reserved-code}
      - {when: {code: [6, 7]}, allow: 05/24/00, tests: sbc/reserved-code}
      - {when: {form: short, type: 2}, allow: 05/20/00, tests: sbc/type-2-short}
      - {allow: good, tests: sbc/valid-code}

  sbc/rdprotect:
    title: Checks of PI on the medium (RDPROTECT, VRPROTECT, ORPROTECT)
    source: SBC-4 tables 67, 79, 125 and 126
    first: sbc/validity
    rests_on: [disk/path/read, disk/path/write]
    inputs: &checks
      code: cdb.protect
      type: type
      # What is wrong in the bad interval. Changed user data is a wrong guard.
      field: if(corrupt.field == data, guard, corrupt.field)
      # The bad interval holds the escape values.
      escaped: false
      # Another interval of its block holds them.
      beside_escape: false
      # The application tag differs from the expected one only in bits that the CDB's mask leaves out.
      masked: false
      # The block is unmapped.
      unmapped: false
      # The _CHK bit of that field.
      claimed: if($field == guard, grd_chk, if($field == app_tag, app_chk, ref_chk))
      # The device knows which value the field should have.
      known: >-
        if($field == app_tag, control.ato and (is(cdb.command, tagged) or control.atmpe),
        type == 1 or (type == 2 and is(cdb.command, tagged)))
    grid: &by_field {each: type, row: code, column: field}
    instead:
      - *code_101b
      - &check_sense {reply: [03/10/xx, 04/10/xx, 05/10/xx], breaks: sbc/check-sense}
      - &verify_mask {if: "$masked and is(cdb.command, verify)", reply: 0B/10/02, breaks: sbc/verify-tag-mask}
      - &mask {if: $masked, reply: 0B/10/02, breaks: sbc/tag-mask}
      - {if: $beside_escape, reply: good, breaks: sbc/escape-interval}
    rows:
      - {when: &checks_unmapped {unmapped: true, code: [0, 1, 2, 4, 5]}, if: provisioning.lbprz == 0, allow: good, tests: sbc/unmapped-pi-unspecified}
      - {when: *checks_unmapped, if: "is(cdb.command, verify) and cdb.bytchk == 0", allow: good, tests: sbc/verify-unmapped}
      - {when: *checks_unmapped, allow: good, tests: sbc/unmapped-pi}
      - {when: {field: none}, allow: good, tests: sbc/read-good-pi}
      - {when: {escaped: true}, allow: good, tests: sbc/escape}
      - {when: {code: 0}, if: control.dpicz, allow: good, tests: sbc/dpicz}
      - {when: {code: 3}, allow: good, tests: sbc/read-unchecked}
      - {when: {code: 2, field: guard}, allow: good, tests: sbc/read-unchecked}
      - {when: {code: 4, field: [app_tag, ref_tag]}, allow: good, tests: sbc/read-unchecked}
      - {when: {claimed: false}, allow: good, tests: sbc/chk-bits}
      - {when: {field: guard}, allow: 0B/10/01, tests: sbc/read-guard}
      - {when: {field: app_tag, known: true}, allow: 0B/10/02, tests: sbc/read-app-tag}
      - {when: {field: ref_tag, known: true}, allow: 0B/10/03, tests: sbc/read-ref-tag}
      # A device may know a tag by means of its own.
      - {when: {field: app_tag}, allow: [good, 0B/10/02], tests: sbc/read-app-tag}
      - {when: {field: ref_tag}, allow: [good, 0B/10/03], tests: sbc/read-ref-tag}

  sbc/wrprotect:
    title: Checks of PI in the data-out buffer (WRPROTECT, VRPROTECT, ORPROTECT)
    source: SBC-4 tables 68, 127 and 133
    first: sbc/validity
    rests_on: [disk/path/read, disk/path/write]
    inputs:
      <<: *checks
      writes: not is(cdb.command, verify)
    grid: *by_field
    instead:
      - *code_101b
      - *check_sense
      - *verify_mask
      - *mask
      - {if: "$field == none and is(cdb.command, scattered)", reply: [0B/10/02, 0B/10/03], breaks: sbc/scattered}
    rows:
      - {when: {code: 0, writes: true, type: [1, 2, 3]}, if: control.rwwp, allow: 05/24/00, tests: sbc/rwwp}
      - {when: {code: 0}, allow: good, tests: sbc/zero-code}
      - {when: {field: none}, allow: good, tests: sbc/write-good-pi}
      - {when: {code: 3}, allow: good, tests: sbc/write-unchecked}
      - {when: {code: 2, field: guard}, allow: good, tests: sbc/write-unchecked}
      - {when: {code: 4, field: [app_tag, ref_tag]}, allow: good, tests: sbc/write-unchecked}
      # The table for ORWRITE has no footnote on the escape values.
      - {when: {escaped: true}, if: "is(cdb.command, orwrite)", allow: [good, 0B/10/xx], tests: sbc/write-escape}
      - {when: {escaped: true}, if: no_pi_chk, allow: good, tests: sbc/write-escape}
      - {when: {escaped: true, field: guard, claimed: true}, allow: 0B/10/01, tests: sbc/write-escape}
      - {when: {escaped: true, field: ref_tag, claimed: true, known: true, code: 1}, allow: 0B/10/03, tests: sbc/write-escape}
      - {when: {escaped: true, field: app_tag, claimed: true, known: true, writes: true}, if: control.rwwp, allow: 0B/10/02, tests: sbc/write-escape}
      # These tables do not mention the _CHK bits, but SPC-4 defines a zero bit as "not checked".
      - {when: {field: guard, claimed: true}, allow: 0B/10/01, tests: sbc/write-guard}
      - {when: {field: guard}, allow: [good, 0B/10/01], tests: sbc/write-guard}
      - {when: {field: app_tag}, if: not control.ato, allow: good, tests: sbc/write-unchecked}
      - {when: {field: app_tag, claimed: true, known: true, writes: true}, if: control.rwwp, allow: 0B/10/02, tests: sbc/write-app-tag}
      - {when: {field: app_tag}, allow: [good, 0B/10/02], tests: sbc/write-app-tag}
      - {when: {field: ref_tag, type: 3}, if: not control.ato, allow: good, tests: sbc/write-unchecked}
      - {when: {field: ref_tag, claimed: true, known: true, code: 1}, allow: 0B/10/03, tests: sbc/write-ref-tag}
      # For 010b and 101b the cell says "may", and its footnote says "shall".
      - {when: {field: ref_tag}, allow: [good, 0B/10/03], tests: sbc/write-ref-tag}

  sbc/compare:
    title: The comparison of user data and PI
    source: SBC-4 5.3, 5.36 and table 128
    first: sbc/validity
    rests_on: [disk/path/read, disk/path/write]
    inputs: *checks
    grid: *by_field
    instead:
      - *code_101b
      - {if: "not sbc4 and $field == guard and $code in [1, 4]", reply: good, breaks: sbc/compare-checked}
      - {if: "not sbc4 and $field == ref_tag and $code in [1, 2] and type != 3", reply: good, breaks: sbc/compare-checked}
      - {if: "not sbc4 and $field == app_tag and $code in [1, 2] and is(cdb.command, tagged)", reply: good, breaks: sbc/compare-checked}
    rows:
      - {when: {field: none}, if: "is(cdb.command, compare_and_write)", allow: good, tests: sbc/compare-and-write}
      - {when: {field: none}, allow: good, tests: sbc/compare-data}
      - {when: {field: data}, if: "is(cdb.command, compare_and_write)", allow: 0E/1D/00, tests: sbc/compare-and-write}
      - {when: {field: data}, allow: miscompare, tests: sbc/compare-data}
      - {when: {escaped: true}, allow: good, tests: sbc/compare-escape}
      - {when: {field: guard, code: 2}, allow: good, tests: sbc/compare-pi}
      - {when: {field: guard, claimed: true}, allow: 0E/10/01, tests: sbc/compare-pi}
      - {when: {field: guard}, allow: [good, 0E/10/01], tests: sbc/compare-pi}
      - {when: {field: app_tag}, if: not control.ato, allow: good, tests: sbc/compare-pi}
      - {when: {field: app_tag, claimed: true, known: true}, allow: 0E/10/02, tests: sbc/compare-pi}
      - {when: {field: app_tag}, allow: [good, 0E/10/02], tests: sbc/compare-pi}
      - {when: {field: ref_tag, code: 5}, allow: good, tests: sbc/compare-disputed}
      - {when: {field: ref_tag, type: 3}, if: not control.ato, allow: good, tests: sbc/compare-disputed}
      - {when: {field: ref_tag, claimed: false}, allow: [good, 0E/10/03], tests: sbc/compare-pi}
      - {when: {field: ref_tag, type: 3}, allow: 0E/10/03, tests: sbc/compare-disputed}
      - {when: {field: ref_tag}, allow: 0E/10/03, tests: sbc/compare-pi}

  sbc/fmtpinfo:
    title: FMTPINFO and PROTECTION FIELD USAGE
    source: SBC-4 table 44; T10 proposal "Adding a Protection Information Interval" (2008), table 9
    inputs:
      protect: protect
      spt: if(protect, spt, none)
      fmtpinfo: cdb.fmtpinfo
      pfu: cdb.pfu
      # The type that the two fields would select, if there is one.
      selects: if($fmtpinfo == 2 and $pfu == 0, 1, if($fmtpinfo == 3 and $pfu < 2, 2 + $pfu, none))
    grid: {each: [protect, spt], row: fmtpinfo, column: pfu}
    rows:
      - {when: {fmtpinfo: 0, pfu: 0}, allow: good, tests: sbc/format-accepted}
      - {when: {fmtpinfo: 0}, allow: 05/26/00, tests: sbc/format-refused}
      - {when: {fmtpinfo: 1}, allow: 05/24/00, tests: sbc/format-refused}
      - {when: {protect: 0}, allow: 05/24/00, tests: sbc/format-refused}
      # The table goes by SPT alone, which is not always the whole truth.
      - {when: {selects: [1, 2, 3]}, if: not spt_decides and supports($selects), allow: good, tests: sbc/format-accepted}
      - {if: not spt_decides, allow: [05/24/00, 05/26/00], tests: sbc/format-refused}
      - {when: {fmtpinfo: 2, spt: [2, 4, 5]}, allow: 05/24/00, tests: sbc/format-refused}
      - {when: {fmtpinfo: 2, pfu: 0}, allow: good, tests: sbc/format-accepted}
      - {when: {fmtpinfo: 2}, allow: 05/26/00, tests: sbc/format-refused}
      - {when: {fmtpinfo: 3, spt: 0}, allow: 05/24/00, tests: sbc/format-refused}
      - {when: {fmtpinfo: 3, pfu: 0, spt: [1, 2, 5, 7]}, allow: good, tests: sbc/format-accepted}
      - {when: {fmtpinfo: 3, pfu: 1, spt: [3, 4, 5, 7]}, allow: good, tests: sbc/format-accepted}
      - {when: {fmtpinfo: 3}, allow: 05/26/00, tests: sbc/format-refused}
