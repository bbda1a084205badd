//! One mip level of a map in linear floats, to be filtered and differentiated.

use wide::f32x4;

use crate::asset::{Filter, Map, Wrap};

pub struct Image {
    texels: Vec<f32x4>,
    size: [u32; 2],
    wrap: [Wrap; 2],
    pub uv_set: usize,
    /// The map's transform.
    rows: [[f32; 3]; 2],
}

/// The four texels around a place, row by row, and how far across and down it is between them.
pub struct Taps([f32x4; 4], [f32; 2]);

impl Image {
    /// `uv_step` is how far coordinates typically move from one sample to the next.
    pub fn new(map: &Map, uv_step: f32) -> Self {
        let (rows, levels) =
            (map.transform.unwrap_or([[1.0, 0.0, 0.0], [0.0, 1.0, 0.0]]), &map.texture.levels);
        let texel_area = (rows[0][0] * rows[1][1] - rows[0][1] * rows[1][0]).abs()
            * levels[0].width() as f32
            * levels[0].height() as f32;
        // Half a level more, as most of what is seen is at a slant.
        let level =
            (((uv_step * texel_area.sqrt()).log2() + 0.5).round() as usize).min(levels.len() - 1);
        let (width, height) = levels[level].dimensions();
        let texels = (0..height)
            .flat_map(|y| (0..width).map(move |x| map.texture.texel(level, x, y).into()));
        Self {
            texels: texels.collect(),
            size: [width, height],
            wrap: map.sampler.wrap,
            uv_set: map.uv_set,
            rows,
        }
    }

    /// `uvs` are both sets.
    #[inline(always)]
    pub fn taps(&self, uvs: &[f32; 4]) -> Taps {
        let (u, v) = if self.uv_set == 0 { (uvs[0], uvs[1]) } else { (uvs[2], uvs[3]) };
        let along = |axis: usize| {
            let [a, b, c] = self.rows[axis];
            self.wrap[axis].taps(a * u + b * v + c, self.size[axis], Filter::Linear)
        };
        let (([left, right], across), ([top, bottom], down)) = (along(0), along(1));
        let texel = |x: u32, y: u32| self.texels[y as usize * self.size[0] as usize + x as usize];
        Taps(
            [texel(left, top), texel(right, top), texel(left, bottom), texel(right, bottom)],
            [across, down],
        )
    }

    /// The change of the filtered texel with each coordinate, before the map's transform.
    #[inline(always)]
    pub fn slopes(&self, &Taps([a, b, c, d], [across, down]): &Taps) -> [f32x4; 2] {
        let twist = a - b - c + d;
        let (along_x, along_y) = (
            (b - a + twist * down) * self.size[0] as f32,
            (c - a + twist * across) * self.size[1] as f32,
        );
        let [first, second] = self.rows;
        [along_x * first[0] + along_y * second[0], along_x * first[1] + along_y * second[1]]
    }
}

impl Taps {
    #[inline(always)]
    pub fn filtered(&self) -> f32x4 {
        let &Self([a, b, c, d], [across, down]) = self;
        a + (b - a) * across + (c - a + (a - b - c + d) * across) * down
    }
}
