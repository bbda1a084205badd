//! The nodes of the shader graph: their operations, types and rates.

use naga::{
    BinaryOperator, BuiltIn, DerivativeAxis, Interpolation, MathFunction, Sampling, UnaryOperator,
};
use smallvec::SmallVec;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(pub(super) u32);

impl NodeId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Float,
    Int,
    Uint,
    Bool,
}

impl Kind {
    /// The bits of a number of this kind.
    pub fn bits(self, value: f64) -> u32 {
        match self {
            Self::Float => (value as f32).to_bits(),
            Self::Int => value as i32 as u32,
            Self::Uint => value as u32,
            Self::Bool => TRUE * u32::from(value != 0.0),
        }
    }
}

/// A scalar, a vector (one column) or a matrix.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Type {
    pub kind: Kind,
    pub rows: u8,
    pub columns: u8,
}

impl Type {
    pub const BOOL: Self = Self::vector(Kind::Bool, 1);
    pub const FLOAT: Self = Self::vector(Kind::Float, 1);
    pub const UINT: Self = Self::vector(Kind::Uint, 1);
    /// That of a table or a loop, which hold several values.
    pub const SEVERAL: Self = Self::vector(Kind::Bool, 0);

    pub const fn vector(kind: Kind, rows: u8) -> Self {
        Self { kind, rows, columns: 1 }
    }

    pub fn with_rows(self, rows: u8) -> Self {
        Self::vector(self.kind, rows)
    }

    pub fn scalars(self) -> usize {
        usize::from(self.rows * self.columns)
    }

    pub fn is_matrix(self) -> bool {
        self.columns > 1
    }

    /// Whether it is a float scalar or vector: what can be averaged or interpolated.
    pub fn is_float_vector(self) -> bool {
        self.kind == Kind::Float && !self.is_matrix()
    }
}

impl std::fmt::Display for Type {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (scalar, suffix) = match self.kind {
            Kind::Float => ("f32", "f"),
            Kind::Int => ("i32", "i"),
            Kind::Uint => ("u32", "u"),
            Kind::Bool => ("bool", "<bool>"),
        };
        match (self.columns, self.rows) {
            (1, 1) => f.write_str(scalar),
            (1, rows) => write!(f, "vec{rows}{suffix}"),
            (columns, rows) => write!(f, "mat{columns}x{rows}{suffix}"),
        }
    }
}

/// The components of a scalar or vector, padded with zeros. True has every bit set.
pub type Bits = [u32; 4];
pub const TRUE: u32 = u32::MAX;

/// How a sample chooses its mip level. Its last operands say more.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum MipLevel {
    Auto,
    Bias,
    Exact,
    Gradient,
    /// Level 0, with no operand: a gather, a comparison, or a read that is clamped to the edge.
    Base,
}

/// One of WGSL's sampling functions. The operands are that function's after its sampler, less the
/// offset: coordinates, a layer if there are any, a depth if it compares, and what `level` needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Sample {
    pub texture: u8,
    pub sampler: u8,
    pub level: MipLevel,
    /// The component to take from four texels.
    pub gather: Option<u8>,
    pub compares: bool,
    pub offset: [i8; 3],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Query {
    /// The operand, if there is one, is a mip level.
    Size,
    Levels,
    Layers,
}

/// Who sets a uniform.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Feed {
    /// The material, to a value.
    Fixed,
    /// The material, to anything in a range.
    Ranged,
    /// The engine, for each frame or object.
    Role,
}

/// How a varying is interpolated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Varying(pub Interpolation, pub Option<Sampling>);

