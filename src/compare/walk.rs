//! Draws the walk-through in each mode: for its error, for its time, and for people to look at.

use nalgebra::{Matrix4, Vector3};

use super::layout::{Instance, Layout};
use super::rivals::{Level, Rivals};
use crate::asset::{Model, Vertex};
use crate::error::{Error, Result};
use crate::progress::{Progress, Stage};
use crate::render::{
    Crowd, Drawable, Frame, Measurement, Mesh, Picture, Program, Renderer, SUPERSAMPLED, Sampling,
    time_in_turns,
};
use crate::report::{Entry, HAZE, Image, Race, Rival, Still};
use crate::scene::{Camera, Code, Shading, Shot};

const GROUND_WGSL: &str = include_str!("../../shaders/props/ground.wgsl");
/// In radii of the field. The haze is whole before the far plane cuts the ground off.
const HAZE_DISTANCE: f64 = 2.9;
/// Rounds, and the milliseconds after which a mode may sit the rest out.
const TURNS: (usize, f64) = (11, 6000.0);

/// The instances of a frame that are drawn with one level of one asset, nearest first.
pub struct Batch<'a> {
    pub level: &'a Level,
    pub cameras: Vec<Camera>,
}

/// `cast` has each asset's levels.
pub fn run(
    renderer: &Renderer,
    layout: &Layout,
    cast: &[Rivals],
    progress: &mut dyn FnMut(Progress),
) -> Result<Race> {
    let (ground, shots) = (Ground::new(renderer, layout)?, &layout.shots);
    let mut entries: [Entry; 5] = Default::default();
    let (mut frames, mut errors) =
        (Rival::ALL.map(|_| Vec::new()), Rival::ALL.map(|_| Measurement::default()));
    for (number, shot) in shots.iter().enumerate() {
        progress(Stage::Check.at(number as f64 / shots.len() as f64));
        let batches = Rival::ALL.map(|rival| batches(layout, shot, cast, rival));
        // The ground is left out of the measure, which is of the objects as a bake's is.
        let draw = |batches: &[Batch], sampling| {
            renderer.picture(&frame(renderer, shot, batches, None), sampling)
        };
        let reference = draw(&batches[Rival::None as usize], SUPERSAMPLED);
        let pictures = batches.each_ref().map(|it| draw(it, Sampling::Multisampled));
        let difference = |picture: &Picture| {
            Ok(renderer
                .differences(std::slice::from_ref(picture), std::slice::from_ref(&reference))?[0])
        };
        let floor = difference(&pictures[Rival::None as usize])?;
        let is_shown = number == 0 || number + 1 == shots.len();
        // The first frame is shown, so the ground too has been drawn before it is timed.
        let bare =
            || renderer.picture(&frame(renderer, shot, &[], Some(&ground)), Sampling::Multisampled);
        let backdrop = is_shown.then(|| Image::read(renderer, &bare())).transpose()?;
        for (rival, batches) in batches.iter().enumerate() {
            errors[rival].add(difference(&pictures[rival])?, floor);
            let (entry, timed) =
                (&mut entries[rival], frame(renderer, shot, batches, Some(&ground)));
            let triangles: usize =
                batches.iter().map(|it| it.level.triangles * it.cameras.len()).sum();
            entry.triangles += triangles as f64 / shots.len() as f64;
            entry.draws += timed.calls() as f64 / shots.len() as f64;
            frames[rival].push(timed);
            if let Some(backdrop) = &backdrop {
                let mut still =
                    Still::new(number, Image::read(renderer, &pictures[rival])?, backdrop);
                let levels =
                    Vec::from_iter(batches.chunk_by(|a, b| a.level.pixels == b.level.pixels));
                for (at, batches) in levels.iter().enumerate() {
                    // The farthest level has whatever the others leave.
                    let alone = (at + 1 < levels.len())
                        .then(|| Image::read(renderer, &draw(batches, Sampling::Multisampled)));
                    still.tint(batches[0].level.pixels, alone.transpose()?.as_ref());
                }
                entry.stills.push(still.finish());
            }
        }
    }
    let timings = time_in_turns(renderer, &frames, TURNS, |done| progress(Stage::Time.at(done)))?;
    for ((entry, timing), measurement) in entries.iter_mut().zip(timings).zip(errors) {
        (entry.timing, entry.error) = (timing, measurement.error().min(1.0));
    }
    Ok(Race {
        entries,
        instances: layout.instances.len(),
        frames: shots.len(),
        size: shots[0].size,
        is_software: renderer.gpu.is_software,
        has_timestamps: renderer.gpu.has_timestamps(),
    })
}

/// Culls the instances and gives each its level. Nearer levels come first.
pub fn batches<'a>(
    layout: &Layout,
    shot: &Shot,
    cast: &'a [Rivals],
    rival: Rival,
) -> Vec<Batch<'a>> {
    let distance = |it: &Instance| (it.bounds.center - shot.eye).norm();
    let mut seen = Vec::from_iter(layout.instances.iter().filter(|it| shot.sees(it.bounds)));
    seen.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
    let mut batches: Vec<Batch> = Vec::new();
    for instance in seen {
        let (levels, pixels) =
            (&cast[instance.asset][rival as usize], shot.pixels(instance.bounds));
        let level = levels.iter().rfind(|level| level.pixels >= pixels).unwrap_or(&levels[0]);
        let camera = shot.camera(instance.placement);
        match batches.iter_mut().find(|it| std::ptr::eq(it.level, level)) {
            Some(batch) => batch.cameras.push(camera),
            None => batches.push(Batch { level, cameras: vec![camera] }),
        }
    }
    batches.sort_by(|a, b| b.level.pixels.total_cmp(&a.level.pixels));
    batches
}

/// The ground is the last of the opaque draws, so that it is shaded only where it shows.
fn frame(renderer: &Renderer, shot: &Shot, batches: &[Batch], ground: Option<&Ground>) -> Frame {
    let crowds = batches.iter().map(|Batch { level, cameras }| Crowd {
        drawable: Drawable { mesh: &level.mesh, programs: &level.programs },
        cameras,
    });
    let ground = ground.map(|it| {
        let below = Vector3::new(shot.eye.x, 0.0, shot.eye.z);
        (it, [shot.camera(Matrix4::new_scaling(it.reach).append_translation(&below))])
    });
    let ground = ground.iter().map(|(it, cameras)| Crowd {
        drawable: Drawable { mesh: &it.mesh, programs: &it.programs },
        cameras,
    });
    renderer.frame(shot.size, &Vec::from_iter(crowds.chain(ground)))
}

/// A square that follows the camera.
struct Ground {
    mesh: Mesh,
    programs: [Program; 1],
    reach: f64,
}

impl Ground {
    fn new(renderer: &Renderer, layout: &Layout) -> Result<Self> {
        let (mut shading, haze) = (Shading::prop(), HAZE_DISTANCE * layout.field.radius);
        let values = [
            ("haze", HAZE.map(f64::from).into()),
            ("tiling", vec![1.0 / layout.tile]),
            ("density", vec![1.0 / haze]),
        ];
        shading.values.extend(values.map(|(name, value)| (format!("ground.{name}"), value)));
        let program = renderer.program(&shading, &Code::plain(GROUND_WGSL));
        let corner = |[u, v]: [f32; 2]| Vertex {
            position: [2.0 * u - 1.0, 0.0, 2.0 * v - 1.0],
            ..Vertex::default()
        };
        Ok(Self {
            mesh: renderer.upload(&Model::grid([1, 1], corner)),
            programs: [program.map_err(|error| Error::Device(error.to_string()))?],
            reach: 2.0 * haze,
        })
    }
}
