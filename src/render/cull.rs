//! Leaves out the triangles that cannot touch a sample, before a software driver sees them.
//!
//! Such a driver shades and sets up every triangle on one thread, and of a dense mesh that is far away few
//! meet a sample. The test errs on the side of keeping, so the picture stays the same to the bit.

use nalgebra::Matrix4;
use wide::f32x4;

use crate::asset::Vertex;

/// The places of four samples in their cell: those of 4× MSAA in every graphics API, and a grid.
pub const MULTISAMPLED: Pattern = [[0.375, 0.875, 0.125, 0.625], [0.125, 0.375, 0.625, 0.875]];
pub const GRID: Pattern = [[0.25, 0.75, 0.25, 0.75], [0.25, 0.25, 0.75, 0.75]];
pub type Pattern = [[f32; 4]; 2];

/// Fewer triangles are drawn sooner than culled.
pub const MIN_TRIANGLES: usize = 256;
/// In cells: a rasteriser moves each corner by up to 1/512 of a pixel, and this is four times that.
const SNAP: f32 = 1.0 / 128.0;
/// A triangle whose box has more cells is kept untested.
const MAX_CELLS: i32 = 6;

/// What is kept of a draw on the CPU.
pub struct Outline {
    positions: Vec<[f32; 3]>,
    faces: Vec<[u32; 3]>,
}

/// One draw in one square image.
pub struct Sieve {
    /// From the mesh's coordinates to clip space.
    pub to_clip: Matrix4<f32>,
    /// Along a side of the image.
    pub cells: f32,
    pub pattern: Pattern,
    /// The sign of the area of the triangles that are drawn, with Y down; 0 for both.
    pub facing: f32,
    /// By how much of the image's side the driver's own sums may move a corner.
    pub rounding: f32,
}

impl Outline {
    pub fn new(vertices: &[Vertex], faces: &[[u32; 3]]) -> Self {
        Self { positions: vertices.iter().map(|it| it.position).collect(), faces: faces.to_vec() }
    }

    /// The faces that may show, in their order.
    pub fn sift(&self, sieve: &Sieve) -> Vec<[u32; 3]> {
        let column = |at: usize| f32x4::from(sieve.to_clip.data.0[at]);
        let (columns, half) = ([column(0), column(1), column(2), column(3)], sieve.cells / 2.0);
        let project = |&[x, y, z]: &[f32; 3]| {
            let [x, y, _, w] =
                (columns[0] * x + columns[1] * y + columns[2] * z + columns[3]).to_array();
            let scale = half / w;
            [half + x * scale, half - y * scale]
        };
        let (points, margin) = (
            Vec::from_iter(self.positions.iter().map(project)),
            SNAP + sieve.rounding * sieve.cells,
        );
        let shows = |&[a, b, c]: &[u32; 3]| {
            sieve.may_show([points[a as usize], points[b as usize], points[c as usize]], margin)
        };
        self.faces.iter().copied().filter(shows).collect()
    }
}

impl Sieve {
    /// With each corner anywhere within `margin` of its place, along both axes.
    #[inline]
    fn may_show(&self, [[ax, ay], [bx, by], [cx, cy]]: [[f32; 2]; 3], margin: f32) -> bool {
        let area = (cx - ax) * (by - ay) - (cy - ay) * (bx - ax);
        let (low, high) =
            ([ax.min(bx).min(cx), ay.min(by).min(cy)], [ax.max(bx).max(cx), ay.max(by).max(cy)]);
        // The most that the area of any three points in the box can change by.
        let slack = 2.0 * margin * (high[0] - low[0] + high[1] - low[1] + 6.0 * margin);
        if area * self.facing < -slack {
            return false;
        }
        let (left, top) = ((low[0] - margin) as i32, (low[1] - margin) as i32);
        let (right, bottom) = ((high[0] + margin) as i32, (high[1] + margin) as i32);
        if (right - left + 1).saturating_mul(bottom - top + 1) > MAX_CELLS {
            return true;
        }
        let (x, y, [across, down]) = ([ax, bx, cx, ax], [ay, by, cy, ay], self.pattern);
        for row in top..bottom + 1 {
            for column in left..right + 1 {
                let (u, v) = (f32x4::from(across) + column as f32, f32x4::from(down) + row as f32);
                let side = |at: usize| {
                    (u - x[at]) * (y[at + 1] - y[at]) - (v - y[at]) * (x[at + 1] - x[at])
                };
                let (a, b, c) = (side(0), side(1), side(2));
                // Inside, the three have one sign.
                let depth = a.fast_min(b).fast_min(c).fast_max(-a.fast_max(b).fast_max(c));
                let beyond = (u - high[0])
                    .fast_max(f32x4::splat(low[0]) - u)
                    .fast_max(v - high[1])
                    .fast_max(f32x4::splat(low[1]) - v);
                if (depth.simd_ge(f32x4::splat(-slack)) & beyond.simd_le(f32x4::splat(margin)))
                    .any()
                {
                    return true;
                }
            }
        }
        false
    }
}
