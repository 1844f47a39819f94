# What a random sequence does to a disk between its commands. Each event gets a random number in $roll, and one that the
# disk turns down is left out.
version: 1
device: disk

procedures:
  plain-modes:
    steps:
      - set: {control.ato: ato_on, control.dpicz: dpicz_off, control.rwwp: rwwp_off, control.atmpe: 0}
      - do: spare-queue

  spare-queue:
    # While QERR is set, a failed check would abort the other commands in flight, so they are sent one at a time.
    steps:
      - {when: control.qerr and changeable(control.qerr), set: {control.qerr: 0}, expect: any}

  set-dpicz: {steps: [{set: {control.dpicz: $roll % 3 == 0}}]}
  set-rwwp: {steps: [{set: {control.rwwp: $roll % 4 == 0}}]}
  set-ato: {steps: [{set: {control.ato: $roll % 4 > 0}}]}
  set-d-sense: {steps: [{set: {control.d_sense: $roll % 2}}]}
  set-write-cache: {steps: [{set: {caching.wce: $roll % 4 > 0}}]}
  set-read-cache: {steps: [{set: {caching.rcd: $roll % 4 == 0}}]}

  flush:
    steps:
      - when: implements(synchronize_cache10)
        send: synchronize_cache10
        expect: [good, 05/20/00, 0B/10/xx]

  reset-unit:
    # Only a loss of power may cost the blocks in the write cache, so it is not flushed first.
    steps:
      - do: close-stream
      - reset: unit
      - set: {control.atmpe: 0}
      - do: spare-queue

  open-stream:
    # A sequence runs this before each WRITE STREAM. All of the disk's streams may be open already.
    steps:
      - when: $stream == 0
        steps:
          - {send: stream_control, with: {str_ctl: 1}, expect: {allow: good, or_skip: 05/55/xx, tests: spc/valid-command}}
          - let: {stream: "number(reply.data, 4, 2)"}

  close-stream:
    steps:
      - {when: $stream > 0, send: stream_control, with: {str_ctl: 2, stream: $stream}, expect: any}
      - let: {stream: 0}
