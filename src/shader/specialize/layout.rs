//! Lays blocks out anew with only what is read, and says where each uniform went.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::elements::{Mask, all, each};
use crate::shader::emit::Names;
use crate::shader::graph::{Graph, Node, NodeId, Op, Type};
use crate::shader::interface::{Block, Interface};
use crate::shader::program::{Region, Shader};

/// Where a uniform is in a block that has been laid out anew.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct MovedUniform {
    /// Its path in the source.
    pub from: String,
    /// Its offset in the source's block, in bytes.
    pub from_offset: usize,
    /// Its new path, in the block of the same name and binding.
    pub to: String,
    /// Its new offset.
    pub to_offset: usize,
    /// Those of its scalars that are kept, in order. A matrix keeps all.
    pub components: Vec<usize>,
}

/// A field, and each index if it is known. A field that is indexed at run time has `None` throughout.
type Read = (usize, Vec<Option<u32>>);

/// A block's new layout.
struct Compact {
    block: Block,
    /// For each read, its new field and the components that this has.
    fields: BTreeMap<Read, (usize, Vec<usize>)>,
}

impl Shader {
    /// `None` if no block gets smaller. Those that have `roles` stay, unless they are the author's `own`.
    pub(super) fn compacted(
        &self,
        roles: &BTreeSet<String>,
        own: bool,
    ) -> Option<(Self, Vec<MovedUniform>)> {
        if self.keeps_layout() {
            return None;
        }
        let (mut names, mut interface) = (self.global_names(), Interface::clone(&self.interface));
        let (mut compacts, mut layout) = (BTreeMap::new(), Vec::new());
        for (number, reads) in self.uniform_reads() {
            let old = &self.interface.blocks[number];
            let fed =
                BTreeSet::from_iter(roles.iter().filter_map(|path| Some(old.locate(path)?.0)));
            let compact = reads
                .filter(|_| own || fed.is_empty())
                .and_then(|it| Compact::new(old, it, &fed, &mut names));
            let size = |block: &Block| block.bytes.next_multiple_of(16);
            if let Some(compact) = compact.filter(|it| size(&it.block) < size(old)) {
                layout.extend(compact.moves(old));
                interface.blocks[number] = compact.block.clone();
                compacts.insert(number, compact);
            }
        }
        if compacts.is_empty() {
            return None;
        }
        let relaid = |old: &Graph, graph: &mut Graph, id: NodeId, operands: &[NodeId]| {
            let Op::Uniform { block, .. } = old[id].op else { return None };
            Some(compacts.get(&block.into())?.read(
                graph,
                &old[id],
                read(old, &old[id])?.1,
                operands,
            ))
        };
        let region = |it: &Region| {
            let mut graph = Graph::default();
            let copies =
                graph.absorb(&it.graph, &Vec::from_iter(it.graph.ids()), |graph, id, operands| {
                    relaid(&it.graph, graph, id, operands)
                });
            let variables =
                it.variables.iter().map(|(next, name)| (copies[next], name.clone())).collect();
            Region { graph, variables, again: copies[&it.again], ..*it }
        };
        let shader = self.rewritten(|graph, id, operands| relaid(&self.graph, graph, id, operands));
        let regions = self.regions.iter().map(region).collect();
        Some((Self { interface: Arc::new(interface), regions, ..shader }, layout))
    }

    /// By block, the components of each read; `None` for a block whose length matters.
    pub(super) fn uniform_reads(&self) -> BTreeMap<usize, Option<BTreeMap<Read, Mask>>> {
        let (live, mut reads) = (self.live(), BTreeMap::new());
        let nodes = self.graph.ids().map(|id| (&*self.graph, id, live[id.index()]));
        let mut open = Vec::from_iter(nodes.filter(|&(.., mask)| mask != 0));
        while let Some((graph, id, mask)) = open.pop() {
            match (graph[id].op, read(graph, &graph[id])) {
                (Op::ArrayLength(block), _) => drop(reads.insert(block.into(), None)),
                (Op::Loop { region, .. }, _) => {
                    let body = &self.regions[usize::from(region)].graph;
                    open.extend(body.ids().map(|id| (body, id, all(body[id].ty))));
                }
                (_, Some((block, read))) => {
                    if let Some(all) =
                        reads.entry(block).or_insert(Some(BTreeMap::<_, Mask>::new()))
                    {
                        *all.entry(read).or_default() |= mask;
                    }
                }
                _ => {}
            }
        }
        reads
    }
}

fn read(graph: &Graph, node: &Node) -> Option<(usize, Read)> {
    let Op::Uniform { block, field, .. } = node.op else { return None };
    let indices = Vec::from_iter(node.operands.iter().map(|&it| graph.uniform_bits(it)));
    let indices = if indices.contains(&None) { vec![None; indices.len()] } else { indices };
    Some((block.into(), (field.into(), indices)))
}

/// A member of a struct in the making.
struct Member {
    name: String,
    ty: Type,
}

