//! Writes `batch.json` and `index.html`.

use std::collections::BTreeMap;

use super::results::{Batch, BatchAsset};
use super::sources::Source;
use super::store::{PAGE, SUMMARY, Store, replace};
use crate::asset::read_file;
use crate::error::Result;
use crate::report::{Exhibit, Shelved, library_page};

/// Of `all` the sources, those that are another shard's keep what the file says of them. So once every
/// shard has run, both files are what a single run would have written.
pub fn write(store: &Store, own: &Batch, all: &[Source]) -> Result<()> {
    let (_lock, path) = (store.lock()?, store.folder.join(SUMMARY));
    let earlier = read_file(&path).ok().and_then(|it| serde_json::from_slice::<Batch>(&it).ok());
    let known = earlier.iter().flat_map(|it| &it.assets).chain(&own.assets);
    let known = BTreeMap::from_iter(known.map(|it| (&it.name, it)));
    let assets = all.iter().filter_map(|it| known.get(&it.name).copied().cloned());
    let batch = Batch::new(assets.collect(), own.warnings.clone());
    let exhibits = Vec::from_iter(batch.assets.iter().map(|it| exhibit(store, it)));
    replace(&store.folder.join(PAGE), library_page(&exhibits).as_bytes())?;
    let text = serde_json::to_string_pretty(&batch).expect("a batch has string keys") + "\n";
    replace(&path, text.as_bytes())
}

fn exhibit<'a>(store: &Store, asset: &'a BatchAsset) -> Exhibit<'a> {
    let shelved = asset.output.as_deref().zip(asset.savings).map(|(folder, savings)| Shelved {
        has_report: store.folder.join(folder).join(crate::bundle::REPORT).exists(),
        levels: savings.levels,
        triangles: [savings.triangles, savings.last_triangles],
        last_cost: savings.last_cost,
        warnings: &asset.warnings,
        folder,
    });
    Exhibit { name: &asset.name, bundle: shelved.ok_or(asset.error.as_deref().unwrap_or_default()) }
}
