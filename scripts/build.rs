//! Sets `LODSMITH_SOURCE` to a checksum of the library's source. Two builds of one version number may
//! bake differently, and a batch's cache must tell them apart.

use std::io;
use std::path::Path;

/// Neither changes what is baked.
const LEFT_OUT: [&str; 2] = ["src/cli", "src/main.rs"];

fn main() -> io::Result<()> {
    let mut checksum = 0xcbf2_9ce4_8422_2325;
    ["src", "shaders"].iter().try_for_each(|folder| add(Path::new(folder), &mut checksum))?;
    println!("cargo::rustc-env=LODSMITH_SOURCE={checksum:016x}");
    Ok(())
}

/// FNV-1a, which unlike the standard hasher stays the same from one Rust to the next.
fn add(path: &Path, checksum: &mut u64) -> io::Result<()> {
    if LEFT_OUT.iter().any(|it| path == Path::new(it)) {
        return Ok(());
    }
    if path.is_dir() {
        let entries = path.read_dir()?.map(|entry| Ok(entry?.path()));
        let mut paths = entries.collect::<io::Result<Vec<_>>>()?;
        paths.sort();
        return paths.iter().try_for_each(|path| add(path, checksum));
    }
    if path.extension().is_some_and(|it| it == "rs" || it == "wgsl" || it == "css") {
        println!("cargo::rerun-if-changed={}", path.display());
        for byte in std::fs::read(path)?.into_iter().filter(|&byte| byte != b'\r') {
            *checksum = (*checksum ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
        }
    }
    Ok(())
}
