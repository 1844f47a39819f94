//! Our side of the measurements of `tools/bench/run` that the command line cannot make.
//!
//! | Arguments | Work | Prints |
//! |---|---|---|
//! | `guard BYTES SECONDS` | the guard CRC of one buffer, over and over | bytes a second |
//! | `reed-solomon BYTES SECONDS` | the same with the tape CRC | bytes a second |
//! | `read URL SECONDS` | sequential reads of eight 512-byte blocks, one at a time | commands a second |
//! | `fill URL APP_TAG` | **overwrites** a served type 1 emulator with blocks that have valid PI | nothing |

use piconform_scsi::pi::Tuple;
use piconform_scsi::{Status, bytes, crc};
use piconform_transports::iscsi::{self, Url};
use piconform_transports::{Request, Transport};
use std::error::Error;
use std::hint::black_box;
use std::time::{Duration, Instant};

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

const TIMEOUT: Duration = Duration::from_secs(30);
const BLOCK: usize = 512;

fn main() -> Outcome {
    let args: Vec<String> = std::env::args().skip(1).collect();
    let [work, subject, number] = args.as_slice() else { return Err("expected three arguments".into()) };
    let connect = || iscsi::connect(&Url::parse(subject)?, TIMEOUT);
    match work.as_str() {
        "guard" => checksum(crc::guard, subject.parse()?, number.parse()?),
        "reed-solomon" => checksum(crc::reed_solomon, subject.parse()?, number.parse()?),
        "read" => read(&mut *connect()?, number.parse()?),
        "fill" => fill(&mut *connect()?, number.parse()?),
        _ => Err(format!("unknown work: {work}").into()),
    }
}

/// Repeats `step`, which returns how much it did, and prints the rate.
fn print_rate(seconds: f64, mut step: impl FnMut() -> Outcome<usize>) -> Outcome {
    let (start, mut done) = (Instant::now(), 0);
    while start.elapsed().as_secs_f64() < seconds {
        done += step()?;
    }
    println!("{}", done as f64 / start.elapsed().as_secs_f64());
    Ok(())
}

fn pattern(length: usize) -> Vec<u8> {
    (0..length).map(|index| (index * 7 + 1) as u8).collect()
}

fn checksum<T>(function: impl Fn(&[u8]) -> T, length: usize, seconds: f64) -> Outcome {
    let data = pattern(length);
    print_rate(seconds, || {
        for _ in 0..1000 {
            black_box(function(black_box(&data)));
        }
        Ok(1000 * length)
    })
}

fn send(disk: &mut dyn Transport, cdb: &[u8], data_out: &[u8], data_in: usize) -> Outcome<Vec<u8>> {
    match disk.execute(&Request { cdb, data_out, data_in, timeout: TIMEOUT })? {
        reply if reply.status == Status::GOOD && reply.data.len() == data_in => Ok(reply.data),
        reply => Err(format!("{} ended with {}: {}", bytes::hex(cdb), reply.status, bytes::hex(&reply.sense)).into()),
    }
}

fn read(disk: &mut dyn Transport, seconds: f64) -> Outcome {
    // The first command of a session may meet a unit attention.
    let _ = send(disk, &[0; 6], &[], 0);
    let capacity = send(disk, &[0x25, 0, 0, 0, 0, 0, 0, 0, 0, 0], &[], 8)?;
    let mut lbas = (0..bytes::get(&capacity, 0..4).unwrap_or(0).saturating_sub(6)).step_by(8).cycle();
    print_rate(seconds, || {
        let mut cdb = [0x88, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 8, 0, 0];
        bytes::put(&mut cdb, 2..10, lbas.next().ok_or("the disk is too small")?);
        send(disk, &cdb, &[], 8 * BLOCK).map(|_| 1)
    })
}

fn fill(disk: &mut dyn Transport, app_tag: u16) -> Outcome {
    if &send(disk, &[0x12, 0, 0, 0, 36, 0], &[], 36)?[8..16] != b"PICONFRM" {
        return Err("only an emulator may be filled".into());
    }
    let mut block = pattern(BLOCK);
    block.extend(Tuple { guard: crc::guard(&block), app_tag, ref_tag: 0 }.to_bytes());
    // WRITE SAME (16) with WRPROTECT 001b, from block 0 to the end.
    send(disk, &[0x93, 0x20, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0], &block, 0).map(drop)
}
