//! `preview.png`: each level beside the source, at its own size and enlarged. And `thumbnail.png`.

use std::convert::Infallible;

use embedded_graphics::mono_font::{MonoTextStyle, ascii};
use embedded_graphics::pixelcolor::Rgb888;
use embedded_graphics::prelude::*;
use embedded_graphics::text::{Baseline, Text};
use image::{Rgb, RgbImage};

use super::image::{BACKDROP, encode, over, paint};
use crate::bundle::Level;

/// The side of an enlarged picture.
const TILE: u32 = 272;
const THUMBNAIL: u32 = 128;
const GAP: u32 = 8;
const HEADING: u32 = 44;
const CAPTION: u32 = 20;
const ROW_WIDTH: u32 = 1860;
const PAGE: Rgb<u8> = Rgb([24, 26, 30]);
const BRIGHT: Rgb888 = Rgb888::new(235, 235, 235);
const DIM: Rgb888 = Rgb888::new(160, 166, 176);

/// The source and a level at the level's size, as the metric sees them.
pub struct Card {
    pub side: u32,
    pub pictures: [Vec<[f32; 4]>; 2],
}

pub fn png(levels: &[Level], cards: &[Card]) -> Vec<u8> {
    let cards = levels
        .iter()
        .zip(cards)
        .enumerate()
        .map(|(number, (level, card))| draw_card(number, level, card));
    let (mut x, mut y, mut size, mut placed) = (0, 0, (0, 0), Vec::new());
    for card in cards {
        if x > 0 && x + card.width() > ROW_WIDTH {
            (x, y) = (0, size.1);
        }
        size = (size.0.max(x + card.width()), size.1.max(y + card.height()));
        x += card.width();
        placed.push((x - card.width(), y, card));
    }
    let mut page = RgbImage::from_pixel(size.0, size.1, PAGE);
    for (x, y, card) in placed {
        image::imageops::replace(&mut page, &card, x.into(), y.into());
    }
    to_png(&page)
}

/// The source alone, small.
pub fn thumbnail(card: &Card) -> Vec<u8> {
    let whole = paint([card.side; 2], |at| over(card.pictures[0][at], BACKDROP));
    to_png(&image::imageops::thumbnail(&whole, THUMBNAIL, THUMBNAIL))
}

fn to_png(page: &RgbImage) -> Vec<u8> {
    let mut bytes = std::io::Cursor::new(Vec::new());
    page.write_to(&mut bytes, image::ImageFormat::Png).expect("a PNG can be written to memory");
    bytes.into_inner()
}

fn draw_card(number: usize, level: &Level, card: &Card) -> RgbImage {
    let is_source = number == 0;
    let (column, columns) = (card.side.max(TILE), if is_source { 1 } else { 2 });
    let height = HEADING + CAPTION + card.side + if is_source { 0 } else { GAP + TILE };
    let mut canvas =
        Canvas(RgbImage::from_pixel(columns * (column + GAP) + 3 * GAP, height + 4 * GAP, PAGE));
    let margin = 2 * GAP;
    let title = format!("Level {number}: {:.0} px, {} triangles", level.pixels, level.triangles);
    canvas.text(&title, margin, margin, &ascii::FONT_10X20, BRIGHT);
    let (cost, Level { error, budget, .. }) = (100.0 * level.cost / level.source_cost, level);
    let figures = format!("error {error:.3} of {budget:.3}, {cost:.1}% of the source's cost");
    canvas.text(
        if is_source { "the source, untouched" } else { &figures },
        margin,
        margin + 22,
        &ascii::FONT_8X13,
        DIM,
    );

    let zoom = (TILE / card.side).max(2);
    for (at, picture) in (0..columns).zip(&card.pictures) {
        let (x, y) = (margin + at * (column + GAP), margin + HEADING + CAPTION);
        canvas.picture(picture, card.side, [x, y], [column, card.side], 1);
        if !is_source {
            let caption = format!("{}, 1x and {zoom}x", if at == 0 { "source" } else { "level" });
            canvas.text(&caption, x, margin + HEADING + 3, &ascii::FONT_8X13, DIM);
            canvas.picture(picture, card.side, [x, y + card.side + GAP], [column, TILE], zoom);
        }
    }
    canvas.0
}

struct Canvas(RgbImage);

impl Canvas {
    fn text(
        &mut self,
        text: &str,
        x: u32,
        y: u32,
        font: &embedded_graphics::mono_font::MonoFont,
        color: Rgb888,
    ) {
        let style = MonoTextStyle::new(font, color);
        let Ok(_) = Text::with_baseline(text, Point::new(x as i32, y as i32), style, Baseline::Top)
            .draw(self);
    }

    /// Fills a rectangle with the middle of a picture, each of its pixels `zoom` wide.
    fn picture(
        &mut self,
        pixels: &[[f32; 4]],
        side: u32,
        corner: [u32; 2],
        size: [u32; 2],
        zoom: u32,
    ) {
        let source = |at: u32, length: u32| {
            Some((at + side * zoom / 2).checked_sub(length / 2)? / zoom).filter(|&it| it < side)
        };
        for (x, y) in (0..size[1]).flat_map(|y| (0..size[0]).map(move |x| (x, y))) {
            let pixel = source(x, size[0])
                .zip(source(y, size[1]))
                .map_or([0.0; 4], |(x, y)| pixels[(y * side + x) as usize]);
            self.0.put_pixel(corner[0] + x, corner[1] + y, encode(over(pixel, BACKDROP)));
        }
    }
}

impl OriginDimensions for Canvas {
    fn size(&self) -> Size {
        self.0.dimensions().into()
    }
}

impl DrawTarget for Canvas {
    type Color = Rgb888;
    type Error = Infallible;

    fn draw_iter<I: IntoIterator<Item = Pixel<Rgb888>>>(
        &mut self,
        pixels: I,
    ) -> Result<(), Infallible> {
        for Pixel(point, color) in pixels {
            if let Some(pixel) = self.0.get_pixel_mut_checked(point.x as u32, point.y as u32) {
                *pixel = Rgb([color.r(), color.g(), color.b()]);
            }
        }
        Ok(())
    }
}
