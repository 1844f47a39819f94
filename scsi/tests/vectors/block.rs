use piconform_scsi::block::{BlockCommand, Direction, Size, carries_pi, protect_code};
use rstest::rstest;

fn unhex(text: &str) -> Vec<u8> {
    text.split_whitespace().map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect()
}

// The CDBs that Linux's sd driver builds for two blocks at LBA 100.
#[rstest]
#[case(Direction::Read, Size::Ten, "28 20 00 00 00 64 00 00 02 00")]
#[case(Direction::Write, Size::Sixteen, "8a 20 00 00 00 00 00 00 00 64 00 00 00 02 00 00")]
#[case(
    Direction::Write,
    Size::ThirtyTwo,
    "7f 00 00 00 00 00 00 18 00 0b 20 00 00 00 00 00 00 00 00 64 00 00 00 64 00 00 00 00 00 00 00 02"
)]
fn a_command_is_built_and_only_its_exact_bytes_are_parsed(
    #[case] direction: Direction,
    #[case] size: Size,
    #[case] cdb: &str,
) {
    let (command, cdb) = (BlockCommand { direction, size, protect: 1, lba: 100, blocks: 2 }, unhex(cdb));
    assert_eq!(command.cdb(), cdb);
    for bit in 0..cdb.len() * 8 {
        let mut other = cdb.clone();
        other[bit / 8] ^= 1 << (bit % 8);
        assert_ne!(BlockCommand::parse(&other), Some(command));
    }
    assert_eq!(BlockCommand::parse(&cdb), Some(command));
}

#[rstest]
#[case::write_same("41 60 00 00 00 00 00 00 01 00", Some(3), true)]
#[case::plain_read("28 08 00 00 00 00 00 00 01 00", Some(0), false)]
#[case::format_unit("04 d0 00 00 00 00", None, false)]
#[case::xdread_with_xorpinfo("52 01 00 00 00 00 00 00 01 00", None, true)]
#[case::write_scattered("9f 12 20 00 00 01 00 00 00 01 00 00 00 01 00 00", Some(1), true)]
#[case::cut_off("7f 00", None, false)]
fn the_protect_field_is_found(#[case] cdb: &str, #[case] code: Option<u8>, #[case] carries: bool) {
    assert_eq!((protect_code(&unhex(cdb)), carries_pi(&unhex(cdb))), (code, carries));
}
