//! Generates the models in `models/`: `cargo run --example make_models`.

mod curves;
mod ornaments;
mod showcases;
mod terrain;
mod writer;

fn main() -> std::io::Result<()> {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("models");
    let files = ornaments::files()
        .into_iter()
        .chain(showcases::files())
        .map(|(name, bytes)| (name.to_owned(), bytes));
    std::fs::create_dir_all(folder.join("terrain"))?;
    files
        .chain(terrain::files())
        .try_for_each(|(name, bytes)| std::fs::write(folder.join(name), bytes))
}
