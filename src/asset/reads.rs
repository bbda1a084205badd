//! Every input is read through here, so that a job can learn which files its result depends on.

use std::cell::RefCell;
use std::io;
use std::path::{Path, PathBuf};

use super::limits;

/// A file that was read or looked for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Read {
    /// As it was named, with no link followed.
    pub path: PathBuf,
    /// Of the bytes that were read. `None` if it was not there.
    pub digest: Option<blake3::Hash>,
}

thread_local! {
    /// A bake may read through any of a dozen parsers, and a list that each had to pass on would miss one.
    static RECORD: RefCell<Option<Vec<Read>>> = const { RefCell::new(None) };
}

/// Runs `work`, and adds to `reads` what it reads on this thread, unless that is there already.
pub fn record<T>(reads: &mut Vec<Read>, work: impl FnOnce() -> T) -> T {
    let outer = RECORD.replace(Some(std::mem::take(reads)));
    let result = work();
    *reads = RECORD.replace(outer).unwrap_or_default();
    result
}

fn note(path: &Path, bytes: Option<&[u8]>) {
    RECORD.with_borrow_mut(|record| {
        let Some(reads) = record else { return };
        let read = Read { path: path.to_owned(), digest: bytes.map(blake3::hash) };
        if !reads.contains(&read) {
            reads.push(read);
        }
    });
}

/// For a file whose absence decides which other one is read.
pub fn exists(path: &Path) -> bool {
    let exists = path.exists();
    if !exists {
        note(path, None);
    }
    exists
}

/// Reads a regular file.
pub fn read_file(path: &Path) -> io::Result<Vec<u8>> {
    read_as(path, path)
}

/// The same for one that was `named` by way of links, and has been found at `path`.
pub fn read_as(named: &Path, path: &Path) -> io::Result<Vec<u8>> {
    check(path)?;
    std::fs::read(path).inspect(|bytes| note(named, Some(bytes)))
}

/// Opens a regular file, of which nothing is recorded.
pub fn open_file(path: &Path) -> io::Result<std::fs::File> {
    check(path).and_then(|()| std::fs::File::open(path))
}

/// A pipe or a device could block or never end.
fn check(path: &Path) -> io::Result<()> {
    match path.metadata()? {
        it if !it.is_file() => Err(io::Error::other("it is not a file")),
        it if it.len() > limits::BYTES => Err(io::Error::other(format!(
            "it has {} bytes; the limit is {}",
            it.len(),
            limits::BYTES
        ))),
        _ => Ok(()),
    }
}
