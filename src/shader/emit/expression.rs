//! One node as WGSL text, with no more parentheses than it needs.

use naga::{BinaryOperator as Binary, DerivativeAxis, UnaryOperator};

use crate::shader::evaluate::wgsl_name;
use crate::shader::graph::{Bits, Graph, Kind, MipLevel, NodeId, Op, Query, Sample, Type};
use crate::shader::program::Shader;

/// How tightly an expression holds together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Precedence {
    /// Comparisons, shifts and logic, which WGSL does not let mix without parentheses.
    Loose,
    Sum,
    Product,
    Prefix,
    Atom,
}

#[derive(Clone)]
pub struct Text {
    pub code: String,
    precedence: Precedence,
}

impl Text {
    pub fn atom(code: impl Into<String>) -> Self {
        Self { code: code.into(), precedence: Precedence::Atom }
    }

    fn at_least(&self, precedence: Precedence) -> String {
        if self.precedence >= precedence { self.code.clone() } else { format!("({})", self.code) }
    }

    pub fn call<'a>(
        function: impl std::fmt::Display,
        operands: impl IntoIterator<Item = &'a Self>,
    ) -> Self {
        // `f(a < b, c > d)` would be read as a template list.
        let argument = |text: &Self| match text.precedence {
            Precedence::Loose if text.code.contains('<') => format!("({})", text.code),
            _ => text.code.clone(),
        };
        let arguments: Vec<String> = operands.into_iter().map(argument).collect();
        Self::atom(format!("{function}({})", arguments.join(", ")))
    }
}

/// Any node whose text does not depend on how the stages are joined.
pub fn text(shader: &Shader, graph: &Graph, id: NodeId, operands: &[Text]) -> Text {
    let node = &graph[id];
    let call = |function: &dyn std::fmt::Display| Text::call(function, operands);
    let on_texture = |function: &str, texture: u8| {
        let texture = Text::atom(&shader.interface.textures[usize::from(texture)].slot.name);
        Text::call(function, [&texture].into_iter().chain(operands))
    };
    match node.op {
        Op::Constant(bits) => literal(node.ty, bits),
        Op::Uniform { block, field, .. } => {
            let field = &shader.interface.blocks[usize::from(block)].fields[usize::from(field)];
            let index = |(id, text): (&NodeId, &Text)| {
                graph.uniform_bits(*id).map_or(text.code.clone(), |it| it.to_string())
            };
            Text::atom(field.path(node.operands.iter().zip(operands).map(index)))
        }
        Op::ArrayLength(block) => {
            let tail = shader.interface.blocks[usize::from(block)].tail.as_ref();
            Text::atom(format!("arrayLength(&{})", tail.map_or("", |tail| &tail.path)))
        }
        Op::Export => operands[0].clone(),
        Op::Table => {
            call(&format_args!("array<{}, {}>", graph[node.operands[0]].ty, operands.len()))
        }
        Op::Pick => Text::atom(format!("{}[{}]", operands[0].code, operands[1].code)),
        Op::Compose | Op::Convert => call(&node.ty),
        Op::Swizzle(_) if graph[node.operands[0]].ty.rows == 1 => call(&node.ty),
        Op::Swizzle(pattern) => {
            let picks = pattern[..node.ty.scalars()]
                .iter()
                .map(|&at| ['x', 'y', 'z', 'w'][usize::from(at)]);
            Text::atom(format!(
                "{}.{}",
                operands[0].at_least(Precedence::Atom),
                String::from_iter(picks)
            ))
        }
        Op::Column(column) => {
            Text::atom(format!("{}[{column}]", operands[0].at_least(Precedence::Atom)))
        }
        Op::Unary(op) => {
            let sign = match op {
                UnaryOperator::Negate => '-',
                UnaryOperator::LogicalNot => '!',
                UnaryOperator::BitwiseNot => '~',
            };
            let code = format!("{sign}{}", operands[0].at_least(Precedence::Atom));
            Text { code, precedence: Precedence::Prefix }
        }
        Op::Binary(op) => binary(op, &operands[0], &operands[1]),
        Op::Math(function) => call(&wgsl_name(function).unwrap_or_default()),
        Op::Select => Text::call("select", operands.iter().rev()),
        Op::All => call(&"all"),
        Op::Any => call(&"any"),
        Op::Bitcast => call(&format_args!("bitcast<{}>", node.ty)),
        Op::Derivative(DerivativeAxis::X) => call(&"dpdx"),
        Op::Derivative(DerivativeAxis::Y) => call(&"dpdy"),
        Op::Derivative(DerivativeAxis::Width) => call(&"fwidth"),
        Op::Sample(form) => sample(shader, form, operands),
        Op::Load(texture) => on_texture("textureLoad", texture),
        Op::Query(texture, Query::Size) => on_texture("textureDimensions", texture),
        Op::Query(texture, Query::Levels) => on_texture("textureNumLevels", texture),
        Op::Query(texture, Query::Layers) => on_texture("textureNumLayers", texture),
        other => unreachable!("the caller names {other:?}"),
    }
}

