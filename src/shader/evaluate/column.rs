//! One value at many fragments, stored component by component.

use crate::shader::graph::{Bits, Type};

/// Eight fragments of one scalar. Integers and booleans travel as their bits.
pub type Lanes = wide::f32x8;
pub const LANES: usize = 8;

#[derive(Clone, Debug)]
pub struct Column {
    pub ty: Type,
    blocks: usize,
    data: Vec<Lanes>,
}

impl Column {
    /// Builds a column from the blocks of each component.
    pub fn new<I>(ty: Type, blocks: usize, mut component: impl FnMut(usize) -> I) -> Self
    where
        I: Iterator<Item = Lanes>,
    {
        let mut data = Vec::with_capacity(ty.scalars() * blocks);
        (0..ty.scalars()).for_each(|at| data.extend(component(at)));
        debug_assert_eq!(data.len(), ty.scalars() * blocks);
        Self { ty, blocks, data }
    }

    pub fn splat(ty: Type, bits: Bits, blocks: usize) -> Self {
        Self::new(ty, blocks, |at| {
            std::iter::repeat_n(Lanes::splat(f32::from_bits(bits[at])), blocks)
        })
    }

    /// Builds a column from `value(fragment, component)`.
    pub fn gather(ty: Type, blocks: usize, value: impl Fn(usize, usize) -> f32) -> Self {
        let block = |block, at| {
            Lanes::from(std::array::from_fn::<_, LANES, _>(|lane| value(block * LANES + lane, at)))
        };
        Self::new(ty, blocks, |at| (0..blocks).map(move |index| block(index, at)))
    }

    /// Applies `f` component by component. A scalar operand serves every component.
    pub fn map<const N: usize>(
        ty: Type,
        operands: [&Self; N],
        f: impl Fn([Lanes; N]) -> Lanes,
    ) -> Self {
        let (blocks, f) = (operands[0].blocks, &f);
        Self::new(ty, blocks, |at| {
            let inputs = operands.map(|operand| operand.component(at));
            (0..blocks).map(move |block| f(std::array::from_fn(|n| inputs[n][block])))
        })
    }

    /// As [`Column::map`], one fragment at a time and on bits.
    pub fn map_bits<const N: usize>(
        ty: Type,
        operands: [&Self; N],
        f: impl Fn([u32; N]) -> u32,
    ) -> Self {
        Self::map(ty, operands, |lanes| {
            let bits: [[u32; LANES]; N] = lanes.map(bytemuck::cast);
            bytemuck::cast::<[u32; LANES], _>(std::array::from_fn(
                |lane| f(bits.map(|it| it[lane])),
            ))
        })
    }

    /// Picks components by index.
    pub fn pick(&self, ty: Type, index: impl Fn(usize) -> usize) -> Self {
        Self::new(ty, self.blocks, |at| self.component(index(at)).iter().copied())
    }

    /// Each component is a sum of `terms` products; `pair(component, term)` says of which.
    pub fn products(
        ty: Type,
        [a, b]: [&Self; 2],
        terms: usize,
        pair: impl Fn(usize, usize) -> (usize, usize),
    ) -> Self {
        let mut sums = Self::new(ty, a.blocks, |_| std::iter::repeat_n(Lanes::ZERO, a.blocks));
        for (at, sums) in sums.data.chunks_mut(a.blocks).enumerate() {
            for (i, j) in (0..terms).map(|term| pair(at, term)) {
                for ((sum, &a), &b) in sums.iter_mut().zip(a.component(i)).zip(b.component(j)) {
                    *sum += a * b;
                }
            }
        }
        sums
    }

    pub fn blocks(&self) -> usize {
        self.blocks
    }

    pub fn component(&self, at: usize) -> &[Lanes] {
        let at = if self.ty.scalars() == 1 { 0 } else { at };
        &self.data[at * self.blocks..][..self.blocks]
    }

    /// One component, fragment by fragment.
    pub fn scalars(&self, at: usize) -> &[f32] {
        bytemuck::cast_slice(self.component(at))
    }

    pub fn mean(&self, at: usize) -> f32 {
        let scalars = self.scalars(at);
        (scalars.iter().map(|&value| f64::from(value)).sum::<f64>() / scalars.len() as f64) as f32
    }
}
