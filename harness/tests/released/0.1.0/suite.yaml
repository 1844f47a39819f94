version: 1
suite: own
device: disk
cases:
  - id: planted
    matrix: {type: [1, 2, 3], cmd: reads}
    where: carries_pi
    format: {type: $type}
    rests_on: disk/path/write
    mode: {control.d_sense: 1, control.ato: ato_on}
    steps:
      - {do: plant, with: {lba: here, blocks: 2, field: guard}}
      - {send: $cmd, with: {lba: here, blocks: 2, protect: 1}, expect: {table: sbc/rdprotect, given: {field: guard}}}
      - {do: holds, with: {lba: here, data: $planted}}
  - id: reassigned
    steps: [{send: reassign_blocks, with: {lba: here}}]