/// A node in a few words of WGSL, with the author's names for its operands and `…` for the rest.
pub fn describe(shader: &Shader, id: NodeId) -> String {
    fn outline(shader: &Shader, id: NodeId, depth: usize) -> Text {
        let (graph, node) = (&shader.graph, &shader.graph[id]);
        let is_leaf = matches!(node.op, Op::Constant(_) | Op::Uniform { .. });
        match (graph.name(id), node.op) {
            (Some(name), _) if depth > 0 && !is_leaf => Text::atom(&name[..]),
            (None, Op::Interpolate(_)) => outline(shader, node.operands[0], depth + 1),
            (
                name,
                Op::Attribute(_)
                | Op::BuiltIn(_)
                | Op::FragCoord
                | Op::Interpolate(_)
                | Op::Result(_),
            ) => Text::atom(name.map_or("…", |name| name)),
            (_, op)
                if depth > 1 && !is_leaf && !matches!(op, Op::Swizzle(_)) || op == Op::Table =>
            {
                Text::atom("…")
            }
            (_, Op::Average | Op::Loop { .. }) => Text::atom("…"),
            _ => text(
                shader,
                graph,
                id,
                &Vec::from_iter(node.operands.iter().map(|&it| outline(shader, it, depth + 1))),
            ),
        }
    }
    outline(shader, id, 0).code
}

pub fn sample(shader: &Shader, sample: Sample, operands: &[Text]) -> Text {
    let function = match (sample.gather.is_some(), sample.compares, sample.level) {
        (true, true, _) => "textureGatherCompare",
        (true, false, _) => "textureGather",
        (_, true, MipLevel::Auto) => "textureSampleCompare",
        (_, true, _) => "textureSampleCompareLevel",
        (.., MipLevel::Auto) => "textureSample",
        (.., MipLevel::Bias) => "textureSampleBias",
        (.., MipLevel::Exact) => "textureSampleLevel",
        (.., MipLevel::Gradient) => "textureSampleGrad",
        (.., MipLevel::Base) => "textureSampleBaseClampToEdge",
    };
    let texture = &shader.interface.textures[usize::from(sample.texture)];
    let channel =
        sample.gather.filter(|_| texture.kind.is_some()).map(|it| Text::atom(it.to_string()));
    let names = [&texture.slot, &shader.interface.samplers[usize::from(sample.sampler)].slot]
        .map(|it| Text::atom(&it.name));
    let [x, y, z] = sample.offset.map(|it| it as u32);
    let axes = if texture.dimension == naga::ImageDimension::D3 { 3 } else { 2 };
    let offset =
        (sample.offset != [0; 3]).then(|| literal(Type::vector(Kind::Int, axes), [x, y, z, 0]));
    Text::call(function, channel.iter().chain(&names).chain(operands).chain(&offset))
}

fn binary(op: Binary, left: &Text, right: &Text) -> Text {
    use Precedence::{Loose, Prefix, Product, Sum};
    let (sign, precedence) = match op {
        Binary::Add => ("+", Sum),
        Binary::Subtract => ("-", Sum),
        Binary::Multiply => ("*", Product),
        Binary::Divide => ("/", Product),
        Binary::Modulo => ("%", Product),
        Binary::Equal => ("==", Loose),
        Binary::NotEqual => ("!=", Loose),
        Binary::Less => ("<", Loose),
        Binary::LessEqual => ("<=", Loose),
        Binary::Greater => (">", Loose),
        Binary::GreaterEqual => (">=", Loose),
        Binary::And => ("&", Loose),
        Binary::InclusiveOr => ("|", Loose),
        Binary::ExclusiveOr => ("^", Loose),
        Binary::ShiftLeft => ("<<", Loose),
        Binary::ShiftRight => (">>", Loose),
        // These do not short-circuit, so a derivative on their right stays in uniform control flow.
        Binary::LogicalAnd => ("&", Loose),
        Binary::LogicalOr => ("|", Loose),
    };
    let (on_left, on_right) = match precedence {
        Sum => (Sum, Product),
        Product => (Product, Prefix),
        _ => (Prefix, Prefix),
    };
    Text {
        code: format!("{} {sign} {}", left.at_least(on_left), right.at_least(on_right)),
        precedence,
    }
}

fn literal(ty: Type, bits: Bits) -> Text {
    let scalar = |&bits: &u32| {
        let code = match ty.kind {
            Kind::Float => format!("{:?}", f32::from_bits(bits)),
            Kind::Int if bits as i32 == i32::MIN => format!("i32({})", i32::MIN),
            Kind::Int => format!("{}i", bits as i32),
            Kind::Uint => format!("{bits}u"),
            Kind::Bool => (bits != 0).to_string(),
        };
        let precedence = if code.starts_with('-') { Precedence::Prefix } else { Precedence::Atom };
        Text { code, precedence }
    };
    let bits = &bits[..ty.scalars()];
    match bits {
        [only] => scalar(only),
        [first, rest @ ..] if rest.iter().all(|it| it == first) => Text::call(ty, [&scalar(first)]),
        _ => Text::call(ty, &bits.iter().map(scalar).collect::<Vec<_>>()),
    }
}
