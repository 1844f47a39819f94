# Random commands, each scored against a shadow of the medium. They find what only a history of commands brings out in
# caches, buffers and queues. The numbers are weights.
version: 1
suite: disk/sequence
device: disk
standard: [sbc3, sbc4]

cases:
  - id: random
    title: Through a long random sequence, each reply and each block is one that the commands before it allow
    tests: sbc/pi-stored
    matrix:
      type: [0, 1, 2, 3]
      intervals: [one, many]
    format: {type: $type, intervals: $intervals}
    rests_on: [disk/path/read, disk/path/write, disk/orwrite/policy]
    steps:
      # Without the consent to write, the case ends here with that reason, and not with one of those below.
      - {send: write10, with: {lba: scratch, blocks: 1}, expect: any}
      - requires:
          that: type == 0 or verdict('disk/path/write') == 'pass'
          else: the path does not carry PI under every protect code
          setup: true
      - requires:
          that: verdict('disk/orwrite/policy') == 'pass'
          else: the disk may have a policy that drops ORWRITE, since disk/orwrite/policy was skipped
          setup: true
      - sequence:
          length: if(type == 0, 2000, 16000)
          start: plain-modes
          commands:
            {read6: 10, read10: 100, read12: 50, read16: 100, read32: 300,
             write6: 10, write10: 80, write12: 40, write16: 80, write32: 240,
             verify10: 15, verify12: 15, verify16: 15, verify32: 50,
             write_verify10: 10, write_verify12: 10, write_verify16: 10, write_verify32: 30,
             write_same10: 20, write_same16: 20, write_same32: 40,
             write_atomic16: 8, write_atomic32: 12, write_stream16: 8, write_stream32: 12, write_scattered16: 10, write_scattered32: 16,
             orwrite16: 15, orwrite32: 10, compare_and_write: 25, unmap: 25,
             prefetch10: 8, prefetch16: 8, synchronize_cache10: 8, synchronize_cache16: 8}
          events:
            {set-dpicz: 4, set-rwwp: 3, set-ato: 2, set-d-sense: 2, set-write-cache: 3, set-read-cache: 3, flush: 4, reset-unit: 2}
          codes: {0: 16, 1: 32, 2: 5, 3: 32, 4: 5, 5: 5, 6: 1}
          places: {same: 24, after: 12, before: 4, overlap: 12, neighbour: 10, old: 10, power: 6, hot: 14, anywhere: 5, edge: 3}
          lengths: {one: 30, few: 45, page: 10, power: 10, any: 2, longest: 2}
          data: {noise: 70, zeros: 10, ones: 4, repeated: 8, present: 8}
          pi: {good: 35, other_app_tag: 30, bad_guard: 16, bad_app_tag: 4, bad_ref_tag: 7, bad_data: 3, escaped: 5}
          depths: {1: 70, 2: 10, 4: 8, 8: 4, 16: 2, 32: 2}
          chances: {run: 10, look: 30, flag: 10, second_nexus: 6}
