//! Lays a surface, and the patches of candidate collapses, out in the heap that the compute
//! shaders read. `soup.wgsl` and `collapse.wgsl` describe the layout.

use std::ops::Range;

use nalgebra::Vector3;
use rustc_hash::FxHashMap;

use super::collapse::{Collapse, Heir};
use super::sheet::Sheet;
use super::surface::{Surface, TriangleId, WedgeId};
use crate::asset::Material;
use crate::render::visibility::{Address, Heap};

const SURVIVES: u32 = 1;
const DOUBLE_SIDED: u32 = 2;
const FLAG_BITS: u32 = 2;
/// The word of a rim corner that starts a new run: no flags, and an address that nothing has.
const NO_TRIANGLE: u32 = u32::MAX << FLAG_BITS;

/// One job tests at most about this many pixels times triangles. Small jobs keep SIMD lanes
/// evenly loaded, and far from the 65,535 iterations after which Mesa silently ends a loop.
const JOB_WORK: usize = 1200;

/// A patch of this many pixels gets whole groups of lanes, which then face the camera or away together.
const SHARED_PIXELS: usize = 60;
pub const LANES: u32 = 8;

/// A sheet in the heap.
pub struct Soup<'a> {
    pub heap: Heap,
    /// Each material's triangles.
    pub materials: Vec<Range<Address>>,
    sheet: &'a Sheet,
    first_vertex: Address,

    /// Where the sheet has the first instance of each wedge, and the heap that of each triangle.
    wedges: FxHashMap<WedgeId, usize>,
    triangles: FxHashMap<TriangleId, Address>,
}

/// A slice of one instance's patch, for one material.
pub struct Job {
    pub material: usize,
    pub texel: [u32; 4],
}

impl<'a> Soup<'a> {
    pub fn new(sheet: &'a Sheet) -> Self {
        let mut heap = Heap::default();
        let first_vertex = heap.end();
        for vertex in &sheet.vertices {
            heap.push_vertex(vertex);
        }
        let start = heap.end();
        heap.extend(sheet.faces.iter().map(|face| {
            let [a, b, c] =
                face.corners.map(|corner| first_vertex + corner * Heap::VERTEX_TEXELS as Address);
            [a, b, c, face.material as u32]
        }));
        Self {
            heap,
            materials: sheet
                .materials
                .iter()
                .map(|it| start + it.start as Address..start + it.end as Address)
                .collect(),
            sheet,
            first_vertex,

            wedges: sheet
                .origins
                .iter()
                .enumerate()
                .rev()
                .map(|(at, &(wedge, _))| (wedge, at))
                .collect(),
            triangles: sheet
                .faces
                .iter()
                .enumerate()
                .rev()
                .map(|(at, face)| (face.id, start + at as Address))
                .collect(),
        }
    }

    fn vertex(&self, wedge: WedgeId, instance: usize) -> Address {
        self.first_vertex + ((self.wedges[&wedge] + instance) * Heap::VERTEX_TEXELS) as Address
    }

    fn position(&self, wedge: WedgeId, instance: usize) -> Vector3<f32> {
        self.sheet.vertices[self.wedges[&wedge] + instance].position.into()
    }

