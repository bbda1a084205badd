//! One node as WGSL text, with no more parentheses than it needs.

use naga::{BinaryOperator as Binary, DerivativeAxis, UnaryOperator};

use crate::shader::evaluate::wgsl_name;
use crate::shader::graph::{Bits, Kind, MipLevel, NodeId, Op, Type};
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
pub fn text(shader: &Shader, id: NodeId, operands: &[Text]) -> Text {
    let node = &shader.graph[id];
    let call = |function: &dyn std::fmt::Display| Text::call(function, operands);
    match node.op {
        Op::Constant(bits) | Op::Parameter(bits) => literal(node.ty, bits),
        Op::Uniform { block, field } => {
            Text::atom(&shader.interface.blocks[usize::from(block)].fields[usize::from(field)].path)
        }
        Op::FrontFacing => Text::atom("front_facing"),
        Op::Compose | Op::Convert => call(&node.ty),
        Op::Swizzle(_) if shader.graph[node.operands[0]].ty.rows == 1 => call(&node.ty),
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
        Op::Sample { texture, sampler, level } => {
            sample(shader, [texture, sampler], level, operands)
        }
        Op::Attribute(_) | Op::Interpolate => unreachable!("the caller names a stage's inputs"),
    }
}

pub fn sample(
    shader: &Shader,
    [texture, sampler]: [u8; 2],
    level: MipLevel,
    operands: &[Text],
) -> Text {
    let function = match level {
        MipLevel::Auto => "textureSample",
        MipLevel::Bias => "textureSampleBias",
        MipLevel::Exact => "textureSampleLevel",
        MipLevel::Gradient => "textureSampleGrad",
    };
    let texture = Text::atom(&shader.interface.textures[usize::from(texture)].name);
    let sampler = Text::atom(&shader.interface.samplers[usize::from(sampler)].name);
    Text::call(function, [&texture, &sampler].into_iter().chain(operands))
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
