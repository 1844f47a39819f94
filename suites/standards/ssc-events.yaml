# The events of a tape's random sequence. Each gets a random number in $roll. They keep a shadow of the latest objects:
#   $log    four bytes for each object up to the position: its length (0 for a filemark), and the salt of its data
#   $first  the number of the first of those objects
# The tape only ever goes back over those few objects. So a sequence costs one rewind, and one more each time that it has
# filled the tape.
version: 1
device: tape

define:
  rolled_size: if($roll % 16 == 0, 65532 + $roll / 16 % 8, if($roll % 4 == 1, 512 << $roll / 16 % 4, 1 + $roll / 16 % 2000))
  rolled_count: if($roll / 8 % 4 == 0, 2 + $roll / 32 % 3, 0)
  logged: length($log) / 4

procedures:
  start-on-tape:
    steps:
      - do: begin
      - do: put
      - let: {log: hex(''), first: $at}

  return-to-end:
    # An event that the drive turns down half way leaves the tape somewhere else than behind the logged objects.
    steps:
      # The event before has met the early warning.
      - {when: reply.eom, do: start-on-tape}
      - when: $at != $first + logged
        steps:
          - let: {at: $first + logged}
          - {send: locate10, with: {object: $at}, expect: {allow: good, tests: ssc/locate}}

  write-blocks:
    steps:
      - do: return-to-end
      - {do: put, with: {size: rolled_size, count: rolled_count, salt: $roll % 251}}
      - let: {log: "join($log, repeat(bytes(rolled_size << 8 | $roll % 251, 4), max(rolled_count, 1)))"}

  write-filemark:
    steps:
      - do: return-to-end
      - {do: mark, with: {immed: $roll % 2}}
      - let: {log: "join($log, fill(4, 0))"}

  flush-buffer:
    steps: [{do: return-to-end}, {do: mark, with: {count: 0}}]

  write-bad-block:
    # A refused block may take the buffer with it. So the logged blocks are flushed first, and the good ones that lead
    # up to the bad one are given up.
    steps:
      - do: return-to-end
      - when: $lbp_w
        steps:
          - do: flush-buffer
          - let: {logged_end: $at}
          - each: {lead: "if($roll / 4096 % 2, 0, 1 << $roll / 8192 % 5)"}
            steps: [{do: put, with: {size: rolled_size}}]
          - each: {refusal: 1 + $roll / 1024 % 2}
            steps:
              - do: bad_write
                with:
                  size: rolled_size
                  fault: if($roll % 3 == 0, 'last_byte', 'crc_1')
                  count: rolled_count
                  bad: if(rolled_count, $roll / 256 % rolled_count, 0)
          - let: {at: $logged_end}
          # The first try may only collect the error.
          - {send: locate10, with: {object: $at}, expect: any}
          - {send: locate10, with: {object: $at}, expect: {allow: good, tests: ssc/lbp-error-clears}}

  change-protection:
    steps:
      - {when: reply.eom, do: start-on-tape}
      - do: protect
        with:
          code: if($roll % 7 == 0, 0, 1 + $roll / 8 % 2)
          crc: if($roll / 8 % 2, crc32c, reed_solomon)
          w: $roll / 16 % 4 > 0
          r: $roll / 64 % 4 > 0

  read-back:
    # Reads the logged objects, and forgets all but the latest, which a later event reads again.
    steps:
      - do: return-to-end
      - when: logged > 0
        steps:
          - {send: locate10, with: {object: $first}, expect: {allow: good, tests: ssc/locate}}
          - let: {at: $first}
          - each: {entry: logged}
            steps:
              - let: {roll: ($roll * 40503 + 12345) / 16 % 16777213}
              - {when: $roll / 512 % 6 == 0, do: change-protection}
              - {do: read-logged, with: {offset: 4 * $entry}}
          - let: {first: $at - 1, log: "part($log, length($log) - 4, 4)"}
          - when: $logged_size > 0 and $roll / 4096 % 2
            steps:
              - {send: space6, with: {count: FFFFFFh}, expect: {allow: good, tests: ssc/data}}
              - let: {at: $first}
              - {do: read-logged, with: {offset: 0}}

  read-logged:
    params: {offset: ~}
    steps:
      - let: {logged_size: "number($log, $offset, 3)"}
      - {when: $logged_size == 0, do: get_mark}
      - {when: $logged_size > 0, do: get, with: {size: $logged_size, salt: "number($log, $offset + 3, 1)"}}

  check-position:
    steps: [{do: return-to-end}, {do: stands}]
