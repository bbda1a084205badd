//! Brings a variant's mean colour back to the source's, which many small edits let drift. From
//! Pellacini, "User-Configurable Automatic Shader Simplification" (2005). The parameter stage takes
//! both means, so the correction follows the material.

use naga::BinaryOperator::{Add, Divide, Multiply, Subtract};
use naga::MathFunction::{Max, Saturate};

use crate::shader::graph::{Graph, NodeId, Op, Type};

/// A channel that is darker on average is not scaled up any further.
const DARKEST: f32 = 1e-4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Renormalisation {
    /// Pellacini's.
    Offset,
    /// Leaves black black, and so suits a lit colour better.
    Gain,
}

impl Renormalisation {
    pub const ALL: [Self; 2] = [Self::Offset, Self::Gain];

    /// Both values are colours of four components.
    pub(super) fn apply(self, graph: &mut Graph, source: NodeId, variant: NodeId) -> NodeId {
        let rgb = Type::FLOAT.with_rows(3);
        let [wanted, found] = [source, variant].map(|value| {
            let color = graph.swizzle(value, &[0, 1, 2]);
            // Or a few highlights would decide the mean.
            let shown = graph.math(Saturate, &[color]);
            graph.add(Op::Average, rgb, &[shown])
        });
        let (op, correction) = match self {
            Self::Offset => (Add, graph.binary(Subtract, wanted, found)),
            Self::Gain => {
                let darkest = graph.constant(rgb, DARKEST.to_bits());
                let found = graph.math(Max, &[found, darkest]);
                (Multiply, graph.binary(Divide, wanted, found))
            }
        };
        let (color, alpha) = (graph.swizzle(variant, &[0, 1, 2]), graph.swizzle(variant, &[3]));
        let color = graph.binary(op, color, correction);
        graph.add(Op::Compose, rgb.with_rows(4), &[color, alpha])
    }
}
