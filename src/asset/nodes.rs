//! Walks the default scene to find where each mesh is drawn.

use std::collections::BTreeSet;

use nalgebra::{Matrix4, Quaternion, UnitQuaternion, Vector3};
use serde_json::Value;

use super::accessor::Elements;
use super::animation::{self, Moment};
use super::document::Document;
use super::fault::{Checked, Fault, finite, follow};
use super::glb::{index, items};
use super::limits::NODE_DEPTH;

const UNTURNED: [f64; 4] = [0.0, 0.0, 0.0, 1.0];
pub const INSTANCING: &str = "EXT_mesh_gpu_instancing";

/// One drawing of a mesh, at one moment.
#[derive(Clone)]
pub struct Instance {
    pub node: usize,
    pub mesh: usize,
    pub matrix: Matrix4<f64>,
    /// The skin's joints, as matrices to apply before `matrix`.
    pub joints: Vec<Matrix4<f32>>,
    /// Of the morph targets.
    pub weights: Vec<f32>,
}

/// The default scene's instances at an `MSFT_lod` level; 0 is the scene as any viewer draws it.
pub fn instances(document: &Document, level: usize, moment: &Moment) -> Checked<Vec<Instance>> {
    let (visits, mut instances) = (walk(document, level)?, Vec::new());
    let mut world = vec![Matrix4::identity(); document.nodes.len()];
    for &Visit { node, parent, .. } in &visits {
        let own = local_matrix(document, node, moment)?;
        world[node] = parent.map_or(own, |it| world[it] * own);
    }
    for node in visits.into_iter().filter(|it| it.is_drawn).map(|it| it.node) {
        let mut matrix = world[node];
        let Some(mesh) = document.nodes[node].mesh.map(|mesh| mesh.value()) else { continue };
        let defaults =
            &follow(&document.meshes, "meshes", mesh, &format!("nodes[{node}].mesh"))?.weights;
        let mut joints = Vec::new();
        if let Some(skin) = document.nodes[node].skin {
            // A skinned node's own matrix is ignored. Its first joint stands in for it.
            let all =
                joint_matrices(document, skin.value(), &world, &format!("nodes[{node}].skin"))?;
            let inverse = all[0].try_inverse();
            matrix = inverse.map_or_else(Matrix4::identity, |_| all[0]);
            joints = all.iter().map(|joint| (inverse.unwrap_or(matrix) * joint).cast()).collect();
        }
        let weights = match (moment.value(node, "weights"), moment.target) {
            (Some(animated), _) => animated.to_vec(),
            (None, Some(target)) => (0..=target).map(|it| f32::from(it == target)).collect(),
            (None, None) => {
                document.nodes[node].weights.clone().or(defaults.clone()).unwrap_or_default()
            }
        };
        let instance = Instance { node, mesh, matrix, joints, weights };
        let copies = gpu_instances(document, node)?.into_iter();
        instances.extend(copies.map(|copy| Instance { matrix: matrix * copy, ..instance.clone() }));
    }
    Ok(instances)
}

/// The node that stands in for `node` at a level.
pub fn at_level(document: &Document, node: usize, level: usize) -> Checked<usize> {
    let ids = items(&document.json["nodes"][node]["extensions"]["MSFT_lod"], "ids");
    if level == 0 || ids.is_empty() {
        return Ok(node);
    }
    let at = format!("nodes[{node}].extensions.MSFT_lod.ids");
    let id = ids.get(level - 1).and_then(index);
    let id = id.ok_or_else(|| Fault::new(&at, format!("names no node for level {level}")))?;
    follow(&document.nodes, "nodes", id, &at).map(|_| id)
}

/// A node of the default scene.
#[derive(Clone, Copy)]
struct Visit {
    node: usize,
    parent: Option<usize>,
    depth: usize,
    /// Whether it is visible, and of the document's object.
    is_drawn: bool,
}

/// The nodes whose meshes are drawn, if they have any.
pub fn drawn(document: &Document, level: usize) -> Checked<impl Iterator<Item = usize>> {
    Ok(walk(document, level)?.into_iter().filter(|it| it.is_drawn).map(|it| it.node))
}

