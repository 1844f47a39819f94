# Random writes, reads, wrong CRCs and mode changes, which find what only a history brings out. The numbers are weights.
version: 1
suite: tape/sequence
device: tape
standard: ssc4

cases:
  - id: random
    title: Through a random sequence, each block is checked and comes back as it was written
    tests: [ssc/data, ssc/lbp-write-check]
    rests_on: [tape/path/position, tape/path/come-back, tape/path/filemark, tape/data/variable, tape/lbp-read/one-block]
    steps:
      - requires: {that: "verdict('tape/path/come-back') == 'pass'", else: the drive does not find its way back by LOCATE}
      - sequence:
          length: 1200
          start: start-on-tape
          events:
            {write-blocks: 36, write-filemark: 6, flush-buffer: 3, write-bad-block: 10, change-protection: 14, read-back: 14,
             check-position: 3}
