//! Secrets stay out of every output, text stays text, and the commands in a report do what they say.

use crate::rig::*;
use piconform::transports::iscsi::{Credentials, ServerOptions};
use rstest::rstest;

const SECRET: &str = "open-sesame-4711";
const FAILING: &str = "
    - id: a
      matrix: {n: [1, 2]}
      steps:
        - {send: write16, with: {lba: scratch + $n, blocks: 2, protect: 1}}
        - {send: write16, with: {lba: scratch, blocks: 1, protect: 1}, corrupt: {field: guard}}";

fn guarded(device: &Device) -> Served {
    let mut options = ServerOptions::default();
    options.chap = Some(Credentials::new("user", SECRET));
    options.target_chap = Some(Credentials::new("array", format!("{SECRET}-back")));
    device.serve_with(options)
}

#[rstest]
#[case::failure("URL --suite t.yaml --allow-write", 1)]
#[case::as_a_role("emu:disk?serial=OTHER --role peer=URL --suite role.yaml --allow-write", 1)]
#[case::two_paths("URL URL --suite t.yaml --allow-write", 1)]
#[case::dry_run("URL --dry-run", 0)]
#[case::refusal("URL --expect-serial OTHER", 2)]
#[case::wrong_secret("WRONG", 3)]
fn no_secret_reaches_any_output_of_a_run(#[case] options: &str, #[case] code: i32) {
    let (served, folder) = (guarded(&Device::new("disk")), Folder::with_suite(FAILING));
    folder.write("role.yaml", suite_text("- {id: a, roles: peer, steps: [{send: inquiry, via: peer, expect: busy}]}"));
    let url = served.url.replace("//", &format!("//user%{SECRET}@"))
        + &format!("?target_user=array&target_password={SECRET}-back");
    let options = options.replace("URL", &url).replace("WRONG", &url.replace('@', "x@"));
    let outputs = "-v --json a --junit b --html c --write-baseline d --resume e --data-dir .";
    let ended = folder.run(&format!("run {options} {outputs}")).exits(code);
    let files = std::fs::read_dir(folder.path("")).unwrap().map(|file| std::fs::read(file.unwrap().path()).unwrap());
    for text in files.map(|bytes| String::from_utf8_lossy(&bytes).into_owned()).chain([ended.stdout, ended.stderr]) {
        assert!(!text.contains(SECRET), "{text}");
    }
}

#[rstest]
#[case("run --filter URL")]
#[case("run --suite URL")]
#[case("run --json URL")]
#[case("run --baseline URL")]
#[case("run --resume URL")]
#[case("run --seed URL")]
#[case("run --timeout=URL")]
#[case("run --role URL")]
#[case("run --data-dir /dev/null/URL")]
#[case("run emu:disk --expect-serial URL")]
#[case("run URL/too/long")]
#[case("run user:SECRET@127.0.0.1/iqn/0")]
#[case("run iscsi:/user%SECRET@127.0.0.1")]
#[case("explain URL")]
#[case("list URL")]
#[case("report URL")]
#[case("URL")]
fn no_secret_reaches_the_message_about_a_slip(#[case] line: &str) {
    let served = guarded(&Device::new("disk"));
    let line = line.replace("URL", &served.url.replace("//", "//user%SECRET@")).replace("SECRET", SECRET);
    let ended = Folder::new().run(&line).exits(2);
    assert!(!ended.stdout.contains(SECRET) && !ended.stderr.contains(SECRET), "{}", ended.stderr);
}

#[test]
fn text_from_a_device_or_a_suite_stays_text() {
    // `<b>]]>`, an escape sequence, a byte that is not UTF-8, and what a shell would run.
    let disk = Device::new(
        "disk?vendor=<b>]]>%1B&product=%1B[2J%FF%00%0A<script>&firmware=%07&serial=';touch%20pwned;'$(id)%1B",
    );
    let title = r#"title: "</script><img src=x>]]>\e[31m\u202e""#;
    let (served, folder) = (disk.serve(), Folder::new());
    let name = "it's $(touch pwned)\u{1b}.yaml";
    folder.write(name, suite_text(&format!("{title}\ncases:{FAILING}")));
    let mut command =
        folder.command(&format!("run {} --allow-write -v --json r.json --junit r.xml --html r.html", served.url));
    let run = Ended::of(command.arg("--suite").arg(name).spawn().unwrap()).exits(1);
    let others =
        [format!("probe {}", served.url), format!("run {} --expect-serial S", served.url), "report r.json".into()];
    let mut texts: Vec<String> =
        others.iter().map(|line| folder.run(line)).chain([run]).map(|output| output.stdout + &output.stderr).collect();
    for markup in [folder.read("r.xml"), folder.read("r.html")] {
        let outside_cdata: String =
            format!("]]>{markup}").split("<![CDATA[").filter_map(|part| Some(part.split_once("]]>")?.1)).collect();
        assert!(!outside_cdata.contains("<b>]]") && !outside_cdata.contains("<img src=x>"));
        assert!(!markup.starts_with("<?xml") || !outside_cdata.contains("]]>"));
        texts.push(markup);
    }
    for text in texts {
        assert!(text.contains("\\x1b") && !text.contains(['\u{1b}', '\0', '\u{7}', '\u{202e}']), "{text}");
    }
    folder.shell(folder.result("r.json").cases[0].repeat.as_ref().unwrap()).exits(1);
    assert!(!folder.path("pwned").exists());
}

#[test]
fn the_repeat_command_and_the_data_files_send_the_same_bytes_again() {
    let (disk, folder) = (Device::new("disk?serial=S"), Folder::with_suite(FAILING));
    let served = disk.serve();
    let options = "--allow-write --seed 77 --scratch 5000..5100 --expect-serial S --data-dir data";
    folder.run(&format!("run {} --suite t.yaml {options} --json r.json", served.url)).exits(1);
    let failed = folder.result("r.json").cases.remove(1);
    folder.shell(failed.repeat.as_ref().unwrap()).exits(1).says("t/a[n=2]");
    let writes: Vec<_> = disk.sent(0x8A).into_iter().map(|sent| (sent.cdb, sent.data)).collect();
    // The first case of a run that fails is sent twice.
    assert_eq!((&writes[4..6], writes.len()), (&writes[6..8], 10));

    assert_eq!(failed.exchanges.len(), 2);
    for (exchange, (cdb, data)) in failed.exchanges.iter().zip(&writes[4..]) {
        let words: Vec<&str> = exchange.sg_raw.as_ref().unwrap().splitn(8, ' ').collect();
        let ["sg_raw", "-s", length, "-i", file, _, "/dev/sgN", bytes] = words[..] else { panic!("{words:?}") };
        assert_eq!(
            (&hex(bytes), length.parse(), &std::fs::read(folder.path(file)).unwrap()),
            (cdb, Ok(data.len()), data)
        );
    }
}
