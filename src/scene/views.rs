//! Where the object is seen from, and how it is lit there.

use std::f32::consts::{PI, TAU};

use nalgebra::{Quaternion, Similarity3, UnitQuaternion, Vector3};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use crate::asset::Sphere;

/// In radii: near enough that light falls off across the object.
const LIGHT_DISTANCE: f32 = 4.0;
/// The range over which it varies where shaders are judged: from a lamp to all but a sun.
const LIGHT_DISTANCES: [f32; 2] = [3.0, 300.0];

/// Each use of views draws its own random numbers, so that none is judged on another's views.
#[derive(Clone, Copy)]
pub enum Purpose {
    /// With the number of the stage, as for the next.
    MeshChain(u32),
    Fit(u32),
    Exposure,
    /// With the number of the probe.
    ShaderChain(u32),
    /// The genetic search.
    Breeding,
    /// With the number of the level, as for the next two.
    Search(u32),
    Check(u32),
    Verify(u32),
    /// Where the walk-through's instances stand.
    Layout,
}

impl Purpose {
    pub fn random(self, seed: u64) -> Pcg64 {
        let (kind, number) = match self {
            Self::MeshChain(stage) => (0, stage),
            Self::ShaderChain(probe) => (1, probe),
            Self::Search(level) => (2, level),
            Self::Check(level) => (3, level),
            Self::Verify(level) => (4, level),
            Self::Fit(stage) => (5, stage),
            Self::Exposure => (6, 0),
            Self::Breeding => (7, 0),
            Self::Layout => (8, 0),
        };
        let stream = Pcg64::seed_from_u64(kind << 32 | u64::from(number)).random::<u64>();
        Pcg64::seed_from_u64(seed ^ stream)
    }
}

/// A camera direction and its lighting, in the space of the object's unit sphere.
#[derive(Clone, Debug)]
pub struct View {
    /// Turns +Z towards the camera, and +Y up on screen.
    pub orientation: UnitQuaternion<f32>,
    /// How far the image is shifted, in pixels.
    pub offset: [f32; 2],
    /// Counts through the object's poses, round and round.
    pub pose: usize,
    /// The same for its variants.
    pub variant: usize,
    pub light_position: Vector3<f32>,
    /// The point light's irradiance at the object's centre.
    pub irradiance: Vector3<f32>,
    pub zenith: Vector3<f32>,
    pub sky: Vector3<f32>,
    pub ground: Vector3<f32>,
    /// Where all this stands in the world. It does not change the source's image, but without it
    /// a shader that ignored its model matrix would look as good. The translation is in units of
    /// the camera's distance, or the camera's position would pass for the view direction.
    pub placement: Similarity3<f32>,
    /// A further translation, in the world's units.
    pub anchor: Vector3<f64>,
    /// Chooses the time, further lights, and a value from each uniform's range. `None` takes the
    /// uniforms' defaults.
    pub draw: Option<u64>,
}

