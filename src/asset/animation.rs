//! Samples a document's animations at a few moments, so that levels are judged in motion too.

use gltf::json::animation::Interpolation;
use rustc_hash::FxHashMap;
use serde::Deserialize;
use serde_json::Value;

use super::accessor::Elements;
use super::document::Document;
use super::fault::{Checked, Fault, follow, known};
use super::glb::{index, items};

const POINTER: &str = "KHR_animation_pointer";
/// Moments besides the rest pose. Each needs views of its own.
const ANIMATED: usize = 11;
/// Where no animation drives them, at most this many morph targets get a moment each.
const MORPHED: usize = 4;

/// What differs from the document's rest pose.
#[derive(Clone, Default)]
pub struct Moment {
    /// By node and animated property.
    values: FxHashMap<(usize, String), Vec<f32>>,
    /// The morph target that meshes show in full, unless an animation gives their weights.
    pub target: Option<usize>,
}

impl Moment {
    pub fn value(&self, node: usize, property: &str) -> Option<&[f32]> {
        self.values.get(&(node, property.to_owned())).map(Vec::as_slice)
    }
}

/// The node that a channel drives and the path below it, whether it names them or points at them.
pub fn target(channel: &Value) -> Option<(usize, &str)> {
    let target = &channel["target"];
    match target["extensions"][POINTER]["pointer"].as_str() {
        Some(pointer) => {
            let (node, path) = pointer.strip_prefix("/nodes/")?.split_once('/')?;
            Some((node.parse().ok()?, path))
        }
        None => index(&target["node"]).zip(target["path"].as_str()),
    }
}

/// Those of all channels.
pub fn targets(json: &Value) -> impl Iterator<Item = (usize, &str)> {
    items(json, "animations").iter().flat_map(|it| items(it, "channels")).filter_map(target)
}

/// A channel that has a [`target`], for the same path below another node.
pub fn retargeted(channel: &Value, node: usize) -> Value {
    let (mut copy, path) = (channel.clone(), target(channel).unwrap_or_default().1);
    match copy
        .pointer_mut(&format!("/target/extensions/{POINTER}/pointer"))
        .filter(|it| it.is_string())
    {
        Some(pointer) => *pointer = format!("/nodes/{node}/{path}").into(),
        None => copy["target"]["node"] = node.into(),
    }
    copy
}

/// The rest pose, then moments spread over the animations and their lengths.
pub fn moments(document: &Document) -> Checked<Vec<Moment>> {
    let mut animations = Vec::new();
    for (number, animation) in items(&document.json, "animations").iter().enumerate() {
        let tracks = items(animation, "channels").iter().filter_map(|channel| {
            Track::read(document, animation, channel, &format!("animations[{number}]")).transpose()
        });
        animations.push(tracks.collect::<Checked<Vec<Track>>>()?);
    }
    animations.retain(|tracks| !tracks.is_empty());

    let mut moments = vec![Moment::default()];
    for step in (0..ANIMATED).filter(|_| !animations.is_empty()) {
        // One clock runs through all the animations in turn.
        let clock = (step as f32 + 0.5) / ANIMATED as f32 * animations.len() as f32;
        let tracks = &animations[clock as usize];
        let end =
            tracks.iter().flat_map(|track| &track.times).fold(0.0, |end: f32, &it| end.max(it));
        let values =
            tracks.iter().map(|it| ((it.node, it.property.clone()), it.at(clock.fract() * end)));
        moments.push(Moment { values: values.collect(), target: None });
    }
    let primitives = document.meshes.iter().flat_map(|mesh| &mesh.primitives);
    let targets = primitives.filter_map(|it| it.targets.as_ref().map(Vec::len)).max().unwrap_or(0);
    if !animations.iter().flatten().any(|track| track.property == "weights") {
        for step in 0..targets.min(MORPHED) {
            if moments.len() <= step + 1 {
                moments.push(Moment::default());
            }
            moments[step + 1].target = Some(step * targets / targets.min(MORPHED));
        }
    }
    Ok(moments)
}

/// The keys of one property of one node.
struct Track {
    node: usize,
    property: String,
    interpolation: Interpolation,
    times: Vec<f32>,
    /// For each key a value, or with a spline its in-tangent, value and out-tangent.
    values: Vec<f32>,
}

impl Track {
    /// `None` for a channel that moves no node.
    fn read(
        document: &Document,
        animation: &Value,
        channel: &Value,
        at: &str,
    ) -> Checked<Option<Self>> {
        let Some((node, property @ ("translation" | "rotation" | "scale" | "weights"))) =
            target(channel)
        else {
            return Ok(None);
        };
        let number = index(&channel["sampler"])
            .ok_or_else(|| Fault::new(at, "has a channel without a sampler"))?;
        let sampler =
            follow(items(animation, "samplers"), "samplers", number, &format!("{at}.channels"))?;
        let at = format!("{at}.samplers[{number}]");
        let sampler = gltf::json::animation::Sampler::deserialize(sampler)
            .map_err(|error| Fault::new(&at, error))?;
        let interpolation = known(&sampler.interpolation, &format!("{at}.interpolation"))?;
        let times =
            Elements::read(document, sampler.input.value(), &format!("{at}.input"))?.scalars()?;
        let values =
            Elements::read(document, sampler.output.value(), &format!("{at}.output"))?.scalars()?;
        let slots = times.len() * if interpolation == Interpolation::CubicSpline { 3 } else { 1 };
        let width = match property {
            "rotation" => 4,
            "weights" => values.len() / slots.max(1),
            _ => 3,
        };
        if slots * width == 0 || values.len() != slots * width {
            let message =
                format!("has {} numbers for {} keys of {property}", values.len(), times.len());
            return Err(Fault::new(at, message));
        }
        Ok(Some(Self { node, property: property.to_owned(), interpolation, times, values }))
    }

    fn at(&self, time: f32) -> Vec<f32> {
        let after = self.times.partition_point(|&key| key <= time);
        let (from, to) = (after.saturating_sub(1), after.min(self.times.len() - 1));
        let span = self.times[to] - self.times[from];
        let t = if span > 0.0 { (time - self.times[from]) / span } else { 0.0 };
        let key = |number: usize| {
            self.values.chunks(self.values.len() / self.times.len()).nth(number).unwrap_or_default()
        };
        let (a, b) = (key(from), key(to));
        match self.interpolation {
            Interpolation::Step => a.to_vec(),
            Interpolation::Linear => {
                // Of a rotation's two quaternions, the nearer. The caller normalises the blend.
                let opposed = self.property == "rotation"
                    && a.iter().zip(b).map(|(a, b)| a * b).sum::<f32>() < 0.0;
                a.iter().zip(b).map(|(a, &b)| a + (if opposed { -b } else { b } - a) * t).collect()
            }
            Interpolation::CubicSpline => {
                let (width, ease) = (a.len() / 3, t * t * (3.0 - 2.0 * t));
                let value = |at: usize| {
                    let slopes = a[2 * width + at] * (1.0 - t) - b[at] * t;
                    a[width + at]
                        + (b[width + at] - a[width + at]) * ease
                        + slopes * t * (1.0 - t) * span
                };
                (0..width).map(value).collect()
            }
        }
    }
}
