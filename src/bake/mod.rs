//! The `bake` job.

mod ahead;
mod assemble;
mod chains;
mod depfile;
mod interleave;
mod job;
mod judge;
mod meshes;
mod options;
mod pairs;
mod references;
mod select;
mod session;
mod specialized;
mod study;
#[cfg(test)]
mod tests;

use std::path::Path;

use crate::asset;
use crate::bundle::{Destination, MANIFEST, Manifest};
use crate::error::Result;
use crate::progress::Progress;
use depfile::Depfile;
pub use options::BakeOptions;
pub(crate) use {
    assemble::assemble,
    chains::{Chains, Saved, spacing, worth_trying},
    job::Job,
    judge::Judge,
    select::select,
    session::Session,
    study::study,
};

/// Bakes a glTF file or a scene file into a bundle in the folder `output`, and returns its manifest.
///
/// `output` must be new, empty or an earlier bundle. It is replaced in one step at the end, and
/// any other files that were kept in it stay.
///
/// # Errors
///
/// If the input or an option is invalid, `output` holds something else, there is no adapter, or
/// the machine fails. `output` is then as it was.
pub fn bake(
    input: impl AsRef<Path>,
    output: impl AsRef<Path>,
    options: &BakeOptions,
    mut progress: impl FnMut(Progress),
) -> Result<Manifest> {
    let (output, mut reads) = (output.as_ref(), Vec::new());
    let job = asset::record(&mut reads, || Job::new(input.as_ref(), options, &mut progress))?;
    let destination = Destination::new(output, MANIFEST)?;
    let depfile = Depfile::new(options, output, &reads)?;
    let (manifest, files) = job.run(None, &mut progress)?;
    destination.write(&files)?;
    depfile.map_or(Ok(()), Depfile::write)?;
    Ok(manifest)
}