impl View {
    /// Liang's views: a dodecahedron's 20 corners, each with five lights in a cross. Every prefix
    /// is spread over the sphere and the lights, so any `count` samples them fairly.
    pub fn search(count: usize, random: &mut Pcg64) -> Vec<Self> {
        const CROSS: [[f32; 2]; 5] = [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.0, -1.0]];
        let directions = spread(dodecahedron());
        let view = |index: usize| {
            let [x, y] = CROSS[(index + index / directions.len()) % CROSS.len()];
            Self::random(
                index,
                directions[index % directions.len()],
                Vector3::new(x, y, 1.0),
                random,
            )
        };
        (0..count).map(view).collect()
    }

    /// Views that no search has seen: an even spiral of directions, turned at random, lit from
    /// anywhere on the camera's side. Every prefix is spread over the sphere.
    pub fn fresh(count: usize, random: &mut Pcg64) -> Vec<Self> {
        Self::scattered(count, 0.1, random)
    }

    /// As [`View::fresh`], with lights from behind too. Those views are dark and would flatter a
    /// mean error, but a shader must have met them.
    pub fn lit_all_round(count: usize, random: &mut Pcg64) -> Vec<Self> {
        Self::scattered(count, -0.6, random)
    }

    /// `lowest` is the least cosine between the light's direction and the camera's.
    fn scattered(count: usize, lowest: f32, random: &mut Pcg64) -> Vec<Self> {
        let turn = random_rotation(random);
        let directions =
            spread((0..count).map(|index| turn * spiral(index, count, -1.0)).collect());
        let view = |(index, direction)| {
            Self::random(index, direction, spiral(index, count, lowest), random)
        };
        directions.into_iter().enumerate().map(view).collect()
    }

    /// How many fresh views it takes to measure a level. Small images are noisy, and cheap.
    pub fn fresh_count(pixels: f64) -> usize {
        (4000.0 / pixels).clamp(20.0, 36.0) as usize
    }

    /// How many views the search samples at a size.
    pub fn search_count(pixels: f64) -> usize {
        (2000.0 / pixels).clamp(8.0, 20.0) as usize
    }

    /// The same views, all of one variant.
    pub fn of_variant(views: &[Self], variant: usize) -> Vec<Self> {
        views.iter().map(|view| Self { variant, ..view.clone() }).collect()
    }

    /// A three-quarter view from above, for people to look at.
    pub fn portrait() -> Self {
        Self {
            orientation: UnitQuaternion::face_towards(&Vector3::new(0.55, 0.4, 1.0), &Vector3::y()),
            offset: [0.0; 2],
            pose: 0,
            variant: 0,
            light_position: Vector3::new(-0.3, 0.8, 1.0).normalize() * LIGHT_DISTANCE,
            irradiance: Vector3::new(2.5, 2.4, 2.2),
            zenith: Vector3::y(),
            sky: Vector3::new(0.5, 0.55, 0.65),
            ground: Vector3::new(0.16, 0.14, 0.12),
            placement: Similarity3::identity(),
            anchor: Vector3::zeros(),
            draw: None,
        }
    }

    /// `light` is a direction relative to the camera. Colours and strengths vary, so that no level
    /// gets away with building them in.
    pub(super) fn random(
        pose: usize,
        direction: Vector3<f32>,
        light: Vector3<f32>,
        random: &mut Pcg64,
    ) -> Self {
        let roll =
            UnitQuaternion::from_axis_angle(&Vector3::z_axis(), random.random_range(0.0..TAU));
        let facing = UnitQuaternion::rotation_between(&Vector3::z(), &direction)
            .unwrap_or_else(|| UnitQuaternion::from_axis_angle(&Vector3::y_axis(), PI));
        let orientation = facing * roll;
        let mut color = |low: f32, high: f32| {
            random.random_range(low..high)
                * Vector3::from_fn(|_, _| random.random_range(0.75..1.25))
        };
        let (irradiance, sky) = (color(1.2, 3.4), color(0.15, 0.9));
        let ground = sky.component_mul(&color(0.15, 0.5));
        let scale = random.random_range(-2f32..2.0).exp();
        let shift = random_vector(random) * scale;
        let offset = [0; 2].map(|_| random.random_range(-0.5f32..0.5));
        Self {
            orientation,
            pose,
            variant: pose,
            offset,
            anchor: Vector3::zeros(),
            draw: Some(u64::from(offset[0].to_bits()) << 32 | u64::from(offset[1].to_bits())),
            light_position: orientation * light.normalize() * LIGHT_DISTANCE,
            irradiance,
            zenith: (Vector3::y() + random_vector(random) * 0.5).normalize(),
            sky,
            ground,
            placement: Similarity3::from_parts(shift.into(), random_rotation(random), scale),
        }
    }
}

/// The space that shaders see the object in.
#[derive(Clone, Copy, Debug)]
pub enum World {
    /// Any place and size. The built-in material looks the same in all.
    Anywhere,
    /// Around the source's own. An author's shader may depend on where the object is, how large
    /// it is and which way is up, and its errors must be taken where it looks as they meant it to.
    Source(Sphere),
}

impl World {
    /// The views that shaders are judged in: confined, placed, and each with its light at a distance
    /// of its own, or a level could build that distance in. Half of the lights stay near.
    pub fn situate(self, elevation: Elevation, mut views: Vec<View>) -> Vec<View> {
        let [nearest, farthest] = LIGHT_DISTANCES;
        for (number, view) in views.iter_mut().enumerate() {
            // Steps of an irrational length spread every prefix evenly.
            let along = (0.5 + number as f32 * std::f32::consts::SQRT_2).fract();
            view.light_position.set_magnitude(nearest * (farthest / nearest).powf(along.powi(3)));
        }
        self.place(elevation.confine(views))
    }

    pub fn place(self, mut views: Vec<View>) -> Vec<View> {
        let Self::Source(Sphere { center, radius }) = self else { return views };
        for (number, view) in views.iter_mut().enumerate() {
            let (shift, turn) = (
                view.placement.isometry.translation.vector / view.placement.scaling(),
                view.placement.isometry.rotation,
            );
            let scale = radius as f32 * view.placement.scaling().powf(0.25);
            let upright =
                UnitQuaternion::from_axis_angle(&Vector3::y_axis(), turn.euler_angles().2);
            // Every other view has it upright, and one in four far from where it was.
            let (turn, far) =
                (if number % 2 == 0 { upright } else { turn }, f32::from(number % 4 == 3));
            view.placement = Similarity3::from_parts((shift * scale * far).into(), turn, scale);
            view.anchor = center.coords + shift.cast() * radius;
        }
        views
    }
}