/// The default scene's root nodes that draw a mesh, or have a descendant that does. A scale of
/// zero, which artists hide things with, draws nothing.
pub fn objects(document: &Document) -> Checked<Vec<usize>> {
    let visits = walk(document, 0)?;
    let instances = instances(document, 0, &Moment::default())?.into_iter();
    let sized = instances.filter(|it| it.matrix.fixed_view::<3, 3>(0, 0).amax() > 0.0);
    let sized = BTreeSet::from_iter(sized.map(|it| it.node));
    let draws = |it: &Visit| sized.contains(&it.node);
    let trees = visits.chunk_by(|_, next| next.parent.is_some());
    Ok(trees.filter(|tree| tree.iter().any(draws)).map(|tree| tree[0].node).collect())
}

/// Every node of the default scene, each followed by its descendants.
fn walk(document: &Document, level: usize) -> Checked<Vec<Visit>> {
    let (roots, at) = roots(document)?;
    let root = |&node: &usize| Visit {
        node,
        parent: None,
        depth: 1,
        is_drawn: document.object.is_none_or(|it| it == node),
    };
    let (mut stack, mut visits) = (Vec::from_iter(roots.iter().rev().map(root)), Vec::new());
    let mut visited = vec![false; document.nodes.len()];
    let blinking = BTreeSet::from_iter(
        animation::targets(&document.json)
            .filter(|(_, it)| it.ends_with("/visible"))
            .map(|(node, _)| node),
    );
    while let Some(visit) = stack.pop() {
        let from = || visit.parent.map_or(at.clone(), |it| format!("nodes[{it}].children"));
        follow(&document.nodes, "nodes", visit.node, &from())?;
        let node = at_level(document, visit.node, level)?;
        if std::mem::replace(&mut visited[node], true) {
            return Err(Fault::new(
                from(),
                format!("reaches nodes[{node}] again: a cycle, or a second parent"),
            ));
        }
        if visit.depth > NODE_DEPTH {
            return Err(Fault::new(
                from(),
                format!("nests nodes deeper than the limit of {NODE_DEPTH}"),
            ));
        }
        let is_hidden =
            document.json["nodes"][node]["extensions"]["KHR_node_visibility"]["visible"] == false;
        let visit = Visit {
            node,
            is_drawn: visit.is_drawn && (!is_hidden || blinking.contains(&node)),
            ..visit
        };
        let children = document.nodes[node].children.iter().flatten().rev();
        stack.extend(children.map(|it| Visit {
            node: it.value(),
            parent: Some(node),
            depth: visit.depth + 1,
            ..visit
        }));
        visits.push(visit);
    }
    Ok(visits)
}

/// The default scene's root nodes and their JSON path. Without scenes, all parentless nodes.
fn roots(document: &Document) -> Checked<(Vec<usize>, String)> {
    let scenes = items(&document.json, "scenes");
    if scenes.is_empty() {
        return Ok((parentless(&document.json), "nodes".to_owned()));
    }
    let scene = match document.json.get("scene") {
        Some(scene) => {
            index(scene).ok_or_else(|| Fault::new("scene", "must be a scene's index"))?
        }
        None => 0,
    };
    let at = format!("scenes[{scene}].nodes");
    let roots = items(follow(scenes, "scenes", scene, "scene")?, "nodes").iter().map(index);
    let roots = roots.collect::<Option<_>>().ok_or_else(|| Fault::new(&at, "must hold indices"))?;
    Ok((roots, at))
}

/// The nodes that are neither a child nor a level of another.
pub fn parentless(json: &Value) -> Vec<usize> {
    let nodes = items(json, "nodes");
    let below = nodes
        .iter()
        .flat_map(|it| [items(it, "children"), items(&it["extensions"]["MSFT_lod"], "ids")]);
    let below = BTreeSet::from_iter(below.flatten().filter_map(index));
    (0..nodes.len()).filter(|it| !below.contains(it)).collect()
}

