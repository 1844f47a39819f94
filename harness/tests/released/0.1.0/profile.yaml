# A fully provisioned SBC-3 drive with types 1 and 2, which checks no application tag.
version: 1
device: disk
standard: sbc3
spt: 001b
app_chk: false
intervals: false
thin: false
blocks: 1_172_123_568
block_lengths: [512, 520, 528]
without: [xor, orwrite, compare_and_write, app_tag_page]
fixed: [rwwp]
