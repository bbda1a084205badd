//! What [`MeshControls`] and a range of views do.

use super::*;
use crate::asset::Vertex;

fn hills() -> Shape {
    Shape::grid(16, 16, |u, v| {
        Vector3::new(2.0 * u - 1.0, 1.0 - 2.0 * v, 0.15 * (9.0 * u).sin() * (9.0 * v).cos())
    })
}

/// Hills with an attribute `_MARK`.
fn marked_hills(mark: impl Fn([f32; 3]) -> f32) -> Scene {
    let shape = hills();
    let mut gltf = one_object(&shape, matte());
    let marks: Vec<[f32; 1]> = shape.positions.iter().map(|&position| [mark(position)]).collect();
    gltf.json["meshes"][0]["primitives"][0]["attributes"]["_MARK"] = json!(gltf.floats(&marks));
    scene(&gltf)
}

fn controlled(scene: &Scene, triangles: usize, controls: MeshControls) -> Model {
    simplify_for(
        scene,
        triangles,
        &goal(&[32.0], &Constraints::new(&controls, &scene.asset, None).unwrap()),
    )
}

fn vertices(model: &Model, keep: impl Fn([f32; 3]) -> bool) -> Vec<Vertex> {
    let mut kept: Vec<Vertex> =
        model.parts[0].geometry.vertices.iter().copied().filter(|it| keep(it.position)).collect();
    kept.sort_by(|a, b| a.position.partial_cmp(&b.position).unwrap());
    kept
}

#[test]
fn locked_borders_stay_to_the_bit() {
    let scene = scene(&one_object(&hills(), matte()));
    let lock = || MeshControls { lock_borders: true, ..MeshControls::default() };
    let model = controlled(&scene, 100, lock());
    let on_border = |[x, y, _]: [f32; 3]| x.abs() == 1.0 || y.abs() == 1.0;
    assert!(model.triangles() <= 100 && open_edges(&model) == 64);
    assert_eq!(vertices(&model, on_border), vertices(&scene.asset.model, on_border));
    assert_eq!(
        open_edges(&controlled(&scene, 10, lock())),
        64,
        "a count that is out of reach breaks no lock"
    );
}

#[test]
fn vertices_that_an_attribute_locks_stay_to_the_bit() {
    let marked = |[x, y, _]: [f32; 3]| x == 0.25 && y.abs() < 0.6;
    let scene = marked_hills(|position| f32::from(marked(position)));
    let model = controlled(
        &scene,
        40,
        MeshControls { lock_attribute: Some("_MARK".to_owned()), ..MeshControls::default() },
    );
    assert!(model.triangles() <= 40);
    assert_eq!(vertices(&model, marked), vertices(&scene.asset.model, marked));
}

#[test]
fn weighted_vertices_draw_triangles_to_their_side() {
    let scene = marked_hills(|[x, ..]| if x > 0.0 { 30.0 } else { 1.0 });
    let model = controlled(
        &scene,
        140,
        MeshControls { weight_attribute: Some("_MARK".to_owned()), ..MeshControls::default() },
    );
    let [left, right] = [-1.0, 1.0].map(|side| vertices(&model, |[x, ..]| x * side > 0.05).len());
    assert!(right > 2 * left, "{left} and {right}");
}

#[test]
fn no_edge_longer_than_the_limit_collapses() {
    // Its edges are 1.4 pixels and more.
    let scene = scene(&one_object(&square(16), matte()));
    let left = |limit| {
        controlled(&scene, 2, MeshControls { max_edge: Some(limit), ..MeshControls::default() })
            .triangles()
    };
    assert_eq!((left(1.0), left(100.0)), (512, 2));
    assert!((20..200).contains(&left(3.0)));
}

#[test]
fn a_side_that_is_never_looked_at_gives_up_its_triangles() {
    let scene = scene(&one_object(&Shape::ball(32, 24, 0.15), matte()));
    let constraints = Constraints::default();
    let from_above =
        Goal { elevation: Elevation::new([70.0, 90.0]).unwrap(), ..goal(&[64.0], &constraints) };
    let model = simplify_for(&scene, 200, &from_above);
    let [below, above] = [-1.0, 1.0].map(|side| vertices(&model, |[_, y, _]| y * side > 0.6).len());
    assert!(above > 2 * below && open_edges(&model) == 0, "{above} and {below}");
}

#[test]
fn controls_that_name_nothing_or_nonsense_are_refused() {
    let scene = marked_hills(|_| -1.0);
    let refusal =
        |controls| Constraints::new(&controls, &scene.asset, None).err().unwrap().to_string();
    let name = |name: &str| Some(name.to_owned());
    assert!(
        refusal(MeshControls { lock_attribute: name("_LOCK"), ..Default::default() })
            .contains("there are NORMAL, POSITION, TEXCOORD_0, _MARK")
    );
    assert!(
        refusal(MeshControls { weight_attribute: name("_MARK"), ..Default::default() })
            .contains("must not be negative")
    );
    assert!(
        refusal(MeshControls { max_edge: Some(f64::NAN), ..Default::default() })
            .contains("must be above 0")
    );
}
