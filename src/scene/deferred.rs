//! The lighting that a G-buffer is judged under.

use std::collections::BTreeMap;

use super::roles::Role;
use super::supplied::{DEFERRED, LIGHTING, SURFACE};
use super::wiring::{FRAME_ROLES, Wiring, named_roles, role};
use crate::shader::{
    Finish, Import, Kind, LIGHT_FUNCTION, Language, ShaderError, Stages, Unit, Values, words,
};

const BLOCK: &str = "lodsmith_lighting";

/// Each member of `Surface`: its type, where a surface shader's G-buffer holds it, and what it is in
/// another that does not.
const MEMBERS: [(&str, &str, &str, Option<&str>); 6] = [
    ("base_color", "vec3f", "target0.rgb", None),
    ("normal", "vec3f", "target1.xyz", None),
    ("metallic", "f32", "target2.w", Some("0.0")),
    ("roughness", "f32", "target1.w", Some("0.5")),
    ("occlusion", "f32", "target0.w", Some("1.0")),
    ("emissive", "vec3f", "target2.rgb", Some("vec3f()")),
];

pub fn members() -> [&'static str; 6] {
    MEMBERS.map(|(name, ..)| name)
}

/// The G-buffer of a surface shader.
pub fn supplied_layout() -> BTreeMap<String, String> {
    MEMBERS.iter().map(|&(name, _, place, _)| (name.to_owned(), place.to_owned())).collect()
}

/// That of `members.wgsl`. Alpha is in none of it, so no rule changes that.
pub fn members_layout() -> BTreeMap<String, String> {
    let place = |at: usize| format!("target{at}{}", if at == 0 { ".rgb" } else { "" });
    MEMBERS.iter().enumerate().map(|(at, &(name, ..))| (name.to_owned(), place(at))).collect()
}

/// The layout that the names of a pass's targets suggest. Each member is in the first target that
/// has its name: a colour or a normal in the first three components, and a number in the last.
pub fn guessed_layout(stages: Stages) -> BTreeMap<String, String> {
    const WORDS: [&[&str]; 6] = [
        &["albedo", "color", "colour", "diffuse"],
        &["normal"],
        &["metal"],
        &["rough"],
        &["occlusion"],
        &["emissi"],
    ];
    let targets = stages[1].targets();
    let find = |(&(member, ty, ..), words): (&(&str, &str, &str, Option<&str>), &[&str])| {
        let named = |name: &str| words.iter().any(|word| name.to_lowercase().contains(word));
        let (_, location, own) =
            targets.iter().find(|(name, _, own)| named(name) && own.kind == Kind::Float)?;
        let picks = match (ty, own.rows) {
            ("vec3f", 3 | 4) if member == "normal" => ".xyz",
            ("vec3f", 3 | 4) => ".rgb",
            ("f32", 4) => ".w",
            ("f32", 1) => "",
            _ => return None,
        };
        Some((member.to_owned(), format!("target{location}{picks}")))
    };
    MEMBERS.iter().zip(WORDS).filter_map(find).collect()
}

pub fn roles() -> impl Iterator<Item = (String, Role)> {
    // It lights with what the forward pass does, and finds its points by the inverse of the first.
    let forward = named_roles(BLOCK, &FRAME_ROLES[1..]);
    let more = (0..3).flat_map(|at| {
        [("positions", "position"), ("intensities", "intensity")].map(|(array, what)| {
            (format!("{BLOCK}.more_{array}[{at}]"), role(&format!("light_{what}_{}", at + 1)))
        })
    });
    forward.chain(named_roles(BLOCK, &["inverse_view_projection", "viewport"])).chain(more)
}

/// The module that lights what `stages` write. Each member's expression is a file of its own name.
pub fn lighting(stages: Stages, layout: &BTreeMap<String, String>) -> Result<Unit, ShaderError> {
    let targets = stages[1]
        .targets()
        .into_iter()
        .map(|(_, location, ty)| format!(", target{location}: {ty}"));
    let opening =
        format!("fn {LIGHT_FUNCTION}(place: vec4f{}) -> vec4f {{\n", String::from_iter(targets));
    let mut files =
        Vec::from([SURFACE, LIGHTING, DEFERRED].map(|(name, text)| {
            (name, words::renamed(text, &[("frame", BLOCK.to_owned())].into()))
        }));
    files.push((DEFERRED.0, opening));
    for (name, ty, _, default) in MEMBERS {
        let missing = || {
            ShaderError::invalid(format!("the G-buffer's layout does not say where `{name}` is"))
        };
        let expression = layout.get(name).map(String::as_str).or(default).ok_or_else(missing)?;
        files.push((name, format!("let {name}: {ty} = {expression};\n")));
    }
    let closing = "return light_surface(place, Surface(vec4f(base_color, 1.0), normal, metallic, roughness, occlusion, emissive));\n}";
    files.push((DEFERRED.0, closing.to_owned()));
    Unit::parse(
        Language::Wgsl,
        &Vec::from_iter(files.iter().map(|(name, text)| (*name, text.as_str()))),
    )
}

/// A G-buffer pass and its lighting as one pass. That is what lighting every sample of the G-buffer
/// gives, apart from the rounding of its targets.
pub fn fused(
    wgsl: &str,
    wiring: &Wiring,
    overrides: BTreeMap<String, f64>,
) -> Result<Option<String>, ShaderError> {
    let Some(layout) = &wiring.gbuffer else { return Ok(None) };
    let unit = Unit::wgsl(wgsl)?;
    let stages = wiring.stages(&unit)?;
    let lighting = lighting(stages, layout)?;
    let shader =
        Import { overrides, finish: Finish::Lit(&lighting), ..Import::default() }.read(stages)?;
    Ok(Some(shader.lit().emit(&Values::new())))
}
