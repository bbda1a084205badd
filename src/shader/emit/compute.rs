//! A shader as one plain function that compute shaders can call.

use std::fmt::Write;

use naga::DerivativeAxis;

use rustc_hash::FxHashMap;

use super::expression::{self, Text};
use crate::shader::evaluate::demand;
use crate::shader::graph::{MipLevel, NodeId, Op, Sample};
use crate::shader::program::Shader;

impl Shader {
    /// The shader's bindings, and
    /// `fn shade(corners: array<Corner, 3>, weights: mat3x2f, front_facing: bool) -> vec4f`,
    /// which runs both stages for one fragment and gives zero if it is discarded.
    ///
    /// The caller declares `Corner`, with a `vec4f` member `location_N` for each attribute. The
    /// columns of `weights` are as in [`crate::shader::Fragment`]. It is for the built-in material,
    /// which has no loops and reads no built-in but the side of the face.
    pub fn emit_function(&self) -> String {
        let nodes = demand(&self.graph, [self.color, self.discard], |_| 0);
        let mut wgsl =
            self.declarations(&Vec::from_iter(nodes.iter().map(|&(id, _)| self.graph[id].op)));
        wgsl.push_str("fn shade(corners: array<Corner, 3>, weights: mat3x2f, front_facing: bool) -> vec4f {\n");
        let points = FxHashMap::from_iter(nodes.iter().copied());
        let at = |id: NodeId, point: usize| {
            format!("node_{}_{}", id.index(), point.min(points[&id] - 1))
        };
        for (id, count) in nodes {
            for point in 0..count {
                let _ = writeln!(
                    wgsl,
                    "    let {} = {};",
                    at(id, point),
                    self.at_point(id, point, &at)
                );
            }
        }
        let _ = writeln!(
            wgsl,
            "    return select({}, vec4f(), {});\n}}",
            at(self.color, 0),
            at(self.discard, 0)
        );
        wgsl
    }

    fn at_point(&self, id: NodeId, point: usize, at: &dyn Fn(NodeId, usize) -> String) -> String {
        let node = &self.graph[id];
        let mut operands: Vec<Text> =
            node.operands.iter().map(|&it| Text::atom(at(it, point))).collect();
        let first = |point| at(node.operands[0], point);
        let slope = |point| format!("({} - {})", first(point), first(0));
        match node.op {
            Op::Attribute(index) => {
                let location = self.interface.attributes[usize::from(index)].location;
                format!("corners[{point}].location_{location}.{}", &"xyzw"[..node.ty.scalars()])
            }
            Op::BuiltIn(_) => "front_facing".to_owned(),
            Op::Interpolate(_) => {
                format!(
                    "{} + {} * weights[{point}].x + {} * weights[{point}].y",
                    first(0),
                    slope(1),
                    slope(2)
                )
            }
            Op::Derivative(DerivativeAxis::X) => slope(1),
            Op::Derivative(DerivativeAxis::Y) => slope(2),
            Op::Derivative(DerivativeAxis::Width) => format!("abs{} + abs{}", slope(1), slope(2)),
            Op::Sample(sample) if node.op.differentiates() => {
                let bias = operands.drain(1..).next().map(|bias| format!(" * exp2({})", bias.code));
                let bias = bias.unwrap_or_default();
                operands.extend([1, 2].map(|point| Text::atom(slope(point) + &bias)));
                expression::sample(self, Sample { level: MipLevel::Gradient, ..sample }, &operands)
                    .code
            }
            _ => expression::text(self, &self.graph, id, &operands).code,
        }
    }
}
