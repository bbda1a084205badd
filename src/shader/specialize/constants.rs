//! Builds in what is known to be constant.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::elements::each;
use super::{Specialization, Specialized};
use crate::shader::graph::{Graph, NodeId, Op, Type};
use crate::shader::interface::Values;
use crate::shader::program::Shader;

/// The bits of each component that never changes.
pub type Components = [Option<u32>; 4];

/// What does not change while a material is drawn.
#[derive(Clone, Debug, Default)]
pub struct Constants {
    /// The uniforms, unless any may change. One that has no value here is zero.
    pub values: Option<Values>,
    /// The paths that change all the same, as do the next.
    pub ranged: BTreeSet<String>,
    pub roles: BTreeSet<String>,
    /// By location, each with its glTF name.
    pub attributes: BTreeMap<u32, (String, Components)>,
    /// By the texture's name, as a shader reads them.
    pub channels: BTreeMap<String, Components>,
}

/// What a material's specialised shaders have built in, so that they no longer follow it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct Folded {
    /// By path.
    pub uniforms: BTreeSet<String>,
    /// Components of vertex attributes, such as `COLOR_0.w`.
    pub attributes: BTreeSet<String>,
    /// Channels of textures, such as `detail.a`.
    pub channels: BTreeSet<String>,
}

impl Folded {
    pub(crate) fn include(&mut self, other: &Self) {
        self.uniforms.extend(other.uniforms.iter().cloned());
        self.attributes.extend(other.attributes.iter().cloned());
        self.channels.extend(other.channels.iter().cloned());
    }

    /// The entry for a channel of a texture.
    pub(crate) fn channel(texture: &str, channel: usize) -> String {
        format!("{texture}.{}", ["r", "g", "b", "a"][channel])
    }
}

/// A node's constant elements, each with its bits and its entry in [`Folded`].
pub struct Known {
    pub step: Specialization,
    pub elements: Vec<Option<(u32, String)>>,
}

impl Shader {
    /// `index` gives the value of each of the node's operands that has one.
    pub(super) fn known(
        &self,
        constants: &Constants,
        id: NodeId,
        index: impl Fn(usize) -> Option<u32>,
    ) -> Option<Known> {
        let (node, interface) = (&self.graph[id], &self.interface);
        let elements = 0..node.ty.scalars();
        Some(match node.op {
            Op::Uniform { block, field, .. } if usize::from(block) < interface.own_blocks => {
                let (block, values) =
                    (&interface.blocks[usize::from(block)], constants.values.as_ref()?);
                let indices: Vec<u32> =
                    (0..node.operands.len()).map(index).collect::<Option<_>>()?;
                let path = block.fields[usize::from(field)].path(indices);
                // Past the end of a storage block's last array, a device may read any element.
                let is_open = block.tail.is_some() && !values.contains_key(&path);
                if is_open || constants.ranged.contains(&path) || constants.roles.contains(&path) {
                    return None;
                }
                let bits = |at| {
                    values
                        .get(&path)
                        .and_then(|it| it.get(at))
                        .map_or(0, |&it| node.ty.kind.bits(it))
                };
                let elements = elements.map(|at| Some((bits(at), path.clone()))).collect();
                Known { step: Specialization::FoldUniforms, elements }
            }
            Op::Attribute(number) => {
                let (name, components) = constants
                    .attributes
                    .get(&interface.attributes[usize::from(number)].location)?;
                let element = |at: usize| {
                    Some((components[at]?, format!("{name}.{}", ["x", "y", "z", "w"][at])))
                };
                Known {
                    step: Specialization::FoldAttributes,
                    elements: elements.map(element).collect(),
                }
            }
            Op::Sample(_) | Op::Load(_) => {
                let name = &interface.textures[node.op.texture()?].slot.name;
                let (components, gathered) = (
                    constants.channels.get(name)?,
                    match node.op {
                        Op::Sample(sample) => sample.gather.map(usize::from),
                        _ => None,
                    },
                );
                let channel = |at: usize| Some((components[at]?, Folded::channel(name, at)));
                let elements = elements.map(|at| channel(gathered.unwrap_or(at))).collect();
                Known { step: Specialization::FoldChannels, elements }
            }
            _ => return None,
        })
    }

    /// Makes the folding changes among `allowed`. The result keeps the source's notes, so that the
    /// lossy rules can go on from it.
    pub fn folded(&self, constants: &Constants, allowed: &[Specialization]) -> Specialized {
        let (live, placing) = (self.live(), self.graph.needed([self.position]));
        let may_move = allowed.contains(&Specialization::FoldPosition) && !self.invariant;
        let mut folded =
            Folded { uniforms: self.fixed().into_iter().collect(), ..Folded::default() };
        let mut made =
            Vec::from_iter((!folded.uniforms.is_empty()).then_some(Specialization::FoldUniforms));
        let shader = self.rewritten(|graph, id, operands| {
            let (node, places) = (&self.graph[id], placing.binary_search(&id).is_ok());
            let Known { step, elements } =
                self.known(constants, id, |at| graph.uniform_bits(operands[at]))?;
            if !allowed.contains(&step) || places && !may_move {
                return None;
            }
            // What only a substitute reads is folded with its uniform, but is no reason to fix a channel.
            let mask =
                if step == Specialization::FoldUniforms { u16::MAX } else { live[id.index()] };
            let mut bits = vec![None; elements.len()];
            for (at, (own, entry)) in
                each(mask).filter_map(|at| Some((at, elements.get(at)?.clone()?)))
            {
                bits[at] = Some(own);
                match step {
                    Specialization::FoldUniforms => folded.uniforms.insert(entry),
                    Specialization::FoldAttributes => folded.attributes.insert(entry),
                    _ => folded.channels.insert(entry),
                };
                made.extend(
                    [step].into_iter().chain(places.then_some(Specialization::FoldPosition)),
                );
            }
            let whole = graph.add(node.op, node.ty, operands);
            graph.suggest_name(whole, self.graph.name(id).cloned());
            Some(patched(graph, whole, &bits))
        });
        let applied = Specialization::ALL.into_iter().filter(|it| made.contains(it)).collect();
        Specialized { shader, applied, folded, layout: Vec::new() }
    }
}

/// A value with constants for some of its elements. A matrix has them for all or none.
fn patched(graph: &mut Graph, whole: NodeId, bits: &[Option<u32>]) -> NodeId {
    let ty = graph[whole].ty;
    let mut column = |bits: &[Option<u32>]| {
        let part = |(at, bits): (u8, &Option<u32>)| match *bits {
            Some(bits) => graph.constant(Type::vector(ty.kind, 1), bits),
            None => graph.swizzle(whole, &[at]),
        };
        let parts = Vec::from_iter((0..).zip(bits).map(part));
        graph.add(Op::Compose, ty.with_rows(ty.rows), &parts)
    };
    let columns = Vec::from_iter(bits.chunks(ty.rows.into()).map(&mut column));
    graph.add(Op::Compose, ty, &columns)
}