/// The band of directions that an object is seen from.
#[derive(Clone, Copy, Debug)]
pub struct Elevation {
    /// The sines of its lowest and highest angle above the horizon.
    sines: [f32; 2],
}

impl Elevation {
    pub fn new([low, high]: [f64; 2]) -> Result<Self, String> {
        if !(-90.0 <= low && low <= high && high <= 90.0) {
            return Err(format!(
                "the elevation must be a lowest and a highest angle from -90 to 90, not {low} and {high}"
            ));
        }
        Ok(Self { sines: [low, high].map(|degrees| degrees.to_radians().sin() as f32) })
    }

    pub fn holds(self, view: &View) -> bool {
        (self.sines[0]..=self.sines[1]).contains(&(view.orientation * Vector3::z()).y)
    }

    /// Moves each view, with its light, along its meridian. Views that covered the sphere evenly
    /// then cover the band evenly.
    pub fn confine(self, mut views: Vec<View>) -> Vec<View> {
        let [low, high] = self.sines;
        for view in views.iter_mut().filter(|_| self.sines != [-1.0, 1.0]) {
            let from = view.orientation * Vector3::z();
            let height = low + (high - low) * (from.y + 1.0) / 2.0;
            let axis = nalgebra::Unit::try_new(from.cross(&Vector3::y()), 1e-6)
                .unwrap_or(Vector3::x_axis());
            let rise = height.clamp(-1.0, 1.0).asin() - from.y.clamp(-1.0, 1.0).asin();
            let turn = UnitQuaternion::from_axis_angle(&axis, rise);
            (view.orientation, view.light_position) =
                (turn * view.orientation, turn * view.light_position);
        }
        views
    }
}

pub(super) fn random_vector(random: &mut Pcg64) -> Vector3<f32> {
    Vector3::from_fn(|_, _| random.random_range(-1.0..1.0))
}

/// Uniform over all rotations (Shoemake).
fn random_rotation(random: &mut Pcg64) -> UnitQuaternion<f32> {
    let share: f32 = random.random();
    let [(a, b), (c, d)] = [share, 1.0 - share].map(|share| {
        let (sin, cos) = random.random_range(0.0..TAU).sin_cos();
        (share.sqrt() * sin, share.sqrt() * cos)
    });
    UnitQuaternion::from_quaternion(Quaternion::new(a, b, c, d))
}

/// A point of the Fibonacci spiral that covers the unit sphere evenly above `lowest` in Z.
fn spiral(index: usize, count: usize, lowest: f32) -> Vector3<f32> {
    let z = lowest + (1.0 - lowest) * (index as f32 + 0.5) / count as f32;
    let (sin, cos) = (index as f32 * PI * (3.0 - 5f32.sqrt())).sin_cos();
    let radius = (1.0 - z * z).sqrt();
    Vector3::new(radius * cos, radius * sin, z)
}

fn dodecahedron() -> Vec<Vector3<f32>> {
    let golden = (1.0 + 5f32.sqrt()) / 2.0;
    let corners =
        [(1.0, 1.0), (1.0, -1.0), (-1.0, 1.0), (-1.0, -1.0)].into_iter().flat_map(|(s, t)| {
            let (a, b) = (s / golden, t * golden);
            [[s, t, 1.0], [s, t, -1.0], [0.0, a, b], [a, b, 0.0], [b, 0.0, a]]
        });
    corners.map(|corner| Vector3::from(corner).normalize()).collect()
}

/// Orders directions so that each is the farthest from all before it.
fn spread(directions: Vec<Vector3<f32>>) -> Vec<Vector3<f32>> {
    // Each with its largest cosine to any that has its place.
    let mut all = Vec::from_iter(directions.into_iter().map(|it| (it, -1f32)));
    for next in 1..all.len() {
        let last = all[next - 1].0;
        all[next..].iter_mut().for_each(|(it, closeness)| *closeness = closeness.max(last.dot(it)));
        let farthest = (next..all.len()).min_by(|&a, &b| all[a].1.total_cmp(&all[b].1));
        all.swap(next, farthest.unwrap_or(next));
    }
    all.into_iter().map(|(direction, _)| direction).collect()
}
