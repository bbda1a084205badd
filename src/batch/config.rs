//! A batch's file of settings: `[lod]` for all assets, and `[[asset]]` tables for some.

use std::path::{Path, PathBuf};
use std::time::Duration;

use super::paths::{self, Glob, absolute};
use super::sources::Source;
use crate::bake::BakeOptions;
use crate::error::Result;
use crate::scene::{File, Item, Overrides, read_setting};

/// Those that a scene's `[lod]` does not have.
const KEYS: [&str; 12] = [
    "per_node",
    "compress",
    "report",
    "change_layout",
    "lock_borders",
    "lock_attribute",
    "weight_attribute",
    "max_edge",
    "candidates",
    "trace",
    "asset_root",
    "timeout",
];

#[derive(Default)]
pub struct Config {
    path: PathBuf,
    shared: Table,
    /// A later one prevails.
    overrides: Vec<(Vec<Glob>, Table)>,
}

#[derive(Default)]
struct Table {
    settings: Overrides,
    per_node: Option<bool>,
    compress: Option<bool>,
    report: Option<bool>,
    change_layout: Option<bool>,
    lock_borders: Option<bool>,
    lock_attribute: Option<String>,
    weight_attribute: Option<String>,
    max_edge: Option<f64>,
    candidates: Option<Vec<PathBuf>>,
    trace: Option<PathBuf>,
    asset_root: Option<PathBuf>,
    /// Zero for none.
    timeout: Option<Duration>,
}

impl Config {
    pub fn read(path: &Path) -> Result<Self> {
        File::read(path)?.parse("the configuration", |file| {
            let [shared, assets] = file.keys(["lod", "asset"])?;
            let shared = shared.map(Item::entries).transpose()?.unwrap_or_default();
            if let Some(item) = shared.iter().find(|it| it.key == "timeout") {
                return Err(
                    item.fault("`timeout` is for an [[asset]]; give all assets one with --timeout")
                );
            }
            let overrides = assets.into_iter().flat_map(Item::elements).map(read_override);
            Ok(Self {
                path: path.to_owned(),
                shared: Table::read(shared, &KEYS)?,
                overrides: overrides.collect::<Result<_>>()?,
            })
        })
    }

    /// An asset's options and timeout. `given` come between the shared table and the asset's own.
    pub fn resolve(
        &self,
        source: &Source,
        given: &BakeOptions,
        timeout: Option<Duration>,
    ) -> (BakeOptions, Option<Duration>) {
        let own = Vec::from_iter(
            self.overrides
                .iter()
                .filter(|(globs, _)| globs.iter().any(|it| self.names(it, source)))
                .map(|(_, table)| table),
        );
        let mut options = BakeOptions::default();
        [&self.shared, &Table::of(given)]
            .iter()
            .chain(&own)
            .for_each(|table| table.apply(&mut options));
        (options, own.iter().rev().find_map(|it| it.timeout).or(timeout).filter(|it| !it.is_zero()))
    }

    /// A warning for each glob that names no asset.
    pub fn unused(&self, sources: &[Source]) -> Vec<String> {
        let globs = self.overrides.iter().flat_map(|(globs, _)| globs);
        let unused = globs.filter(|glob| !sources.iter().any(|it| self.names(glob, it)));
        unused
            .map(|glob| format!("{}: `{}` names no asset", self.path.display(), glob.text))
            .collect()
    }

    fn names(&self, glob: &Glob, source: &Source) -> bool {
        let folder = absolute(self.path.parent().unwrap_or(&self.path));
        let from_here = paths::relative(&folder, &source.path);
        glob.takes(Path::new(&source.name), &[&from_here, &source.path])
    }
}

fn read_override(table: Item) -> Result<(Vec<Glob>, Table)> {
    let (paths, rest): (Vec<Item>, Vec<Item>) =
        table.entries()?.into_iter().partition(|it| it.key == "path");
    let own = Table::read(rest, &[&KEYS[..], &["path"]].concat())?;
    let path = paths.first().ok_or_else(|| {
        table.fault("names no asset; add a line such as `path = \"heroes/*.glb\"`")
    })?;
    let glob = |it: Item| Glob::anywhere(it.text()?).map_err(|why| it.fault(why));
    Ok((path.elements().into_iter().map(glob).collect::<Result<_>>()?, own))
}

impl Table {
    fn read(items: Vec<Item>, keys: &[&str]) -> Result<Self> {
        let mut table = Self::default();
        for item in items {
            match item.key {
                "per_node" => table.per_node = Some(item.flag()?),
                "compress" => table.compress = Some(item.flag()?),
                "report" => table.report = Some(item.flag()?),
                "change_layout" => table.change_layout = Some(item.flag()?),
                "lock_borders" => table.lock_borders = Some(item.flag()?),
                "lock_attribute" => table.lock_attribute = Some(item.text()?.to_owned()),
                "weight_attribute" => table.weight_attribute = Some(item.text()?.to_owned()),
                "max_edge" => table.max_edge = Some(item.number()?),
                "candidates" => {
                    table.candidates =
                        Some(item.elements().into_iter().map(Item::path).collect::<Result<_>>()?)
                }
                "trace" => table.trace = Some(item.path()?),
                "asset_root" => table.asset_root = Some(item.path()?),
                "timeout" => {
                    let seconds = Duration::try_from_secs_f64(item.number()?);
                    table.timeout = Some(
                        seconds.map_err(|_| item.fault("`timeout` must be seconds from 0 up"))?,
                    )
                }
                _ => read_setting(item, &mut table.settings, keys)?,
            }
            let mut options = BakeOptions::default();
            table.apply(&mut options);
            options.check().map_err(|error| item.fault(error))?;
        }
        Ok(table)
    }

    /// What options say that differs from the defaults.
    fn of(options: &BakeOptions) -> Self {
        let BakeOptions {
            settings,
            controls,
            asset_root,
            trace,
            change_layout,
            per_node,
            compress,
            report,
            depfile: _,
            depends_on: _,
        } = options.clone();
        Self {
            settings,
            per_node: per_node.then_some(true),
            compress: compress.then_some(true),
            report: report.then_some(true),
            change_layout: change_layout.then_some(true),
            lock_borders: controls.lock_borders.then_some(true),
            lock_attribute: controls.lock_attribute,
            weight_attribute: controls.weight_attribute,
            max_edge: controls.max_edge,
            candidates: Some(controls.candidates).filter(|it| !it.is_empty()),
            trace,
            asset_root,
            timeout: None,
        }
    }

    fn apply(&self, to: &mut BakeOptions) {
        to.settings = self.settings.clone().over(std::mem::take(&mut to.settings));
        to.per_node = self.per_node.unwrap_or(to.per_node);
        to.compress = self.compress.unwrap_or(to.compress);
        to.report = self.report.unwrap_or(to.report);
        to.change_layout = self.change_layout.unwrap_or(to.change_layout);
        to.trace = self.trace.clone().or(to.trace.take());
        to.asset_root = self.asset_root.clone().or(to.asset_root.take());
        let to = &mut to.controls;
        to.lock_borders = self.lock_borders.unwrap_or(to.lock_borders);
        to.lock_attribute = self.lock_attribute.clone().or(to.lock_attribute.take());
        to.weight_attribute = self.weight_attribute.clone().or(to.weight_attribute.take());
        to.max_edge = self.max_edge.or(to.max_edge);
        self.candidates.iter().for_each(|own| to.candidates.clone_from(own));
    }
}
