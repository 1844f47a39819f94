//! A place to write a report, checked before the run so that hours of results are not lost to a typing slip.

use crate::Error;
use std::fs::{self, File, OpenOptions, Permissions};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::{FileTypeExt, PermissionsExt};
use std::path::{Path, PathBuf};
use tempfile::NamedTempFile;

/// As many symbolic links as Linux follows.
const MOST_LINKS: usize = 40;

/// A file that is known to be writable. Two that are equal name the same file.
#[derive(Clone, Debug)]
pub struct Output {
    path: PathBuf,
    sink: Sink,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Sink {
    Stdout,
    Stderr,
    /// A pipe, a descriptor or `/dev/null`, which must be written and not replaced.
    Stream(PathBuf),
    File {
        folder: PathBuf,
        path: PathBuf,
    },
}

impl PartialEq for Output {
    fn eq(&self, other: &Self) -> bool {
        self.sink == other.sink
    }
}

impl Output {
    /// Checks that `path` can be written, and leaves what is there untouched. `-` is standard output.
    pub fn check(path: &Path) -> Result<Self, Error> {
        match sink(path) {
            Ok(sink) => Ok(Self { path: path.to_owned(), sink }),
            Err(cause) => Err(Error::Write { path: path.to_owned(), cause: cause.to_string() }),
        }
    }

    /// The text will go to standard output, so nothing else should.
    pub fn is_stdout(&self) -> bool {
        self.sink == Sink::Stdout
    }

    /// Writes `text`. A file is replaced in one step, so a reader finds the old text or the new.
    pub fn write(&self, text: &str) -> Result<(), Error> {
        self.write_with(|out| out.write_all(text.as_bytes()))
    }

    /// The same for a text that `contents` writes piece by piece. If it fails, a file stays as it was.
    pub fn write_with(&self, contents: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Error> {
        let written = match &self.sink {
            Sink::Stdout => pour(io::stdout().lock(), contents),
            Sink::Stderr => pour(io::stderr().lock(), contents),
            Sink::Stream(path) => OpenOptions::new().append(true).open(path).and_then(|stream| pour(stream, contents)),
            Sink::File { folder, path } => replace(folder, path, contents),
        };
        written.map_err(|cause| Error::Write { path: self.path.clone(), cause: cause.to_string() })
    }
}

fn sink(path: &Path) -> io::Result<Sink> {
    match path.to_str() {
        Some("-" | "/dev/stdout" | "/dev/fd/1" | "/proc/self/fd/1") => return Ok(Sink::Stdout),
        Some("/dev/stderr" | "/dev/fd/2" | "/proc/self/fd/2") => return Ok(Sink::Stderr),
        Some("") => return Err(io::Error::other("the file name is empty")),
        _ => {}
    }
    match fs::metadata(path).map(|metadata| metadata.file_type()) {
        Ok(kind) if kind.is_dir() => return Err(io::Error::other("it is a folder")),
        Ok(kind) if kind.is_fifo() || fs::canonicalize(path).is_ok_and(|real| real == Path::new("/dev/null")) => {
            return Ok(Sink::Stream(path.to_owned()));
        }
        // A slip such as `--json /dev/sdb` must not overwrite a disk, nor rewind a tape by opening it.
        Ok(kind) if !kind.is_file() => return Err(io::Error::other("it is a device or a socket, not a file")),
        Ok(_) if path.starts_with("/dev/fd") || path.starts_with("/proc/self/fd") => {
            return Ok(Sink::Stream(path.to_owned()));
        }
        Ok(_) => drop(OpenOptions::new().append(true).open(path)?),
        Err(cause) if cause.kind() == ErrorKind::NotFound => {}
        Err(cause) => return Err(cause),
    }
    let path = behind_links(path);
    let name = path.file_name().filter(|name| path.as_os_str().as_encoded_bytes().ends_with(name.as_encoded_bytes()));
    let name = name.ok_or_else(|| io::Error::other("it names a folder, not a file"))?;
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let folder = fs::canonicalize(folder).map_err(|cause| match cause.kind() {
        ErrorKind::NotFound => io::Error::other(format!("the folder {} does not exist", folder.display())),
        _ => cause,
    })?;
    draft(&folder)?;
    Ok(Sink::File { path: folder.join(name), folder })
}

/// The file that `path` leads to, which need not exist. Replacing the link itself would break it.
fn behind_links(path: &Path) -> PathBuf {
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        let Ok(next) = fs::read_link(&path) else { break };
        path.pop();
        path.push(next);
    }
    path
}

fn draft(folder: &Path) -> io::Result<NamedTempFile> {
    // The umask narrows this, as it does for any new file.
    let draft =
        tempfile::Builder::new().prefix(".piconform-").permissions(Permissions::from_mode(0o666)).tempfile_in(folder);
    draft.map_err(|cause| io::Error::other(format!("no file can be made in {}: {}", folder.display(), cause.kind())))
}

fn replace(folder: &Path, path: &Path, contents: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let draft = draft(folder)?;
    let mut file = draft.as_file();
    if let Ok(old) = fs::metadata(path) {
        file.set_permissions(old.permissions())?;
    }
    contents(&mut file)?;
    file.sync_all()?;
    draft.persist(path)?;
    // Some file systems cannot sync a folder, and the report is in place all the same.
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
    Ok(())
}

fn pour(mut stream: impl Write, contents: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    match contents(&mut stream).and_then(|()| stream.flush()) {
        // A reader such as `head` has seen enough.
        Err(cause) if cause.kind() == ErrorKind::BrokenPipe => Ok(()),
        other => other,
    }
}
