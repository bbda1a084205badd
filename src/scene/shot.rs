//! A camera that stands among many objects.

use nalgebra::{Isometry3, Matrix4, Point3, Similarity3, Vector3};

use super::camera::{Camera, Lens};
use super::views::View;
use crate::asset::Sphere;

/// The near plane, as a share of the far plane's distance.
const NEAR: f64 = 1e-3;

pub struct Shot {
    pub size: [u32; 2],
    pub eye: Point3<f64>,
    lens: Lens,
    view: Isometry3<f64>,
    camera: Camera,
}

impl Shot {
    /// `field` holds all the objects, and is lit from outside. They take the pose `pose`.
    pub fn new(
        [eye, target]: [Point3<f64>; 2],
        field: Sphere,
        (size, field_of_view): ([u32; 2], f64),
        pose: usize,
    ) -> Self {
        let ahead = (target - eye).try_normalize(0.0).unwrap_or(-Vector3::z());
        let up = if ahead.y.abs() > 0.999 { -Vector3::z() } else { Vector3::y() };
        let view = Isometry3::look_at_rh(&eye, &(eye + ahead * field.radius), &up);
        let lens = Lens { field_of_view, screen_height: size[1].into() };
        let far = (eye - field.center).norm() + 3.0 * field.radius;
        let [across, upwards] = zoom(lens, size);
        let lighting = View {
            pose,
            placement: Similarity3::from_scaling(field.radius as f32),
            anchor: field.center.coords,
            ..View::portrait()
        };
        let mut camera = Camera::new(&lighting, lens.framing(1.0));
        camera.side = size[0];
        let situation = &mut camera.situation;
        (situation.view, situation.side) = (view.to_homogeneous().cast().into(), size[0] as f32);
        situation.projection =
            super::camera::perspective([across, upwards], [0.0; 2], NEAR * far..far).cast().into();
        Self { size, eye, lens, view, camera }
    }

    /// For an object whose unit sphere `placement` puts in the world.
    pub fn camera(&self, placement: Matrix4<f64>) -> Camera {
        Camera { placement, ..self.camera.clone() }
    }

    /// Whether a sphere may reach into the frustum.
    pub fn sees(&self, Sphere { center, radius }: Sphere) -> bool {
        let (place, zoom) = (self.view * center, zoom(self.lens, self.size));
        (0..2)
            .all(|axis| (place[axis].abs() * zoom[axis] + place.z) / zoom[axis].hypot(1.0) < radius)
    }

    /// A sphere's size, as levels are chosen by it. It is infinite from inside.
    pub fn pixels(&self, Sphere { center, radius }: Sphere) -> f64 {
        let tangent =
            radius / ((center - self.eye).norm_squared() - radius * radius).max(0.0).sqrt();
        tangent * zoom(self.lens, self.size)[1] * self.lens.screen_height
    }
}

/// The cotangents of half the horizontal and half the vertical field of view.
fn zoom(lens: Lens, [width, height]: [u32; 2]) -> [f64; 2] {
    let upwards = 1.0 / (lens.field_of_view.to_radians() / 2.0).tan();
    [upwards * f64::from(height) / f64::from(width), upwards]
}
