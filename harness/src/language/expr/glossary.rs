//! What the names of the language itself mean.

/// Each name, and its meaning. That of a function begins with how it is called.
const NAMES: &[(&str, &str)] = &[
    ("type", "The disk's protection type, from READ CAPACITY."),
    ("exponent", "The disk's P_I_EXPONENT."),
    ("intervals", "The number of protection intervals in one logical block."),
    ("wanted_exponent", "The protection interval exponent that piconform uses to format the disk with intervals."),
    ("wanted_block_length", "The block length of the format that the case enters, or else the present one."),
    ("wants_fast_format", "The case enters a format at another block length, and is to try FFMT first."),
    ("block_length", "The bytes of user data in one block."),
    ("last_lba", "The address of the disk's last block."),
    ("protect", "The PROTECT bit of the INQUIRY data."),
    ("spt", "The SPT field of VPD page 86h."),
    ("grd_chk", "The disk claims to check the guard."),
    ("app_chk", "The disk claims to check the application tag."),
    ("ref_chk", "The disk claims to check the reference tag."),
    ("no_pi_chk", "The disk's NO_PI_CHK bit."),
    ("p_i_i_sup", "The disk claims to support protection intervals."),
    ("longest", "The largest number of blocks that a case can transfer in one command."),
    ("scratch", "The first block of the longest scratch range."),
    ("last_scratch", "The last block of that range. The probe of a write overwrites it."),
    ("sbc4", "The device is scored as SBC-4."),
    ("lists_commands", "The device answers REPORT SUPPORTED OPERATION CODES."),
    ("port_id", "The first 8 bytes of the port's designator in VPD page 83h."),
    ("unit_id", "The first 8 bytes of the unit's designator in VPD page 83h."),
    ("path_cdb", "The length of the longest CDB that the transport carries."),
    ("pi_needs_16_bytes", "On this `dix:` target, Linux builds no 10-byte READ or WRITE."),
    ("path_transfer", "The largest number of bytes that the transport carries in one command."),
    ("second_nexus", "The transport can open a second I_T nexus."),
    ("second_is_open", "The case has used the second I_T nexus."),
    ("cdb", "cdb.FIELD is a field of the latest command, and cdb.command is that command."),
    ("corrupt", "corrupt.field is the field in which the latest data-out buffer had a bit flipped, or none."),
    ("if", "if(test, a, b) is a if the test holds, and otherwise b."),
    ("min", "min(a, b, …) is the least of the numbers."),
    ("max", "max(a, b, …) is the greatest of the numbers."),
    ("of", "of(role, value) is the value for another device, or for the first or second nexus."),
    ("has", "has(page) and has(page.field) tell whether the device returns the page or the field."),
    ("changeable", "changeable(page.field) tells whether MODE SELECT may change the field."),
    ("size", "size(cmd) is the length of a command's CDB."),
    ("is", "is(cmd, kind) tells whether a command is of this kind."),
    ("most", "most(cmd, field) is the largest value of a field, or 0 if the command lacks it."),
    ("implements", "implements(cmd) is false if a probe or the device's list shows that it lacks the command."),
    ("listed", "listed(cmd) tells whether REPORT SUPPORTED OPERATION CODES lists the command."),
    ("supports", "supports(type) tells whether the disk claims this protection type."),
    ("verdict", "verdict('suite/id') is 'pass' or 'skip' for a case in rests_on, and 'none' for any other."),
    ("seeded", "seeded(bytes[, salt]) is random data that depends only on the seed, the case and the salt."),
    ("noise", "noise(bytes, salt) is random data that depends only on the salt."),
    ("held", "held(lba, blocks) is the data that piconform's model of the medium expects in these blocks."),
    ("fill", "fill(bytes, byte) is data of this length, in which every byte has this value."),
    ("hex", "hex('00 ff') is these bytes."),
    ("bytes", "bytes(number, width) is a number as data, with the most significant byte first."),
    ("join", "join(a, b, …) is the buffers, one after another."),
    ("repeat", "repeat(data, n) is the data, n times."),
    ("part", "part(data, at, bytes) is a part of the data. Whole intervals keep their PI."),
    ("flip", "flip(data, byte[, bit]) is the data with one bit flipped."),
    ("reverse", "reverse(data) is the user data, last byte first."),
    ("user", "user(data) is the data without its PI."),
    ("wire", "wire(data) is the data with its PI interleaved."),
    ("length", "length(data) is the number of bytes of user data."),
    ("number", "number(data, at, width) reads a number from the data, with the most significant byte first."),
    ("field", "field(data, page.field) reads a field from the data."),
    ("crc", "crc(kind, data) is a checksum: guard, reed_solomon, crc32c or fibre_channel."),
    ("protected", "protected(kind, data) is the data with such a checksum appended."),
    ("reply.good", "The latest reply is GOOD, or a recovered error."),
    ("reply.status", "The status byte of the latest reply."),
    ("reply.key", "The sense key of the latest reply."),
    ("reply.asc", "The additional sense code of the latest reply."),
    ("reply.ascq", "The additional sense code qualifier of the latest reply."),
    ("reply.deferred", "The latest reply is a deferred error."),
    ("reply.descriptor", "The latest sense data is in descriptor format."),
    ("reply.filemark", "The FILEMARK bit of the latest sense data."),
    ("reply.eom", "The EOM bit of the latest sense data."),
    ("reply.ili", "The ILI bit of the latest sense data."),
    ("reply.valid", "The INFORMATION field of the latest sense data is valid."),
    ("reply.information", "The INFORMATION field of the latest sense data."),
    ("reply.residue", "The INFORMATION field of the latest sense data, as a signed number."),
    ("reply.command_specific", "The COMMAND-SPECIFIC INFORMATION field of the latest sense data."),
    ("reply.sense", "The bytes of the latest sense data."),
    ("reply.data", "The data that the latest command returned."),
    ("reply.length", "How many bytes the latest command returned."),
    ("reply.residual", "The transport's residual for the latest command. An overflow is negative."),
];

pub(crate) fn glossary() -> impl Iterator<Item = (String, &'static str)> {
    NAMES.iter().map(|&(name, meaning)| (name.to_owned(), meaning))
}

#[cfg(test)]
mod tests {
    use crate::language::expr::{Fact, Function, ReplyPart};

    #[test]
    fn each_name_of_the_language_has_a_meaning() {
        let plain = Fact::words().chain(Function::words().skip(Function::If as usize)).map(str::to_owned);
        for name in plain.chain(ReplyPart::words().map(|part| format!("reply.{part}"))) {
            assert!(super::glossary().any(|(known, _)| known == name), "`{name}` is missing from the glossary");
        }
    }
}
