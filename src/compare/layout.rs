//! Where a walk-through's instances stand, and its cameras.

use nalgebra::{Matrix4, Point3, Vector3};
use rand::RngExt;
use rand::seq::SliceRandom;

use crate::asset::Sphere;
use crate::error::{Error, Result};
use crate::scene::{Purpose, Scene, Settings, Shot, Spot, Walk};

/// These are in radii of the largest instance. The camera passes over the objects' heads.
const SPACING: f64 = 3.0;
const EYE_HEIGHT: f64 = 3.0;
const SMALLEST_FIELD: f64 = 8.0;
/// The share of the field's depth that the camera walks, and how far it veers for each step.
const WALKED: f64 = 0.35;
const VEER: f64 = 0.2;
/// How far it looks down for each step ahead.
const DIP: f64 = 0.25;

pub struct Instance {
    pub asset: usize,
    pub bounds: Sphere,
    /// From the asset's unit sphere to the world.
    pub placement: Matrix4<f64>,
}

pub struct Layout {
    pub instances: Vec<Instance>,
    pub shots: Vec<Shot>,
    /// Holds all the instances.
    pub field: Sphere,
    /// The side of a tile of the ground.
    pub tile: f64,
}

impl Layout {
    /// The first scene has the walk-through, and the others are its extras.
    pub fn new(scenes: &[Scene], settings: &Settings) -> Result<Self> {
        let walk = &scenes[0].walk;
        let scales = [1.0].into_iter().chain(walk.extras.iter().map(|it| it.scale));
        let radii = Vec::from_iter(
            scenes.iter().zip(scales).map(|(it, scale)| scale * it.asset.bounds().radius),
        );
        let depths = Vec::from_iter(
            scenes
                .iter()
                .map(|it| it.shape().placed(0).map(|it| -it.position[1]).fold(0.0, f32::max)),
        );
        let place = |spot: &Spot| {
            let radius = radii[spot.asset] * spot.scale;
            let center =
                Point3::from(spot.position) + Vector3::y() * radius * f64::from(depths[spot.asset]);
            let turn = Matrix4::from_euler_angles(0.0, spot.turn.to_radians(), 0.0);
            Instance {
                asset: spot.asset,
                bounds: Sphere { center, radius },
                placement: turn.append_scaling(radius).append_translation(&center.coords),
            }
        };
        let spots = match walk.spots.is_empty() {
            true => &grid(walk, radii.iter().copied().fold(0.0, f64::max), settings.seed),
            false => &walk.spots,
        };
        let instances = Vec::from_iter(spots.iter().map(place));

        let radius = instances.iter().map(|it| it.bounds.radius).fold(0.0, f64::max);
        let [low, high] = [Point3::inf, Point3::sup].map(|pick| {
            instances
                .iter()
                .map(|it| it.bounds.center)
                .fold(instances[0].bounds.center, |a, b| pick(&a, &b))
        });
        let field = Sphere {
            center: nalgebra::center(&low, &high),
            radius: ((high - low).norm() / 2.0 + radius).max(SMALLEST_FIELD * radius),
        };
        let path = match walk.path.is_empty() {
            true => {
                let start =
                    Point3::new(field.center.x, EYE_HEIGHT * radius, high.z + SPACING * radius);
                vec![
                    start,
                    start
                        + Vector3::new(VEER, 0.0, -1.0)
                            * (WALKED * (high.z - low.z) + 0.1 * radius),
                ]
            }
            false => walk.path.iter().map(|&it| it.into()).collect(),
        };
        let targets = Vec::from_iter(walk.targets.iter().map(|&it| it.into()));
        let shot = |number: usize| {
            let (eye, step) = along(&path, number, walk.frames);
            let target = match Vector3::new(step.x, 0.0, step.z).try_normalize(0.0) {
                _ if !targets.is_empty() => along(&targets, number, walk.frames).0,
                Some(ahead) => eye + (ahead - Vector3::y() * DIP) * radius,
                None => field.center,
            };
            Shot::new([eye, target], field, (walk.size, settings.field_of_view), number)
        };
        let shots = Vec::from_iter((0..walk.frames).map(shot));
        if !shots.iter().any(|shot| instances.iter().any(|it| shot.sees(it.bounds))) {
            let message = "no frame of the walk-through sees an instance; check its path, targets and spacing";
            return Err(Error::input(&scenes[0].path, message));
        }
        Ok(Self { instances, shots, field, tile: walk.spacing.unwrap_or(SPACING * radius) })
    }
}

/// Rows that run from the origin towards -Z. Each instance is turned, and shifted as far as it has room.
fn grid(walk: &Walk, radius: f64, seed: u64) -> Vec<Spot> {
    let shares = Vec::from_iter([1.0].into_iter().chain(walk.extras.iter().map(|it| it.share)));
    let asset = |number: usize| {
        let mut left = (number as f64 + 0.5) / walk.instances as f64 * shares.iter().sum::<f64>();
        let found = shares.iter().position(|share| {
            left -= share;
            left < 0.0
        });
        found.unwrap_or(0)
    };
    let (mut assets, mut random) =
        (Vec::from_iter((0..walk.instances).map(asset)), Purpose::Layout.random(seed));
    assets.shuffle(&mut random);
    let (spacing, columns) =
        (walk.spacing.unwrap_or(SPACING * radius), (walk.instances as f64).sqrt().ceil() as usize);
    let spot = |(number, asset): (usize, usize)| {
        let [column, row] = [number % columns, number / columns].map(|it| it as f64);
        let [x, z] = [column - (columns - 1) as f64 / 2.0, -row].map(|it| {
            it * spacing + (spacing / 2.0 - radius).max(0.0) * random.random_range(-1.0..1.0)
        });
        Spot { asset, position: [x, 0.0, z], turn: random.random_range(0.0..360.0), scale: 1.0 }
    };
    assets.into_iter().enumerate().map(spot).collect()
}

/// A frame's point on a line through `points`, and the leg that it is on. Each leg takes as long.
fn along(points: &[Point3<f64>], number: usize, frames: usize) -> (Point3<f64>, Vector3<f64>) {
    let place = (number * (points.len() - 1)) as f64 / (frames - 1).max(1) as f64;
    let leg = (place as usize).min(points.len().saturating_sub(2));
    let step = points[(leg + 1).min(points.len() - 1)] - points[leg];
    (points[leg] + step * (place - leg as f64), step)
}
