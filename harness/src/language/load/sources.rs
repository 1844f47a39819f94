//! Finds suite files, and parses them.

use super::syntax::{File, Step};
use crate::language::limits;
use piconform_yaml::{Error, Kind, Node, Place};
use sha2::{Digest, Sha256};
use std::collections::HashSet;
use std::path::{Path, PathBuf};

/// The version of the suite format.
const VERSION: u32 = 1;

fn whole_file(path: &Path, cause: String) -> Error {
    Error::new(&Place { file: path.display().to_string().into(), line: 0 }, cause)
}

/// The files that `paths` name: each file itself, and the YAML files under each folder, in the order of their names.
pub(super) fn find(paths: &[PathBuf]) -> Result<Vec<PathBuf>, Error> {
    let (mut files, mut seen) = (Vec::new(), HashSet::new());
    for path in paths {
        let is_new = path.canonicalize().is_ok_and(|real| !seen.contains(&real));
        let before = files.len();
        walk(path, &mut files, &mut seen)?;
        if is_new && files.len() == before && path.is_dir() {
            return Err(whole_file(path, "the folder holds no .yaml or .yml file that is not loaded already".into()));
        }
    }
    Ok(files)
}

fn walk(path: &Path, files: &mut Vec<PathBuf>, seen: &mut HashSet<PathBuf>) -> Result<(), Error> {
    let unreadable = |cause: std::io::Error| whole_file(path, format!("cannot read it: {cause}"));
    // A pipe has no real path. Links can reach a file twice, or go in a circle.
    if !seen.insert(path.canonicalize().unwrap_or_else(|_| path.to_owned())) {
        return Ok(());
    }
    if !path.is_dir() {
        files.push(path.to_owned());
        let too_many = || whole_file(path, format!("there are more than the limit of {} files", limits::FILES));
        return if files.len() > limits::FILES { Err(too_many()) } else { Ok(()) };
    }
    let entries = path.read_dir().map_err(unreadable)?.map(|entry| entry.map(|entry| entry.path()));
    let mut entries = entries.collect::<Result<Vec<_>, _>>().map_err(unreadable)?;
    entries.sort();
    for entry in entries {
        let hidden = entry.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
        let yaml = entry
            .extension()
            .is_some_and(|extension| extension.eq_ignore_ascii_case("yaml") || extension.eq_ignore_ascii_case("yml"));
        if !hidden && (yaml || entry.is_dir()) {
            walk(&entry, files, seen)?;
        }
    }
    Ok(())
}

/// The built-in files. Parsing them is most of the start-up time, so two threads share it.
pub(super) fn builtin(with_drafts: bool, hash: &mut Sha256) -> Result<Vec<File>, Error> {
    let parse = |files: &[(&str, &str)]| {
        let mut hash = Sha256::new();
        let one = |(name, text): &(&str, &str)| decode(&piconform_yaml::parse(name, text.as_bytes())?, &mut hash);
        files.iter().map(one).collect::<Result<Vec<_>, _>>().map(|files| (files, hash.finalize()))
    };
    let wanted = |(name, _): &(&str, &str)| with_drafts || !name.starts_with("suites/drafts/");
    let files: Vec<(&str, &str)> = piconform_suites::FILES.iter().copied().filter(wanted).collect();
    let bytes = |files: &[(&str, &str)]| files.iter().map(|(_, text)| text.len()).sum::<usize>();
    let (front, back) = files.split_at((0..files.len()).filter(|&at| 2 * bytes(&files[..at]) < bytes(&files)).count());
    let halves = std::thread::scope(|scope| {
        let back = scope.spawn(|| parse(back));
        [parse(front), back.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))]
    });
    let mut all = Vec::new();
    for half in halves {
        let (files, digest) = half?;
        hash.update(digest);
        all.extend(files.into_iter().map(|file| File { builtin: true, ..file }));
    }
    Ok(all)
}

