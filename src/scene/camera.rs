//! From a size on screen and a view to the uniforms that shaders read.

use nalgebra::{Isometry3, Matrix4, Point3, Vector3};

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::roles::{LIGHTS, Situation};
use super::views::{View, random_vector};
use crate::asset::Transform;
use crate::text::within;

/// The screen that sizes refer to.
#[derive(Clone, Copy, Debug)]
pub struct Lens {
    /// Vertical, in degrees.
    pub field_of_view: f64,
    /// In pixels.
    pub screen_height: f64,
}

/// The object at one size.
#[derive(Clone, Copy, Debug)]
pub struct Framing {
    /// The projected diameter of its bounding sphere.
    pub pixels: f64,
    /// From the camera to the sphere's centre, in radii.
    pub distance: f64,
}

impl Lens {
    pub fn framing(self, pixels: f64) -> Framing {
        let tangent = pixels / self.screen_height * (self.field_of_view.to_radians() / 2.0).tan();
        Framing { pixels, distance: 1.0 / tangent.atan().sin() }
    }
}

impl Framing {
    /// The largest size that is drawn. Its reference has four times as many samples a side.
    pub const MAX_PIXELS: f64 = 1024.0;

    /// For a size that a user has given.
    pub fn check(pixels: f64) -> Result<(), String> {
        within("the size in pixels", pixels, 4.0, Self::MAX_PIXELS)
    }

    /// The side of the square image that holds the object at any sub-pixel offset.
    pub fn side(self) -> u32 {
        self.pixels.ceil() as u32 + 2
    }

    /// Pixels for each radius of length, at the object's centre.
    pub fn scale(self) -> f64 {
        self.focal_length() / self.distance
    }

    fn focal_length(self) -> f64 {
        self.pixels / 2.0 * (self.distance * self.distance - 1.0).sqrt()
    }
}

/// One view at one size. The image is the part of the screen around the object.
#[derive(Clone, Debug)]
pub struct Camera {
    /// The image's width.
    pub side: u32,
    /// As in [`View`], as is the next.
    pub pose: usize,
    pub variant: usize,
    /// From the unit sphere's space to clip space, where the image is of one object.
    pub projection: Matrix4<f32>,
    /// As in [`View`].
    pub draw: Option<u64>,
    /// With the unit sphere's own matrix as `model`.
    pub(super) situation: Situation,
    pub(super) placement: Matrix4<f64>,
}

/// How far in front of the object's centre and behind it, in radii, things are drawn. The bounding
/// sphere holds the mesh, but not what a vertex shader makes of it.
const MESH_DEPTH: f64 = 1.05;
const DRAWN_DEPTH: f64 = 3.0;
/// Shaders that move are judged over this many seconds.
const SECONDS: f32 = 20.0;

impl Camera {
    pub fn new(view: &View, framing: Framing) -> Self {
        let side = f64::from(framing.side());
        let zoom = 2.0 * framing.focal_length() / side;
        let [x, y] = view.offset.map(|offset| 2.0 * f64::from(offset) / side);
        let projection = |depth: f64, scale: f64| {
            let near =
                scale * (framing.distance - depth).max((framing.distance - 1.0) / (2.0 * depth));
            let far = scale * (framing.distance + depth);
            perspective([zoom; 2], [x, y], near..far)
        };
        let orientation = view.orientation.cast::<f64>();
        let eye = orientation * Vector3::z() * framing.distance;
        let looking = |eye: Vector3<f64>, orientation| {
            Isometry3::from_parts(eye.into(), orientation).inverse().to_homogeneous()
        };

        let mut placement = view.placement.cast::<f64>();
        let translation = &mut placement.isometry.translation.vector;
        *translation = *translation * framing.distance + view.anchor;
        let place = |point: Vector3<f64>| (placement * Point3::from(point)).coords;
        let mut random = Pcg64::seed_from_u64(view.draw.unwrap_or(0));
        let lights: [_; LIGHTS] = std::array::from_fn(|number| {
            let direction = random_vector(&mut random) + view.orientation * Vector3::z() * 0.5;
            let tint = (random_vector(&mut random) * 0.1).add_scalar(0.3);
            let more = (
                direction.normalize() * view.light_position.norm(),
                view.irradiance.component_mul(&tint),
            );
            if number == 0 { (view.light_position, view.irradiance) } else { more }
        });
        let situation = Situation {
            model: placement.to_homogeneous().cast().into(),
            view: looking(place(eye), placement.isometry.rotation * orientation).cast().into(),
            projection: projection(DRAWN_DEPTH, placement.scaling()).cast().into(),
            light_positions: lights.map(|(position, _)| place(position.cast()).cast().into()),
            light_intensities: lights.map(|(position, irradiance)| {
                (irradiance * (position * view.placement.scaling()).norm_squared()).into()
            }),
            zenith: (view.placement.isometry.rotation * view.zenith).into(),
            sky: view.sky.into(),
            ground: view.ground.into(),
            center: place(Vector3::zeros()).cast().into(),
            time: view.draw.map_or(0.0, |_| random.random_range(0.0..SECONDS)),
            side: side as f32,
        };
        Self {
            side: framing.side(),
            pose: view.pose,
            variant: view.variant,
            projection: (projection(MESH_DEPTH, 1.0) * looking(eye, orientation)).cast(),
            draw: view.draw,
            situation,
            placement: placement.to_homogeneous(),
        }
    }

    /// By how much of the image's side a shader's 32-bit sums may misplace a point, at most. They go by way of
    /// the world, where the object may be far from the origin.
    pub fn rounding(&self, transform: &Transform) -> f32 {
        let (offset, scale) =
            (self.placement.column(3).xyz().norm(), self.placement.column(0).norm());
        let radii = (offset / scale) as f32
            + transform.matrix.column(3).xyz().norm()
            + self.projection[(3, 3)];
        4.0 * f32::EPSILON * radii
    }

    /// What a shader can be told when it draws something that is placed in the unit sphere.
    pub fn situation(&self, transform: &Transform) -> Situation {
        Situation {
            model: (self.placement * transform.matrix.cast()).cast().into(),
            ..self.situation
        }
    }
}

/// Looks down -Z, and maps `depths` to WebGPU's 0 to 1. `shift` is in device coordinates.
pub(super) fn perspective(
    zoom: [f64; 2],
    shift: [f64; 2],
    depths: std::ops::Range<f64>,
) -> Matrix4<f64> {
    let (near, far) = (depths.start, depths.end);
    Matrix4::from_rows(&[
        [zoom[0], 0.0, -shift[0], 0.0].into(),
        [0.0, zoom[1], -shift[1], 0.0].into(),
        [0.0, 0.0, far / (near - far), near * far / (near - far)].into(),
        [0.0, 0.0, -1.0, 0.0].into(),
    ])
}
