# Known failures, for piconform's --baseline. A listed case may fail, and must not pass.
# In a case id, * stands for any text and ? for one character.
baseline: 1
known:
  - reason: "Not yet explained. The rule: Codes 001b, 100b and 101b fail a wrong guard in the data-out buffer with 0B/10/01."
    requirement: "sbc/write-guard"
    cases:
      - "disk/write/bad-field[type=1,intervals=one,cmd=write16,code=1,field=guard,block=*]"