/// Replaces the steps of each case with one empty group, because a case must have a step.
pub(super) fn remove_steps(file: &mut File) {
    let cases = file.cases.iter_mut().map(|case| &mut case.value);
    for case in cases.chain([&mut file.defaults]) {
        case.steps.truncate(1);
        case.steps.iter_mut().for_each(|step| step.value = Step { steps: Some(Vec::new()), ..Step::default() });
        (case.afterwards, case.finally) = Default::default();
    }
}

/// The text of a plain file in UTF-8. A pipe cannot be read a second time.
pub(super) fn text(path: &Path) -> Option<String> {
    path.metadata().ok().filter(|about| about.is_file() && about.len() <= piconform_yaml::limits::FILE_BYTES as u64)?;
    std::fs::read_to_string(path).ok()
}

/// Whether a document is a suite file in the format that this piconform reads.
pub(super) fn check_version(document: &Node) -> Result<(), Error> {
    let Kind::Map(entries) = &document.kind else {
        return Err(document.error("a suite file is a map, with `suite` and `cases`"));
    };
    for (_, version) in
        entries.iter().filter(|(key, _)| key.text().is_ok_and(|name| name.eq_ignore_ascii_case("version")))
    {
        if version.decode::<u32>()? != VERSION {
            return Err(
                version.error(format!("this piconform reads version {VERSION} of the suite format, and no other"))
            );
        }
    }
    Ok(())
}

/// Reads a document as a suite file, and adds what it says to `hash`.
pub(super) fn decode(document: &Node, hash: &mut Sha256) -> Result<File, Error> {
    check_version(document)?;
    refuse_blanks(document, false)?;
    let (mut file, mut own): (File, Sha256) = (document.decode()?, Sha256::new());
    digest(document, &mut own);
    file.digest = own.finalize().into();
    hash.update(file.digest);
    match (&file.suite, file.cases.first()) {
        (None, Some(_)) => Err(document.error("the key `suite` is missing")),
        (Some(name), None) => Err(Error::new(&name.place, "the suite has no `cases`")),
        _ if file.defaults.id.is_some() || file.defaults.enters.is_some() || !file.defaults.afterwards.is_empty() => {
            Err(document.error("`defaults` cannot have `id`, `enters` or `afterwards`"))
        }
        _ => Ok(file),
    }
}

/// Refuses a key without a value in a step. That is usually an indentation error, and treating the key as absent would
/// silently turn a check off.
pub(super) fn refuse_blanks(node: &Node, in_steps: bool) -> Result<(), Error> {
    match &node.kind {
        Kind::List(items) => items.iter().try_for_each(|item| refuse_blanks(item, in_steps)),
        Kind::Map(entries) => entries.iter().try_for_each(|(key, value)| {
            let name = key.text().unwrap_or_default();
            if in_steps && value.kind == Kind::Null {
                return Err(key.error(format!(
                    "the key `{}` has no value. Inside {{ }} or [ ], an expression with a comma needs quotes",
                    name.escape_debug()
                )));
            }
            let steps = ["steps", "afterwards", "finally"].iter().any(|list_key| name.eq_ignore_ascii_case(list_key));
            refuse_blanks(value, in_steps || steps)
        }),
        Kind::Null | Kind::Scalar(_) => Ok(()),
    }
}

/// Hashes the tree and not the bytes, so that comments, encoding and line ends make no difference.
fn digest(node: &Node, hash: &mut Sha256) {
    let mut open = |tag: u8, length: usize| hash.update((u64::from(tag) << 56 | length as u64).to_be_bytes());
    match &node.kind {
        Kind::Null => open(0, 0),
        Kind::Scalar(text) => {
            open(1, text.len());
            hash.update(text);
        }
        Kind::List(items) => {
            open(2, items.len());
            items.iter().for_each(|item| digest(item, hash));
        }
        Kind::Map(entries) => {
            open(3, entries.len());
            entries.iter().flat_map(|(key, value)| [key, value]).for_each(|item| digest(item, hash));
        }
    }
}
