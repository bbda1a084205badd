//! A scene file's `[walk]` table.

use super::item::Item;
use crate::error::Result;
use crate::scene::{Extra, Spot, Walk};

const MAX_EXTRAS: usize = 32;

pub fn read(table: Item) -> Result<Walk> {
    let [instances, spacing, _, _, _, _, assets, spots] = table.keys([
        "instances",
        "spacing",
        "frames",
        "size",
        "path",
        "targets",
        "asset",
        "instance",
    ])?;
    let mut walk = Walk::default();
    for item in assets.iter().flat_map(|it| it.elements()) {
        if walk.extras.len() == MAX_EXTRAS {
            return Err(
                item.fault(format!("a walk-through takes at most {MAX_EXTRAS} further assets"))
            );
        }
        walk.extras.push(extra(item)?);
    }
    for item in table.entries()? {
        match item.key {
            "instances" => walk.instances = item.whole()? as usize,
            "spacing" => walk.spacing = Some(positive(item)?),
            "frames" => walk.frames = item.whole()? as usize,
            "size" => walk.size = item.size()?,
            "path" => walk.path = points(item)?,
            "targets" => walk.targets = points(item)?,
            "instance" => {
                let spots = item.elements().into_iter().map(|it| spot(it, walk.extras.len()));
                walk.spots = spots.collect::<Result<_>>()?;
            }
            _ => {}
        }
        walk.check().map_err(|message| item.fault(message))?;
    }
    match instances.or(spacing).filter(|_| spots.is_some()) {
        Some(item) => Err(item
            .fault(format!("`{}` is for a grid, and this scene places each instance", item.key))),
        None => Ok(walk),
    }
}

fn extra(table: Item) -> Result<Extra> {
    let [input, share, scale] = table.keys(["input", "share", "scale"])?;
    let input =
        input.ok_or_else(|| table.fault("an asset needs an `input`: a glTF file or a scene"))?;
    input
        .path()?
        .metadata()
        .map_err(|error| input.fault(format!("cannot read the asset: {error}")))?;
    Ok(Extra {
        input: input.path()?,
        share: share.map_or(Ok(1.0), positive)?,
        scale: scale.map_or(Ok(1.0), positive)?,
    })
}

fn spot(table: Item, extras: usize) -> Result<Spot> {
    let [asset, position, turn, scale] = table.keys(["asset", "position", "turn", "scale"])?;
    let number = |item: Item| match item.whole()? as usize {
        number if number <= extras => Ok(number),
        number => Err(item.fault(format!(
            "there is no asset {number}; the model is 0, and {extras} more follow it"
        ))),
    };
    Ok(Spot {
        asset: asset.map_or(Ok(0), number)?,
        position: point(position.ok_or_else(|| table.fault("an instance needs a `position`"))?)?,
        turn: turn.map_or(Ok(0.0), Item::number)?,
        scale: scale.map_or(Ok(1.0), positive)?,
    })
}

fn positive(item: Item) -> Result<f64> {
    let number = item.number()?;
    let fault = || item.fault(format!("`{}` must be above 0, not {number}", item.key));
    (number as f32 > 0.0).then_some(number).ok_or_else(fault)
}

fn point(item: Item) -> Result<[f64; 3]> {
    let fault =
        |_| item.fault(format!("a point in `{}` must be three numbers: [x, y, z]", item.key));
    item.numbers()?.try_into().map_err(fault)
}

/// A list of points, or a single one.
fn points(item: Item) -> Result<Vec<[f64; 3]>> {
    match item.elements() {
        list if list.iter().any(|it| it.value.is_array()) => list.into_iter().map(point).collect(),
        _ => Ok(vec![point(item)?]),
    }
}
