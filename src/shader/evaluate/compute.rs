//! One node's value at every fragment, from its operands' values.

use naga::{DerivativeAxis, Interpolation};
use smallvec::SmallVec;

use super::column::{Column, Lanes};
use super::sampling::Bound;
use super::{Cell, Evaluation, operators};
use crate::shader::graph::{Kind, MipLevel, Node, NodeId, Op, Rate, TRUE, Type, Varying};
use crate::shader::program::{Region, Shader};

/// A fragment whose loop runs longer is given a NaN, which disqualifies the variant.
const MAX_ITERATIONS: usize = 1024;

impl Evaluation<'_> {
    pub(super) fn compute(&self, shader: &Shader, node: &Node, points: usize) -> Cell {
        let each = |value: &dyn Fn(usize) -> Column| (0..points).map(value).collect();
        let parts = match node.op {
            Op::Loop { region, .. } => {
                self.run(shader, &shader.regions[usize::from(region)], node, points)
            }
            Op::Table => {
                node.operands.iter().map(|&it| each(&|point| self.at(it, point).clone())).collect()
            }
            _ => [each(&|point| self.column(shader, node, point))].into(),
        };
        Cell { parts }
    }

    fn column(&self, shader: &Shader, node: &Node, point: usize) -> Column {
        let (fragments, ty) = (self.fragments, node.ty);
        let operands: SmallVec<[&Column; 4]> =
            node.operands.iter().map(|&it| self.at(it, point)).collect();
        match node.op {
            Op::Constant(bits) => Column::splat(ty, bits, fragments.blocks()),
            Op::Uniform { block, field, .. } => {
                let block = usize::from(block);
                fragments.uniform(
                    block,
                    &shader.interface.blocks[block].fields[usize::from(field)],
                    &operands,
                )
            }
            Op::ArrayLength(block) => {
                fragments.array_length(block.into(), &shader.interface.blocks[usize::from(block)])
            }
            Op::Attribute(index) => fragments.attribute(index.into(), ty, point),
            Op::BuiltIn(built_in) => fragments.built_in(built_in, ty, point),
            Op::FragCoord => self.frag_coord(node.operands[0], point),
            Op::Interpolate(Varying(Interpolation::Flat, _)) => {
                self.at(node.operands[0], 0).clone()
            }
            Op::Interpolate(Varying(Interpolation::Linear, _)) => {
                let [value, w] =
                    [0, 1].map(|at| [0, 1, 2].map(|corner| self.at(node.operands[at], corner)));
                let w = w.map(|position| position.pick(Type::FLOAT, |_| 3));
                let weighted = [0, 1, 2]
                    .map(|corner| Column::map(ty, [value[corner], &w[corner]], |[x, w]| x * w));
                let sums = [&weighted, &w].map(|corners| self.blend(corners.each_ref(), point));
                Column::map(ty, sums.each_ref(), |[x, w]| x / w)
            }
            Op::Interpolate(_) => self.interpolated(node.operands[0], point),
            Op::Average => operands[0].means(fragments.run),
            Op::Export => operands[0].clone(),
            Op::Result(variable) => self.cell(node.operands[0]).at(variable.into(), point).clone(),
            Op::Pick => {
                let (table, indices) = (self.cell(node.operands[0]), operands[1].scalars(0));
                let part = |fragment: usize| {
                    (indices[fragment].to_bits() as usize).min(table.parts.len() - 1)
                };
                Column::gather(ty, fragments.blocks(), |fragment, at| {
                    table.at(part(fragment), point).scalars(at)[fragment]
                })
            }
            Op::Derivative(axis) => {
                let [x, y] = self.slopes(node.operands[0]);
                match axis {
                    DerivativeAxis::X => x,
                    DerivativeAxis::Y => y,
                    DerivativeAxis::Width => Column::map(ty, [&x, &y], |[x, y]| x.abs() + y.abs()),
                }
            }
            Op::Sample(sample) => {
                let (sampler, levels) = (
                    &fragments.resources.samplers[usize::from(sample.sampler)],
                    self.mip_levels(shader, node, point),
                );
                self.texture(shader, sample.texture).sample(sample, sampler, ty, &operands, &levels)
            }
            Op::Load(texture) => self.texture(shader, texture).load(ty, &operands),
            Op::Query(texture, query) => self.texture(shader, texture).query(
                query,
                ty,
                fragments.blocks(),
                operands.first().copied(),
            ),
            _ => operators::apply(node, &operands),
        }
    }

    fn blend(&self, [a, b, c]: [&Column; 3], point: usize) -> Column {
        let [u, v] = &self.fragments.weights[point];
        Column::map(a.ty, [a, b, c, u, v], |[a, b, c, u, v]| a + (b - a) * u + (c - a) * v)
    }

    /// A vertex value at the fragment. Any other is left as it is.
    pub(super) fn interpolated(&self, id: NodeId, point: usize) -> Column {
        self.blend([0, 1, 2].map(|corner| self.at(id, corner)), point)
    }

    fn frag_coord(&self, position: NodeId, point: usize) -> Column {
        let (clip, side) = (self.interpolated(position, point), self.fragments.side());
        let [x, y, z, w] = [0, 1, 2, 3].map(|at| clip.pick(Type::FLOAT, |_| at));
        let parts = [
            Column::map(Type::FLOAT, [&x, &w, &side], |[x, w, side]| (x / w + 1.0) * side * 0.5),
            Column::map(Type::FLOAT, [&y, &w, &side], |[y, w, side]| (1.0 - y / w) * side * 0.5),
            Column::map(Type::FLOAT, [&z, &w], |[z, w]| z / w),
            Column::map(Type::FLOAT, [&w], |[w]| 1.0 / w),
        ];
        Column::join(clip.ty, &parts.each_ref())
    }

    /// The change of a value from a fragment to its neighbours on the right and below.
    fn slopes(&self, id: NodeId) -> [Column; 2] {
        let here = self.at(id, 0);
        [1, 2].map(|point| {
            Column::map(here.ty, [self.at(id, point), here], |[there, here]| there - here)
        })
    }

    fn texture<'s>(&'s self, shader: &'s Shader, index: u8) -> Bound<'s> {
        let layers = self.fragments.resources.textures[usize::from(index)].as_ref();
        Bound {
            slot: &shader.interface.textures[usize::from(index)],
            layers: layers.expect("a texture that is read is bound"),
        }
    }

    pub(super) fn mip_levels(&self, shader: &Shader, node: &Node, point: usize) -> Column {
        let Op::Sample(sample) = node.op else { unreachable!("not a sample") };
        let (texture, coordinates) =
            (self.texture(shader, sample.texture), self.at(node.operands[0], point));
        let from_end = |back: usize| self.at(node.operands[node.operands.len() - 1 - back], point);
        let automatic = || texture.mip_level(coordinates, self.slopes(node.operands[0]).each_ref());
        match sample.level {
            MipLevel::Auto => automatic(),
            MipLevel::Bias => Column::map(Type::FLOAT, [&automatic(), from_end(0)], |[a, b]| a + b),
            MipLevel::Exact if from_end(0).ty.kind == Kind::Float => from_end(0).clone(),
            MipLevel::Exact => {
                Column::map_bits(Type::FLOAT, [from_end(0)], |[it]| (it as i32 as f32).to_bits())
            }
            MipLevel::Gradient => texture.mip_level(coordinates, [from_end(1), from_end(0)]),
            MipLevel::Base => Column::splat(Type::FLOAT, [0; 4], coordinates.blocks()),
        }
    }

    /// Runs a loop until every fragment is done. Returns its variables, and then its iterations.
    fn run(
        &self,
        shader: &Shader,
        region: &Region,
        node: &Node,
        points: usize,
    ) -> Vec<Vec<Column>> {
        let filled = |ty, bits| vec![Column::splat(ty, [bits; 4], self.fragments.blocks()); points];
        let input = |&id: &NodeId| (0..points).map(|point| self.at(id, point).clone()).collect();
        let mut inputs: Vec<Vec<Column>> = node.operands.iter().map(input).collect();
        let (mut running, mut iterations) = (filled(Type::BOOL, TRUE), filled(Type::FLOAT, 0));
        let mut body = Evaluation::empty(self.fragments);
        for round in 0..MAX_ITERATIONS {
            for id in region.graph.ids() {
                let cell = match region.graph[id].op {
                    Op::Input(index) => Cell { parts: vec![inputs[index as usize].clone()] },
                    _ if round > 0 && region.graph.rate(id) == Rate::Constant => continue,
                    _ => body.compute(shader, &region.graph[id], points),
                };
                body.cells.insert(id, cell);
            }
            for (point, running) in running.iter_mut().enumerate() {
                for (variable, &(next, _)) in inputs.iter_mut().zip(&region.variables) {
                    variable[point] =
                        Column::select(running, body.at(next, point), &variable[point]);
                }
                iterations[point] =
                    Column::map(Type::FLOAT, [&iterations[point], running], |[count, on]| {
                        count + (on & Lanes::ONE)
                    });
                *running =
                    Column::map(Type::BOOL, [running, body.at(region.again, point)], |[a, b]| {
                        a & b
                    });
            }
            if running.iter().flat_map(|it| it.component(0)).all(|block| block.none()) {
                break;
            }
        }
        inputs.truncate(region.variables.len());
        for (value, running) in
            inputs.iter_mut().flat_map(|variable| variable.iter_mut().zip(&running))
        {
            *value = Column::map(value.ty, [value, running], |[value, running]| value | running);
        }
        inputs.into_iter().chain([iterations]).collect()
    }
}
