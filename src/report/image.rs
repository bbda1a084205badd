//! Pictures on the CPU, and as people see them.

use base64::Engine;
use image::codecs::{jpeg, png};
use image::{Rgb, RgbImage};

use crate::asset::{linear_to_srgb, srgb_to_linear};
use crate::error::Result;
use crate::render::{Picture, Renderer};

/// Behind an object, in linear light: a grey on which both dark and bright objects show.
pub const BACKDROP: [f32; 3] = [0.075, 0.082, 0.095];
/// A difference map runs through these, from none to [`FULL_DIFFERENCE`].
pub const HEAT: [[f32; 3]; 5] =
    [[14., 15., 20.], [66., 30., 120.], [196., 60., 90.], [250., 150., 40.], [255., 250., 200.]];
pub const FULL_DIFFERENCE: f32 = 0.25;

/// As the metric sees it: sRGB-encoded premultiplied colour, and coverage.
pub struct Image {
    pub size: [u32; 2],
    pub pixels: Vec<[f32; 4]>,
}

impl Image {
    pub fn read(renderer: &Renderer, picture: &Picture) -> Result<Self> {
        Ok(Self { size: picture.size(), pixels: picture.pixels(&renderer.gpu)? })
    }

    /// On the backdrop.
    pub(super) fn shown(&self) -> RgbImage {
        paint(self.size, |at| over(self.pixels[at], BACKDROP))
    }

    /// Each pixel's difference from another image's, in colours of heat.
    pub(super) fn difference(&self, other: &Self) -> RgbImage {
        paint(self.size, |at| {
            let squares: f32 =
                self.pixels[at].iter().zip(other.pixels[at]).map(|(a, b)| (a - b).powi(2)).sum();
            ramp(&HEAT, (squares / 4.0).sqrt() / FULL_DIFFERENCE)
                .map(|it| srgb_to_linear(it / 255.0))
        })
    }
}

/// A pixel over a colour, in linear light.
pub fn over(pixel: [f32; 4], behind: [f32; 3]) -> [f32; 3] {
    [0, 1, 2].map(|at| srgb_to_linear(pixel[at]) + (1.0 - pixel[3].max(0.0)) * behind[at])
}

/// A colour in linear light, as a display is sent it.
pub fn encode(color: [f32; 3]) -> Rgb<u8> {
    Rgb(color.map(|it| (linear_to_srgb(it) * 255.0 + 0.5) as u8))
}

/// `color` gives each pixel in linear light, by its index.
pub fn paint([width, height]: [u32; 2], color: impl Fn(usize) -> [f32; 3]) -> RgbImage {
    RgbImage::from_fn(width, height, |x, y| encode(color((y * width + x) as usize)))
}

/// The colour at a share of the way through evenly spaced stops.
pub fn ramp(stops: &[[f32; 3]], along: f32) -> [f32; 3] {
    let place = along.clamp(0.0, 1.0) * (stops.len() - 1) as f32;
    let first = (place as usize).min(stops.len() - 2);
    [0, 1, 2].map(|at| {
        stops[first][at] + (stops[first + 1][at] - stops[first][at]) * (place - first as f32)
    })
}

pub fn css([red, green, blue]: [f32; 3]) -> String {
    format!("rgb({red:.0} {green:.0} {blue:.0})")
}

/// A data URI, for pictures whose pixels are judged.
pub fn exact(image: &RgbImage) -> String {
    let mut bytes = Vec::new();
    let encoder = png::PngEncoder::new_with_quality(
        &mut bytes,
        png::CompressionType::Default,
        png::FilterType::Adaptive,
    );
    image.write_with_encoder(encoder).expect("a PNG can be written to memory");
    data_uri("png", &bytes)
}

/// A smaller one, for those that only explain.
pub fn rough(image: &RgbImage) -> String {
    let mut bytes = Vec::new();
    image
        .write_with_encoder(jpeg::JpegEncoder::new_with_quality(&mut bytes, 85))
        .expect("a JPEG can be written to memory");
    data_uri("jpeg", &bytes)
}

fn data_uri(kind: &str, bytes: &[u8]) -> String {
    format!("data:image/{kind};base64,{}", base64::engine::general_purpose::STANDARD.encode(bytes))
}
