# PI outlasts the loss of power and of a nexus. A power cycle takes a real drive about a minute, so each format has one,
# and it tests every way in which a block becomes durable.
version: 1
suite: disk/outage
device: disk
standard: [sbc3, sbc4]

defaults:
  matrix:
    type: [1, 2, 3]
    intervals: [one, many]
  format: {type: $type, intervals: $intervals}
  rests_on: [disk/path/read, disk/path/write]
  mode: {control.ato: ato_on, control.dpicz: dpicz_off, control.rwwp: rwwp_off, control.atmpe: 0}

procedures:
  make-durable:
    steps:
      - when: implements(synchronize_cache10)
        steps:
          - send: synchronize_cache10
            expect: [good, 05/20/00, 0B/10/01]
          - requires: {that: reply.good or not caching.wce, else: the write cache cannot be flushed}
      - requires: {that: implements(synchronize_cache10) or not caching.wce, else: the write cache cannot be flushed}

  survived:
    # The three blocks have their PI, and the bad guard in the middle one is still found.
    params: {lba: ~, data: ~}
    steps:
      - send: pi_read
        with: {lba: $lba, blocks: 3, protect: 3}
        expect: {data: $data, pi: &same {guard: same, app_tag: kept_app_tag, ref_tag: kept_ref_tag}}
      - send: pi_read
        with: {lba: $lba, blocks: 3, protect: 1}
        expect: {table: sbc/rdprotect, given: {field: guard}}

cases:
  - id: power
    title: After a power loss durable blocks have their good and bad PI, and a cached block has the PI of its own data
    opt_in: power-cycle
    tests: sbc/pi-survives
    mode: {caching.wce: caching.wce or changeable(caching.wce)}
    let: {synced_at: here, forced_at: here + 8, cached_at: here + 16}
    steps:
      - let: {exponent_before: exponent, has_fua: mode_header.dpofua}
      - do: blank
        with: {lba: here, blocks: 16, app_tag: 0A0Ah}
      - do: plant
        with: {lba: $cached_at, blocks: 4, app_tag: 0A0Ah, data: "seeded(4 * block_length, 1)"}
      - let: {old: $planted}
      - do: make-durable
      - do: plant
        with: {lba: $synced_at, blocks: 3, field: guard, block: middle}
      - let: {synced: $planted}
      - do: make-durable
      - when: $has_fua
        send: pi_write
        with: {lba: $forced_at, blocks: 3, protect: 3, fua: 1}
        corrupt: {block: middle, field: guard}
        as: forced
        expect: {allow: good, tests: sbc/write-unchecked}
      - send: pi_write
        with: {lba: $cached_at, blocks: 4, protect: 3}
        as: new
        expect: {allow: good, tests: sbc/write-unchecked}
      - reset: power
      - check: {that: type == $type and exponent == $exponent_before, else: the power loss has changed the format}
      - do: plain-modes
      - do: survived
        with: {lba: $synced_at, data: $synced}
      - when: $has_fua
        do: survived
        with: {lba: $forced_at, data: $forced}
      # A block that was being written may be unreadable, or be neither the old nor the new one.
      - each: {n: 4}
        steps:
          - send: pi_read
            with: {lba: $cached_at + $n, blocks: 1, protect: 3}
            expect:
              - {allow: [good, 03/11/xx]}
              - when: reply.good and user(reply.data) == user(part($old, $n * block_length, block_length))
                data: part($old, $n * block_length, block_length)
                pi: *same
              - when: reply.good and user(reply.data) == user(part($new, $n * block_length, block_length))
                data: part($new, $n * block_length, block_length)
                pi: *same

  - id: nexus
    title: Good and bad PI outlasts the I_T nexus that wrote it
    tests: sbc/pi-survives
    steps:
      - via: second
        steps:
          - do: plain-modes
          - do: plant
            with: {lba: here, blocks: 3, field: guard, block: middle}
      - reset: nexus
      - do: plain-modes
      - do: survived
        with: {lba: here, data: $planted}
