//! Walks the default scene to find where each mesh is drawn.

use nalgebra::{Matrix4, Quaternion, UnitQuaternion, Vector3};

use super::accessor::Elements;
use super::animation::Moment;
use super::document::Document;
use super::fault::{Checked, Fault, finite, follow};
use super::glb::{index, items};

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
    let placed = walk(document, level, moment)?;
    let mut world = vec![Matrix4::identity(); document.nodes.len()];
    for &(node, matrix) in &placed {
        world[node] = matrix;
    }
    let mut instances = Vec::new();
    for (node, mut matrix) in placed {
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

/// Every node of the default scene with its world matrix, parents first.
fn walk(document: &Document, level: usize, moment: &Moment) -> Checked<Vec<(usize, Matrix4<f64>)>> {
    let (roots, at) = roots(document)?;
    let mut stack: Vec<_> =
        roots.iter().rev().map(|&root| (root, at.clone(), Matrix4::identity())).collect();
    let mut visited = vec![false; document.nodes.len()];
    let mut placed = Vec::new();
    while let Some((node, from, parent)) = stack.pop() {
        follow(&document.nodes, "nodes", node, &from)?;
        let node = at_level(document, node, level)?;
        if std::mem::replace(&mut visited[node], true) {
            let message = format!("reaches nodes[{node}] again: a cycle, or a second parent");
            return Err(Fault::new(from, message));
        }
        let matrix = parent * local_matrix(document, node, moment)?;
        placed.push((node, matrix));
        let children = document.nodes[node].children.iter().flatten().rev();
        stack.extend(children.map(|it| (it.value(), format!("nodes[{node}].children"), matrix)));
    }
    Ok(placed)
}

/// The default scene's root nodes and their JSON path. Without scenes, all parentless nodes.
fn roots(document: &Document) -> Checked<(Vec<usize>, String)> {
    let scenes = items(&document.json, "scenes");
    if scenes.is_empty() {
        let children = document.nodes.iter().flat_map(|node| node.children.iter().flatten());
        let children: rustc_hash::FxHashSet<usize> = children.map(|child| child.value()).collect();
        let roots = (0..document.nodes.len()).filter(|node| !children.contains(node));
        return Ok((roots.collect(), "nodes".to_owned()));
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

fn local_matrix(document: &Document, number: usize, moment: &Moment) -> Checked<Matrix4<f64>> {
    fn animated<const N: usize>(moment: &Moment, node: usize, property: &str) -> Option<[f32; N]> {
        moment.value(node, property)?.try_into().ok()
    }
    let (node, at) = (&document.nodes[number], &format!("nodes[{number}]"));
    if let Some(matrix) = &node.matrix {
        finite(matrix, &format!("{at}.matrix"))?;
        return Ok(affine(matrix));
    }
    let translation =
        animated(moment, number, "translation").or(node.translation).unwrap_or([0.0; 3]);
    let rotation =
        animated(moment, number, "rotation").unwrap_or(node.rotation.unwrap_or_default().0);
    let scale = animated(moment, number, "scale").or(node.scale).unwrap_or([1.0; 3]);
    finite(translation.iter().chain(&rotation).chain(&scale), at)?;
    Ok(compose(translation, rotation, scale))
}

fn affine(columns: &[f32; 16]) -> Matrix4<f64> {
    let mut matrix = Matrix4::from_column_slice(columns).cast();
    matrix.set_row(3, &nalgebra::RowVector4::new(0.0, 0.0, 0.0, 1.0));
    matrix
}

fn compose(translation: [f32; 3], rotation: [f32; 4], scale: [f32; 3]) -> Matrix4<f64> {
    let rotation = UnitQuaternion::try_new(Quaternion::from(rotation).cast(), 0.0);
    (rotation.unwrap_or_else(UnitQuaternion::identity).to_homogeneous())
        .prepend_nonuniform_scaling(&Vector3::from(scale).cast())
        .append_translation(&Vector3::from(translation).cast())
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
        Ok(inverses.get(number).map_or(*matrix, |inverse| matrix * affine(inverse)))
    };
    skin.joints.iter().enumerate().map(joint).collect()
}

/// The copies that `EXT_mesh_gpu_instancing` makes of a node; one, without it.
fn gpu_instances(document: &Document, node: usize) -> Checked<Vec<Matrix4<f64>>> {
    fn read<const N: usize>(
        document: &Document,
        node: usize,
        name: &str,
    ) -> Checked<Vec<[f32; N]>> {
        let extension = &document.json["nodes"][node]["extensions"]["EXT_mesh_gpu_instancing"];
        let Some(accessor) = index(&extension["attributes"][name]) else { return Ok(Vec::new()) };
        let at = format!("nodes[{node}].extensions.EXT_mesh_gpu_instancing.attributes.{name}");
        Elements::read(document, accessor, &at)?.floats()
    }
    let translations = read(document, node, "TRANSLATION")?;
    let rotations = read(document, node, "ROTATION")?;
    let scales = read(document, node, "SCALE")?;
    let count = translations.len().max(rotations.len()).max(scales.len()).max(1);
    let copy = |i: usize| {
        compose(
            translations.get(i).copied().unwrap_or([0.0; 3]),
            rotations.get(i).copied().unwrap_or([0.0, 0.0, 0.0, 1.0]),
            scales.get(i).copied().unwrap_or([1.0; 3]),
        )
    };
    Ok((0..count).map(copy).collect())
}