fn local_matrix(document: &Document, number: usize, moment: &Moment) -> Checked<Matrix4<f64>> {
    /// In full precision: a place far from the origin has more digits than the schema's floats hold.
    fn numbers<const N: usize>(
        node: &Value,
        animated: Option<&[f32]>,
        key: &str,
    ) -> Option<[f64; N]> {
        let own = || items(node, key).iter().filter_map(Value::as_f64).collect();
        animated
            .map_or_else(own, |it| Vec::from_iter(it.iter().copied().map(f64::from)))
            .try_into()
            .ok()
    }
    let (node, at) = (&document.json["nodes"][number], format!("nodes[{number}]"));
    let check = |values: &[f64]| finite(&Vec::from_iter(values.iter().map(|&it| it as f32)), &at);
    if let Some(matrix) = numbers::<16>(node, None, "matrix") {
        return check(&matrix).map(|()| affine(matrix));
    }
    let [translation, scale] =
        ["translation", "scale"].map(|key| numbers(node, moment.value(number, key), key));
    let (translation, scale) = (translation.unwrap_or([0.0; 3]), scale.unwrap_or([1.0; 3]));
    let rotation = numbers(node, moment.value(number, "rotation"), "rotation").unwrap_or(UNTURNED);
    check(&[&translation[..], &rotation, &scale].concat())?;
    Ok(compose(translation, rotation, scale))
}

fn affine(columns: [f64; 16]) -> Matrix4<f64> {
    let mut matrix = Matrix4::from_column_slice(&columns);
    matrix.set_row(3, &nalgebra::RowVector4::new(0.0, 0.0, 0.0, 1.0));
    matrix
}

fn compose(translation: [f64; 3], rotation: [f64; 4], scale: [f64; 3]) -> Matrix4<f64> {
    let rotation = UnitQuaternion::try_new(Quaternion::from(rotation), 0.0);
    (rotation.unwrap_or_else(UnitQuaternion::identity).to_homogeneous())
        .prepend_nonuniform_scaling(&Vector3::from(scale))
        .append_translation(&Vector3::from(translation))
}

/// For each of a skin's joints, at least one: where it puts the mesh.
fn joint_matrices(
    document: &Document,
    skin: usize,
    world: &[Matrix4<f64>],
    from: &str,
) -> Checked<Vec<Matrix4<f64>>> {
    let at = format!("skins[{skin}]");
    let skin = follow(&document.skins, "skins", skin, from)?;
    if skin.joints.is_empty() {
        return Err(Fault::new(at, "has no joints"));
    }
    let inverses = match skin.inverse_bind_matrices {
        Some(it) => {
            Elements::read(document, it.value(), &format!("{at}.inverseBindMatrices"))?.floats()?
        }
        None => Vec::new(),
    };
    let joint = |(number, node): (usize, &gltf::json::Index<_>)| {
        let matrix = follow(world, "nodes", node.value(), &format!("{at}.joints"))?;
        Ok(inverses
            .get(number)
            .map_or(*matrix, |inverse: &[f32; 16]| matrix * affine(inverse.map(f64::from))))
    };
    skin.joints.iter().enumerate().map(joint).collect()
}

/// The copies that `EXT_mesh_gpu_instancing` makes of a node; one, without it.
fn gpu_instances(document: &Document, node: usize) -> Checked<Vec<Matrix4<f64>>> {
    fn read<const N: usize>(
        document: &Document,
        node: usize,
        name: &str,
    ) -> Checked<Vec<[f64; N]>> {
        let extension = &document.json["nodes"][node]["extensions"][INSTANCING];
        let Some(accessor) = index(&extension["attributes"][name]) else { return Ok(Vec::new()) };
        let at = format!("nodes[{node}].extensions.{INSTANCING}.attributes.{name}");
        Ok(Elements::read(document, accessor, &at)?
            .floats()?
            .into_iter()
            .map(|it| it.map(f64::from))
            .collect())
    }
    let translations = read(document, node, "TRANSLATION")?;
    let rotations = read(document, node, "ROTATION")?;
    let scales = read(document, node, "SCALE")?;
    let count = translations.len().max(rotations.len()).max(scales.len()).max(1);
    let copy = |i: usize| {
        compose(
            translations.get(i).copied().unwrap_or([0.0; 3]),
            rotations.get(i).copied().unwrap_or(UNTURNED),
            scales.get(i).copied().unwrap_or([1.0; 3]),
        )
    };
    Ok((0..count).map(copy).collect())
}