    /// Adds a collapse's patch in each instance, and returns the jobs that score them. `scale` is
    /// the most pixels that a unit of length can span.
    pub fn push_patches(
        &mut self,
        surface: &Surface,
        shaded: &[Material],
        collapse: Collapse,
        scale: f32,
    ) -> Vec<Job> {
        let heirs = surface.heirs(collapse);
        let fan: Vec<_> = surface.fan(collapse.from).collect();
        let mut materials: Vec<usize> =
            fan.iter().map(|(_, it)| surface.part(it[0]).material).collect();
        materials.sort_unstable();
        materials.dedup();
        let rim = fan.iter().flat_map(|(_, [_, b, c])| [*b, *c]);
        let Some(target) = rim.clone().find(|&it| surface.wedge(it).point == collapse.to) else {
            return Vec::new();
        };
        let (source, sheet) = (fan[0].1[0], self.sheet);

        let mut jobs = Vec::new();
        for instance in 0..surface.part(source).transforms.len() {
            let placement = |wedge| sheet.placement(surface, (wedge, instance as u32));
            let apex = |&(old, heir): &(WedgeId, Heir)| match heir {
                Heir::Existing(wedge) => self.vertex(wedge, instance),
                Heir::Moved(wedge) => {
                    self.heap.push_vertex(&placement(old).place(&wedge.vertex, wedge.lineage))
                }
            };
            let apexes: Vec<Address> = heirs.iter().map(apex).collect();

            let texel = |wedge, word: u32| -> [u32; 4] {
                self.position(wedge, instance).map(f32::to_bits).push(word).into()
            };
            let wound = fan
                .iter()
                .map(|&(id, corners)| (id, corners, placement(corners[0]).transform.wind(corners)));
            let (mut entries, mut last) = (Vec::new(), None);
            for (id, corners, [_, b, c]) in in_rim_order(surface, wound.collect()) {
                let material = surface.part(corners[0]).material;
                let heir = heirs.iter().position(|(old, _)| *old == corners[0]);
                let apex =
                    heir.filter(|_| !surface.vanishes(collapse, corners)).map(|at| apexes[at]);
                let word = (self.triangles[&id] + instance as Address) << FLAG_BITS
                    | (SURVIVES * u32::from(apex.is_some()))
                    | (DOUBLE_SIDED * u32::from(shaded[material].double_sided));
                if last.replace(surface.wedge(c).point) != Some(surface.wedge(b).point) {
                    entries.push((texel(b, NO_TRIANGLE), [0; 4]));
                }
                let [b_vertex, c_vertex] = [b, c].map(|corner| self.vertex(corner, instance));
                entries.push((
                    texel(c, word),
                    [apex.unwrap_or(0), b_vertex, c_vertex, material as u32],
                ));
            }
            let (patch, apexes) = (self.heap.end(), [texel(target, 0), texel(source, 0)]);
            self.heap.extend(apexes);
            self.heap.extend(entries.iter().map(|&(corner, _)| corner));
            self.heap.extend(entries.iter().map(|&(_, triangle)| triangle));

            let (start, corners) = (
                self.position(source, instance),
                rim.clone().map(|it| self.position(it, instance)),
            );
            let (low, high) =
                corners.fold((start, start), |(low, high), it| (low.inf(&it), high.sup(&it)));
            let pixels = box_pixels(high - low, scale);
            let slices = (pixels * (entries.len() + 2)).div_ceil(JOB_WORK) as u32;
            let slices =
                if pixels >= SHARED_PIXELS { slices.next_multiple_of(LANES) } else { slices };
            for &material in &materials {
                jobs.extend((0..slices).map(|slice| Job {
                    material,
                    texel: [patch, entries.len() as u32, slice, slices],
                }));
            }
        }
        jobs
    }
}

/// A fan's triangle, its corners, and the same counter-clockwise.
type Wound = (TriangleId, [WedgeId; 3], [WedgeId; 3]);

/// Orders a fan so that, where it can, each triangle starts at the corner where the last ended.
fn in_rim_order(surface: &Surface, mut fan: Vec<Wound>) -> Vec<Wound> {
    let point = |(_, _, wound): &Wound, at: usize| surface.wedge(wound[at]).point;
    for next in 0..fan.len() {
        let rest = || next..fan.len();
        let follows = rest().find(|&it| next > 0 && point(&fan[it], 1) == point(&fan[next - 1], 2));
        let opens =
            || rest().find(|&it| rest().all(|other| point(&fan[other], 2) != point(&fan[it], 1)));
        let chosen = follows.or_else(opens).unwrap_or(next);
        fan.swap(next, chosen);
    }
    fan
}

/// The most pixels that the screen rectangle around a box can have, from any side.
fn box_pixels(size: Vector3<f32>, scale: f32) -> usize {
    (size.norm().min(4.0) * scale + 2.0).powi(2) as usize
}
