//! One value at many fragments, stored component by component.

use std::sync::Arc;

use smallvec::SmallVec;

use crate::shader::graph::{Bits, Type};

/// Eight fragments of one scalar. Integers and booleans travel as their bits.
pub type Lanes = wide::f32x8;
pub const LANES: usize = 8;

/// Components are shared, so that swizzles copy nothing.
#[derive(Clone, Debug)]
pub struct Column {
    pub ty: Type,
    components: SmallVec<[Arc<[Lanes]>; 4]>,
}

impl Column {
    /// Builds a column from the blocks of each component.
    pub fn new<I: Iterator<Item = Lanes>>(ty: Type, mut component: impl FnMut(usize) -> I) -> Self {
        Self::from_blocks(ty, |at| component(at).collect())
    }

    fn from_blocks(ty: Type, component: impl FnMut(usize) -> Arc<[Lanes]>) -> Self {
        Self { ty, components: (0..ty.scalars()).map(component).collect() }
    }

    /// The components of several columns, one after the other.
    pub fn join(ty: Type, parts: &[&Self]) -> Self {
        Self { ty, components: parts.iter().flat_map(|part| &part.components).cloned().collect() }
    }

    pub fn splat(ty: Type, bits: Bits, blocks: usize) -> Self {
        // By way of a `Vec`: collecting copies of one value into an `Arc` is many times slower.
        Self::from_blocks(ty, |at| vec![Lanes::splat(f32::from_bits(bits[at])); blocks].into())
    }

    /// Builds a column from `value(fragment, component)`.
    pub fn gather(ty: Type, blocks: usize, value: impl Fn(usize, usize) -> f32) -> Self {
        let block = |block, at| {
            Lanes::from(std::array::from_fn::<_, LANES, _>(|lane| value(block * LANES + lane, at)))
        };
        Self::new(ty, |at| (0..blocks).map(move |index| block(index, at)))
    }

    /// Builds a scalar or vector column from the bits of each fragment's whole value.
    pub fn from_fn(ty: Type, blocks: usize, value: impl Fn(usize) -> Bits) -> Self {
        let values: Vec<Bits> = (0..blocks * LANES).map(value).collect();
        Self::gather(ty, blocks, |fragment, at| f32::from_bits(values[fragment][at]))
    }

    /// Applies `f` component by component. A scalar operand serves every component.
    pub fn map<const N: usize>(
        ty: Type,
        operands: [&Self; N],
        f: impl Fn([Lanes; N]) -> Lanes,
    ) -> Self {
        let (blocks, f) = (operands[0].blocks(), &f);
        Self::new(ty, |at| {
            let inputs = operands.map(|operand| &operand.component(at)[..blocks]);
            (0..blocks).map(move |block| f(std::array::from_fn(|n| inputs[n][block])))
        })
    }

    /// As [`Column::map`], one fragment at a time. The compiler makes vector code of a plain `f`.
    pub fn each<const N: usize>(
        ty: Type,
        operands: [&Self; N],
        f: impl Fn([f32; N]) -> f32,
    ) -> Self {
        Self::from_blocks(ty, |at| {
            let mut blocks = operands[0].component(at).into();
            update(&mut blocks, operands.map(|it| it.scalars(at)), &|_, inputs| f(inputs));
            blocks
        })
    }

    /// The same on bits.
    pub fn map_bits<const N: usize>(
        ty: Type,
        operands: [&Self; N],
        f: impl Fn([u32; N]) -> u32,
    ) -> Self {
        Self::each(ty, operands, |scalars| f32::from_bits(f(scalars.map(f32::to_bits))))
    }

    /// Picks components by index.
    pub fn pick(&self, ty: Type, index: impl Fn(usize) -> usize) -> Self {
        Self::from_blocks(ty, |at| self.components[index(at)].clone())
    }

    /// Each component is a sum of `terms` products; `pair(component, term)` says of which.
    pub fn products(
        ty: Type,
        [a, b]: [&Self; 2],
        terms: usize,
        pair: impl Fn(usize, usize) -> (usize, usize),
    ) -> Self {
        let sum = |at: usize| {
            let factors = |term| {
                let (i, j) = pair(at, term);
                [a.scalars(i), b.scalars(j)]
            };
            let mut sums = a.component(pair(at, 0).0).into();
            update(&mut sums, factors(0), &|_, [a, b]| a * b);
            (1..terms)
                .for_each(|term| update(&mut sums, factors(term), &|sum, [a, b]| sum + a * b));
            sums
        };
        Self::from_blocks(ty, sum)
    }

    /// `yes` where the mask is set, `no` elsewhere.
    pub fn select(mask: &Self, yes: &Self, no: &Self) -> Self {
        Self::map_bits(yes.ty, [mask, yes, no], |[mask, yes, no]| mask & yes | !mask & no)
    }

    pub fn blocks(&self) -> usize {
        self.components[0].len()
    }

    pub fn component(&self, at: usize) -> &[Lanes] {
        &self.components[if self.components.len() == 1 { 0 } else { at }]
    }

    /// One fragment's scalar or vector.
    pub fn bits(&self, fragment: usize) -> Bits {
        std::array::from_fn(|at| {
            if at < self.components.len() { self.scalars(at)[fragment].to_bits() } else { 0 }
        })
    }

    /// One component, fragment by fragment.
    pub fn scalars(&self, at: usize) -> &[f32] {
        bytemuck::cast_slice(self.component(at))
    }

    /// The mean of each run of `blocks`, in every fragment of that run.
    pub fn means(&self, blocks: usize) -> Self {
        Self::from_blocks(self.ty, |at| {
            let mut all: Arc<[Lanes]> = self.component(at).into();
            Arc::make_mut(&mut all).chunks_mut(blocks).for_each(|run| {
                let mean = mean(run);
                run.fill(Lanes::splat(mean))
            });
            all
        })
    }

    pub fn mean(&self, at: usize) -> f32 {
        mean(self.component(at))
    }
}

/// `blocks` start as a copy of an input, which is faster than filling them with zeros.
///
/// Runs in AVX2 where the processor has it, which takes no fused steps and so gives the same bits. Every
/// 64-bit Arm has NEON.
#[multiversion::multiversion(targets("x86_64+avx+avx2"))]
fn update<const N: usize, F: Fn(f32, [f32; N]) -> f32>(
    blocks: &mut Arc<[Lanes]>,
    inputs: [&[f32]; N],
    f: &F,
) {
    let own: &mut [f32] = bytemuck::cast_slice_mut(Arc::make_mut(blocks));
    let inputs = inputs.map(|it| &it[..own.len()]);
    for at in 0..own.len() {
        own[at] = f(own[at], std::array::from_fn(|n| inputs[n][at]));
    }
}

/// The mean of the finite values. It is exact if they are all equal.
fn mean(blocks: &[Lanes]) -> f32 {
    let finite = bytemuck::cast_slice::<_, f32>(blocks).iter().filter(|it| it.is_finite());
    let (sum, count) =
        finite.fold((0.0, 0.0), |(sum, count), &it| (sum + f64::from(it), count + 1.0));
    (sum / f64::max(count, 1.0)) as f32
}
