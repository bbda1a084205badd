//! A model's visible edges, on its flat-shaded faces.

use nalgebra::Vector3;

use super::image::Image;
use crate::asset::{Model, linear_to_srgb};
use crate::error::Result;
use crate::render::Renderer;
use crate::render::visibility::{Batch, Heap, Layers, Settings, Visibility};
use crate::scene::Camera;

/// The size that wireframes are drawn at.
pub const WIRE_PIXELS: f64 = 398.0;
/// Samples along each side of a pixel. A line is one sample wide.
const SAMPLES: u32 = 2;
const FACE: [f32; 3] = [0.55, 0.62, 0.72];
const LINE: f32 = 0.04;

pub fn wireframe(
    renderer: &Renderer,
    visibility: &Visibility,
    model: &Model,
    camera: &Camera,
) -> Result<Image> {
    let (gpu, side, (mut heap, instances)) =
        (&renderer.gpu, camera.side * SAMPLES, Heap::at_rest(model));
    let batches = instances.into_iter().map(|it| Batch {
        triangles: it.triangles,
        pipeline: visibility.plain(true),
        groups: None,
    });
    let (layers, settings) = (Layers::new(gpu, side), Settings::new(&camera.projection, side));
    visibility.draw(gpu, &heap.upload(gpu)?, &Vec::from_iter(batches), settings, &layers, 0);
    let seen: Vec<[u32; 2]> = gpu.read_texture(&layers.views[0])?;

    let triangle = |x: u32, y: u32| seen[(y.min(side - 1) * side + x.min(side - 1)) as usize][0];
    let light = Vector3::new(0.2, 0.6, 0.8).normalize();
    let brightness = |x: u32, y: u32| {
        let own = Some(triangle(x, y)).filter(|&it| it != 0)?;
        let [a, b, c] = heap.corners(own);
        let facing =
            (b - a).cross(&(c - a)).try_normalize(0.0).map_or(0.0, |it| it.dot(&light).abs());
        let is_edge = [triangle(x + 1, y), triangle(x, y + 1)] != [own; 2];
        Some(if is_edge { LINE } else { 0.4 + 0.6 * facing })
    };
    let pixel = |number: u32| {
        let [x, y] = [number % camera.side, number / camera.side].map(|it| it * SAMPLES);
        let samples =
            (0..SAMPLES * SAMPLES).filter_map(|at| brightness(x + at % SAMPLES, y + at / SAMPLES));
        let (sum, covered) =
            samples.fold((0.0, 0.0), |(sum, covered), it| (sum + it, covered + 1.0));
        let all = (SAMPLES * SAMPLES) as f32;
        let [red, green, blue] = FACE.map(|it| linear_to_srgb(it * sum / all));
        [red, green, blue, covered / all]
    };
    Ok(Image {
        size: [camera.side; 2],
        pixels: (0..camera.side * camera.side).map(pixel).collect(),
    })
}
