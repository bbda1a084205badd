mod bench;
mod crowds;
mod driver;
mod layers;
mod material;
mod metric;
mod programs;
mod shortcuts;

use super::{Drawable, Picture, Renderer, Sampling};
use crate::scene::{Camera, Lens, Scene, View};

const LENS: Lens = Lens { field_of_view: 60.0, screen_height: 1080.0 };

/// The scene with its own shaders.
fn draw(renderer: &Renderer, scene: &Scene, view: &View, pixels: f64) -> Picture {
    let (mesh, programs) =
        (renderer.upload(&scene.asset.model), renderer.source_programs(scene).unwrap());
    let camera = Camera::new(view, LENS.framing(pixels));
    renderer
        .draw(Drawable { mesh: &mesh, programs: &programs }, &[camera], Sampling::Multisampled)
        .remove(0)
}
