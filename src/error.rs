//! The one error type that crosses the library's boundary.

use std::path::{Path, PathBuf};

/// Why a job could not be done.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An asset or a bundle is missing, damaged, or uses something that lodsmith cannot read.
    #[error("{}: {message}", path.display())]
    #[non_exhaustive]
    Input {
        /// The file at fault.
        path: PathBuf,
        /// The place in the file and what is wrong there.
        message: String,
    },
    /// An option is out of range.
    #[error("{0}")]
    Options(String),
    /// Writing to this place would destroy something that lodsmith did not make.
    #[error("{}: {message}", path.display())]
    #[non_exhaustive]
    Destination {
        /// The folder or file that was asked for.
        path: PathBuf,
        /// What is in the way.
        message: String,
    },
    /// The file system refused a write.
    #[error("cannot write {}: {cause}", path.display())]
    #[non_exhaustive]
    Write {
        /// What was being written.
        path: PathBuf,
        /// The system's reason.
        cause: std::io::Error,
    },
    /// There is no graphics adapter that can run lodsmith's shaders, or not the one that was asked for.
    #[error("no usable graphics adapter: {0}")]
    NoAdapter(String),
    /// The adapter failed in the middle of a job.
    #[error("the graphics adapter failed: {0}")]
    Device(String),
    /// Another program that a job needs, such as `sbatch`, is missing or failed.
    #[error("{0}")]
    Program(String),
}

impl Error {
    /// Whether the caller's files or options are at fault, rather than the machine.
    pub fn is_bad_input(&self) -> bool {
        matches!(self, Self::Input { .. } | Self::Options(_) | Self::Destination { .. })
    }

    pub(crate) fn input(path: &Path, message: impl ToString) -> Self {
        Self::Input { path: path.to_owned(), message: message.to_string() }
    }

    pub(crate) fn unreadable(path: &Path) -> impl Fn(std::io::Error) -> Self {
        move |cause| Self::input(path, format!("cannot read it: {cause}"))
    }

    pub(crate) fn no_level(level: usize, levels: usize) -> Self {
        Self::Options(format!(
            "there is no level {level}: the bundle has levels 0 to {}",
            levels - 1
        ))
    }

    pub(crate) fn destination(path: &Path, message: impl ToString) -> Self {
        Self::Destination { path: path.to_owned(), message: message.to_string() }
    }

    pub(crate) fn write(path: &Path) -> impl Fn(std::io::Error) -> Self {
        move |cause| Self::Write { path: path.to_owned(), cause }
    }
}

pub(crate) type Result<T> = std::result::Result<T, Error>;