impl Varying {
    pub const SMOOTH: Self = Self(Interpolation::Perspective, None);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Constant(Bits),
    /// A field of one of the interface's blocks. The operands index the arrays around it.
    Uniform {
        block: u16,
        field: u16,
        feed: Feed,
    },
    /// The length of the array that ends a storage block.
    ArrayLength(u16),
    /// The interface's vertex attribute with this index.
    Attribute(u8),
    BuiltIn(BuiltIn),
    /// The fragment's place in the image. The operand is the clip position.
    FragCoord,
    /// Linear interpolation has the clip position as a second operand.
    Interpolate(Varying),
    /// The mean over the visible surface, which the parameter stage works out.
    Average,
    /// Its operand, as a wall that no folding sees through: what a fragment writes.
    Export,
    /// A vector from scalars and vectors, or a matrix from columns.
    Compose,
    /// Picks components. Of a scalar, it is a splat.
    Swizzle([u8; 4]),
    Column(u8),
    /// An array of its operands.
    Table,
    /// Operands: a table and an index.
    Pick,
    Unary(UnaryOperator),
    Binary(BinaryOperator),
    Math(MathFunction),
    /// Operands: the condition, the value if it holds, the value if not.
    Select,
    All,
    Any,
    Convert,
    Bitcast,
    Derivative(DerivativeAxis),
    Sample(Sample),
    /// A texel. Operands: coordinates, a layer if there are any, and a mip level.
    Load(u8),
    Query(u8, Query),
    /// Runs one of the shader's regions. The operands are the region's inputs at the start, and
    /// `own` is what its body adds to their traits.
    Loop {
        region: u16,
        own: Traits,
    },
    /// What a loop leaves in one of its variables.
    Result(u16),
    /// In a region: one of the loop's variables, or after those a value from outside.
    Input(u32),
}

impl Op {
    /// Whether it looks at neighbouring pixels.
    pub fn differentiates(self) -> bool {
        match self {
            Op::Sample(sample) => matches!(sample.level, MipLevel::Auto | MipLevel::Bias),
            Op::Loop { own, .. } => own.rate == Rate::Fragment,
            _ => matches!(self, Op::Derivative(_)),
        }
    }

    /// Whether it is arithmetic: its operands alone decide its result.
    pub fn is_pure(self) -> bool {
        use Op::*;
        self.is_plumbing()
            || matches!(self, Unary(_) | Binary(_) | Math(_) | Select | All | Any | Convert)
    }

    /// Whether it only moves components about.
    pub fn is_plumbing(self) -> bool {
        matches!(self, Op::Compose | Op::Swizzle(_) | Op::Column(_) | Op::Bitcast)
    }

    /// Whether a stage receives its value, and so needs nothing of its operands.
    pub fn is_received(self) -> bool {
        matches!(self, Op::FragCoord | Op::Interpolate(_) | Op::Average)
    }

    /// The texture that it reads.
    pub fn texture(self) -> Option<usize> {
        match self {
            Op::Sample(Sample { texture, .. }) | Op::Load(texture) | Op::Query(texture, _) => {
                Some(texture.into())
            }
            _ => None,
        }
    }

    /// What it gives a value, whatever its operands.
    pub fn traits(self) -> Traits {
        let rate = match self {
            Op::Loop { own, .. } => return own,
            Op::Attribute(_) | Op::BuiltIn(BuiltIn::VertexIndex | BuiltIn::InstanceIndex) => {
                Rate::Vertex
            }
            Op::BuiltIn(_) | Op::FragCoord | Op::Interpolate(_) | Op::Input(_) => Rate::Fragment,
            _ if self.differentiates() => Rate::Fragment,
            Op::Uniform { feed: Feed::Role, .. } => Rate::Draw,
            Op::Uniform { .. } | Op::ArrayLength(_) | Op::Average => Rate::Material,
            _ if self.texture().is_some() => Rate::Material,
            _ => Rate::Constant,
        };
        Traits {
            rate,
            works: !self.is_plumbing()
                && !matches!(self, Op::Constant(_) | Op::Uniform { .. } | Op::Export),
            reads_material: rate == Rate::Material || self.texture().is_some(),
            ranges: matches!(self, Op::Uniform { feed: Feed::Ranged, .. }),
        }
    }
}

pub type Operands = SmallVec<[NodeId; 4]>;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Node {
    pub op: Op,
    pub ty: Type,
    pub operands: Operands,
}

/// How often a value changes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Rate {
    #[default]
    Constant,
    /// When the material is bound.
    Material,
    Draw,
    Vertex,
    Fragment,
}

/// What a value inherits from all that it is made of.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Traits {
    pub rate: Rate,
    /// Whether it takes more than reading uniforms.
    pub works: bool,
    /// Whether it depends on the material's uniforms or textures.
    pub reads_material: bool,
    /// Whether it depends on a uniform that has a range.
    pub ranges: bool,
}

impl Traits {
    pub fn with(self, other: Self) -> Self {
        Self {
            rate: self.rate.max(other.rate),
            works: self.works || other.works,
            reads_material: self.reads_material || other.reads_material,
            ranges: self.ranges || other.ranges,
        }
    }
}
