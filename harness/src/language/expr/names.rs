//! The names under which an expression reads the device and the latest reply.

/// Declares an enum together with the word for each variant.
macro_rules! named {
    ($(#[$about:meta])* $name:ident { $($variant:ident = $word:literal,)* }) => {
        $(#[$about])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum $name { $($variant,)* }

        impl $name {
            pub const ALL: &[(&str, Self)] = &[$(($word, Self::$variant),)*];

            pub fn named(word: &str) -> Option<Self> {
                Self::ALL.iter().find(|entry| entry.0 == word).map(|entry| entry.1)
            }

            pub fn words<'a>() -> impl Iterator<Item = &'a str> {
                Self::ALL.iter().map(|entry| entry.0)
            }
        }
    };
}
pub(super) use named;

named! {
    /// What discovery has learned of the device and its path.
    Fact {
        Type = "type",
        Exponent = "exponent",
        Intervals = "intervals",
        WantedExponent = "wanted_exponent",
        WantedBlockLength = "wanted_block_length",
        WantsFastFormat = "wants_fast_format",
        BlockLength = "block_length",
        LastLba = "last_lba",
        Protect = "protect",
        Spt = "spt",
        GrdChk = "grd_chk",
        AppChk = "app_chk",
        RefChk = "ref_chk",
        NoPiChk = "no_pi_chk",
        PiISup = "p_i_i_sup",
        Longest = "longest",
        Scratch = "scratch",
        LastScratch = "last_scratch",
        Sbc4 = "sbc4",
        ListsCommands = "lists_commands",
        PortId = "port_id",
        UnitId = "unit_id",
        PathCdb = "path_cdb",
        PiNeeds16Bytes = "pi_needs_16_bytes",
        PathTransfer = "path_transfer",
        SecondNexus = "second_nexus",
        SecondIsOpen = "second_is_open",
    }
}

named! {
    /// A part of the latest reply, as `reply.NAME`.
    ReplyPart {
        Good = "good",
        Status = "status",
        Key = "key",
        Asc = "asc",
        Ascq = "ascq",
        Deferred = "deferred",
        Descriptor = "descriptor",
        Filemark = "filemark",
        Eom = "eom",
        Ili = "ili",
        Valid = "valid",
        Information = "information",
        Residue = "residue",
        CommandSpecific = "command_specific",
        Sense = "sense",
        Data = "data",
        Length = "length",
        Residual = "residual",
    }
}
