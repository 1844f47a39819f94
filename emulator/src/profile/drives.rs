//! Built-in profiles of real drives. They follow the makers' manuals, not measurements. What a manual leaves open is as
//! in the default disk.

/// What each of these drives lacks.
macro_rules! lacking {
    ($more:literal) => {
        concat!("&standard=sbc3&version_descriptors=false&type=0&intervals=false&without=xor,orwrite,compare_and_write,vpd_b4,", $more)
    };
}

/// A name that stands for `disk`, and its keys.
pub(crate) const DRIVES: [(&str, &str); 7] = [
    // Ultrastar C15K600. Its CDB table fixes LONGLIST at zero, and with FOV it demands STPF.
    (
        "hgst-c15k600",
        concat!(
            "product=LIKE C15K600&blocks=1172123568&block_lengths=512,520,528&spt=1&thin=false&rotates=true&ato=false&max_transfer=0",
            "&needs_stpf=true&crd_sup=true&defect=verify-compares-checked-fields-only,verify-refuses-101b",
            lacking!("long_header")
        ),
    ),
    // Ultrastar 7K4000, whose default is descriptor sense. A large HGST drive has fewer blocks with PI than without.
    (
        "hgst-7k4000",
        concat!(
            "product=LIKE 7K4000&blocks=7814037168&pi_blocks=7681188132&spt=1&thin=false&rotates=true&ato=false&d_sense=true",
            "&max_transfer=0&needs_stpf=true&crd_sup=true",
            lacking!("ndob")
        ),
    ),
    // Ultrastar 15K450, from before the protection types.
    (
        "hitachi-15k450",
        concat!(
            "product=LIKE 15K450&blocks=879097968&spt=0&thin=false&rotates=true&ato=false&max_transfer=0&needs_stpf=true",
            "&defect=write-refuses-101b",
            lacking!("long_header,app_tag_page,prefetch16,read_long16,ndob")
        ),
    ),
    ("seagate-1200", concat!("product=LIKE 1200 SSD&blocks=781422768&spt=1", lacking!("verify12"))),
    // The self-encrypting model scrambles the PI of unmapped blocks, which a format leaves everywhere.
    (
        "seagate-1200-sed",
        concat!(
            "product=LIKE 1200 SED&blocks=781422768&spt=1&lbprz=false&defect=unmapped-fails-checks",
            lacking!("verify12,read_long")
        ),
    ),
    (
        "seagate-constellation-es3",
        concat!(
            "product=LIKE ES.3&blocks=7814037168&block_lengths=512,520,528&spt=1&thin=false&rotates=true",
            lacking!("ndob")
        ),
    ),
    // Savvio 15K.3, whose command table lists the 32-byte commands as missing.
    (
        "seagate-savvio-15k3",
        concat!(
            "product=LIKE 15K.3&blocks=586072368&spt=1&thin=false&rotates=true",
            lacking!("cdb32,verify12,write12,write_verify12,ndob")
        ),
    ),
];
