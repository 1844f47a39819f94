# The third-party commands while another I_T nexus holds the target.
version: 1
suite: drafts/sbc2r11/reservations
device: disk
standard: sbc2r11

commands:
  read_keys:
    title: PERSISTENT RESERVE IN
    opcode: 5Eh
    service_action: 00h
    length: 10
    fields: {allocation_length: 7-8}
    defaults: {allocation_length: 8}
    data_in: {bytes: 8}
  register:
    <<: &reserve_out
      title: PERSISTENT RESERVE OUT
      opcode: 5Fh
      length: 10
      fields: {reservation_type: 2.3-0, parameter_list_length: 5-8}
      data_out: {structure: reservation_keys}
    service_action: 00h
  reserve: {<<: *reserve_out, service_action: 01h}

structures:
  reservation_keys:
    length: 24
    fields: {key: 0-7, new_key: 8-15}

defaults:
  tests: sbc2r11/reservation
  format: {type: 0}
  roles: [parity]
  matrix:
    cmd: third_parties
  steps:
    - do: draft-modes
    - {via: parity, do: draft-modes}
    - {do: ready, with: {lba: scratch + 9, blocks: 2}}

cases:
  - id: reserve
    title: RESERVE by another nexus keeps a third-party command out, until it is released
    steps:
      - {via: second, send: reserve6}
      - {do: go, with: {wants: "'conflict'"}}
      - {via: second, send: release6}
      - do: not-done
      - do: go
      - do: done
    finally:
      - {via: second, send: release6}

  - id: persistent
    title: A persistent reservation keeps out all but the registrants that it is for
    matrix:
      reservation:
        write-exclusive: 1
        exclusive-access: 3
        write-exclusive-registrants: 5
        exclusive-access-registrants: 6
        write-exclusive-all-registrants: 7
        exclusive-access-all-registrants: 8
      registered: [0, 1]
    let: {allowed: $registered and $reservation >= 5}
    steps:
      - send: read_keys
      - requires: {that: "number(reply.data, 4, 4) == 0", else: other initiators have registered keys, setup: true}
      - {via: second, send: register, with: {new_key: 5ECh}}
      - {when: $registered, send: register, with: {new_key: F15h}}
      - via: second
        send: reserve
        with: {key: 5ECh, reservation_type: $reservation}
        expect: {allow: good, or_skip: 05/24/00}
      - {do: go, with: {wants: "if($allowed, 'good', 'conflict')"}}
      - {when: $allowed, do: done}
      - {via: second, send: register, with: {key: 5ECh}}
      - {when: not $allowed, do: not-done}
    # A nexus that gives up its key gives up its reservation too. Under a key that is not its own, nothing changes.
    finally:
      - {via: second, send: register, with: {key: 5ECh}}
      - {send: register, with: {key: F15h}}