impl Compact {
    /// Elements that are read at known indices become members of their own. An array that is indexed at
    /// run time keeps its length, and only the fields that are read so. Fields that an engine has `fed`
    /// stay whole. `None` for nested or open arrays that are indexed at run time.
    fn new(
        old: &Block,
        reads: BTreeMap<Read, Mask>,
        fed: &BTreeSet<usize>,
        names: &mut Names,
    ) -> Option<Self> {
        let (root, mut members) = (&old.slot.name, Names::members());
        let mut name = |path: &str| {
            let words = path.split(['.', '[', ']']).filter(|it| !it.is_empty());
            members.claim(
                &Some(Vec::from_iter(words).join("_"))
                    .filter(|it| !it.is_empty())
                    .unwrap_or("value".to_owned()),
            )
        };
        // The block's own members, and by the old path of each array its name, length and members.
        let (mut plain, mut arrays) =
            (Vec::new(), BTreeMap::<&str, (String, u32, Vec<Member>)>::new());
        let mut placed = Vec::new();
        for ((number, indices), mask) in reads {
            let field = &old.fields[number];
            let is_whole = field.ty.is_matrix() || fed.contains(&number);
            let components = Vec::from_iter(each(if is_whole { all(field.ty) } else { mask }));
            let ty = if is_whole { field.ty } else { field.ty.with_rows(components.len() as u8) };
            let pattern = match (indices.contains(&None), &field.arrays[..]) {
                (false, _) => {
                    let own = name(&field.path(indices.iter().flatten())[root.len()..]);
                    plain.push(Member { name: own.clone(), ty });
                    format!("{root}.{own}")
                }
                (true, [array]) if old.tail.is_none() => {
                    let (outer, inner) = field.pattern[root.len()..].split_once("[]")?;
                    let own = name(inner);
                    let entry = arrays
                        .entry(outer)
                        .or_insert_with(|| (name(outer), array.length, Vec::new()));
                    entry.2.push(Member { name: own.clone(), ty });
                    format!("{root}.{}[].{own}", entry.0)
                }
                _ => return None,
            };
            placed.push(((number, indices), pattern, components));
        }

        let (mut wgsl, mut body) = (String::new(), String::new());
        for (name, length, members) in arrays.into_values() {
            // A uniform array's elements are a multiple of 16 bytes apart.
            let element = names.claim("Element");
            let _ = write!(wgsl, "struct {element} {{ @align(16) {} }}", tightly(members));
            let _ = write!(body, "{name}: array<{element}, {length}>, ");
        }
        let own =
            names.claim(&format!("Compact{}", old.type_name.split('<').next().unwrap_or_default()));
        let block =
            old.redeclared(&format!("{wgsl} struct {own} {{ {body}{} }}", tightly(plain)), &own)?;
        let locate = |(read, pattern, components)| {
            Some((read, (block.fields.iter().position(|it| it.pattern == pattern)?, components)))
        };
        Some(Self { fields: placed.into_iter().map(locate).collect::<Option<_>>()?, block })
    }

    fn moves(&self, old: &Block) -> Vec<MovedUniform> {
        let mut moves = Vec::new();
        for ((field, indices), (number, components)) in &self.fields {
            let (from, to) = (&old.fields[*field], &self.block.fields[*number]);
            moves.extend(from.reached(indices).into_iter().map(|indices| MovedUniform {
                from: from.path(&indices),
                from_offset: 4 * from.element(indices.clone()).word(0),
                to: to.path(&indices),
                to_offset: 4 * to.element(indices).word(0),
                components: components.clone(),
            }));
        }
        moves
    }

    /// What stands for an old read. Components that nothing uses are any of the others.
    fn read(&self, graph: &mut Graph, node: &Node, read: Read, indices: &[NodeId]) -> NodeId {
        let (Op::Uniform { block, feed, .. }, Some((number, components))) =
            (node.op, self.fields.get(&read))
        else {
            return graph.constant(node.ty, 0);
        };
        let field = &self.block.fields[*number];
        let value = graph.add(
            Op::Uniform { block, field: *number as u16, feed },
            field.ty,
            &indices[..field.arrays.len()],
        );
        let pick = |at| components.iter().position(|&it| it == at).unwrap_or(0) as u8;
        match field.ty == node.ty {
            true => value,
            false => graph.swizzle(value, &Vec::from_iter((0..node.ty.scalars()).map(pick))),
        }
    }
}

/// Members as WGSL, in an order that leaves little padding.
fn tightly(members: Vec<Member>) -> String {
    let width = |it: &Member| if it.ty.is_matrix() { 4 } else { it.ty.rows };
    let places = crate::shader::quads::first_fit(&Vec::from_iter(members.iter().map(width)));
    let mut placed = Vec::from_iter(places.into_iter().zip(members));
    placed.sort_by_key(|(place, _)| *place);
    placed.into_iter().map(|(_, Member { name, ty })| format!("{name}: {ty}, ")).collect()
}
