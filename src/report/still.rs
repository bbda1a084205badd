//! A frame of the walk-through as the report shows it: shaded, and coloured by level.

use super::image::{Image, exact, over, paint, ramp, rough};
use crate::asset::srgb_to_linear;

/// The sky, and the ground far away, in linear light.
pub const HAZE: [f32; 3] = [0.2, 0.24, 0.3];
/// From the source's size to the farthest level's.
const LEVEL_COLORS: [[f32; 3]; 10] = [
    [235., 235., 235.],
    [240., 80., 80.],
    [250., 150., 50.],
    [245., 220., 70.],
    [120., 210., 80.],
    [40., 200., 180.],
    [70., 160., 250.],
    [110., 100., 250.],
    [190., 100., 240.],
    [250., 120., 190.],
];

/// That of the levels which begin at a size, in sRGB from 0 to 255.
pub fn level_color(pixels: f64) -> [f32; 3] {
    let (nearest, farthest) = (crate::lod::NEAREST_PIXELS, crate::lod::FARTHEST_PIXELS);
    ramp(&LEVEL_COLORS, (nearest / pixels).log(nearest / farthest) as f32)
}

pub struct Still {
    frame: usize,
    objects: Image,
    /// For each pixel in linear light: what is behind the objects, and their tint so far.
    behind: Vec<[f32; 3]>,
    tints: Vec<[f32; 3]>,
    /// How much of each pixel has a tint.
    tinted: Vec<f32>,
}

/// Its pictures as data URIs.
pub struct Finished {
    pub frame: usize,
    pub shaded: String,
    pub by_level: String,
}

impl Still {
    pub fn new(frame: usize, objects: Image, ground: &Image) -> Self {
        let behind = Vec::from_iter(ground.pixels.iter().map(|&pixel| over(pixel, HAZE)));
        Self {
            frame,
            objects,
            tints: vec![[0.0; 3]; behind.len()],
            tinted: vec![0.0; behind.len()],
            behind,
        }
    }

    /// Levels come nearest first, each with a picture of its instances alone, or else with all that is left.
    pub fn tint(&mut self, pixels: f64, alone: Option<&Image>) {
        let color = level_color(pixels).map(|it| srgb_to_linear(it / 255.0));
        for (at, (tint, tinted)) in self.tints.iter_mut().zip(&mut self.tinted).enumerate() {
            let share = alone.unwrap_or(&self.objects).pixels[at][3]
                .min(self.objects.pixels[at][3] - *tinted)
                .max(0.0);
            *tinted += share;
            tint.iter_mut().zip(color).for_each(|(tint, color)| *tint += share * color);
        }
    }

    pub fn finish(self) -> Finished {
        let Image { size, pixels } = &self.objects;
        let by_level = |at: usize| {
            let [red, green, blue, coverage] = pixels[at];
            let brightness =
                0.12 + 1.2 * ((red + green + blue) / (3.0 * coverage.max(0.25))).powi(2);
            let color = |channel: usize| self.tints[at][channel] * brightness.min(1.0);
            [0, 1, 2].map(|channel| {
                color(channel) + 0.3 * (1.0 - self.tinted[at]) * self.behind[at][channel]
            })
        };
        Finished {
            frame: self.frame,
            shaded: exact(&paint(*size, |at| over(pixels[at], self.behind[at]))),
            by_level: rough(&paint(*size, by_level)),
        }
    }
}
