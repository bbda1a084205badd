//! The WGSL that lodsmith supplies around a surface shader, and the built-in material.

use std::collections::BTreeMap;

use super::wiring::{ShaderKind, Wiring};
use crate::asset::{AlphaMode, Factor, MapKind, Material};
use crate::shader::{Language, ShaderError, Unit, words};

/// A file's name and text.
type File = (&'static str, &'static str);

macro_rules! file {
    ($name:literal) => {
        ($name, include_str!(concat!("../../shaders/material/", $name)))
    };
}

pub const SURFACE: File = file!("surface.wgsl");
pub const LIGHTING: File = file!("lighting.wgsl");
pub const DEFERRED: File = file!("deferred.wgsl");
const GLTF: File = file!("gltf.wgsl");
const FRAME: File = file!("frame.wgsl");
const STAGES: File = file!("stages.wgsl");
const FORWARD: File = file!("forward.wgsl");
const LAYERS: File = file!("layers.wgsl");
const GBUFFER: File = file!("gbuffer.wgsl");
const MEMBERS: File = file!("members.wgsl");

/// What follows the author's text in a surface shader's level 0.
const SEAM: &str = "\n// lodsmith supplies all that follows.\n";

/// What is done with a surface.
#[derive(Clone, Copy, PartialEq)]
pub enum Pass {
    Forward,
    Deferred,
    /// Each member goes to a target of its own.
    Members,
}

impl Pass {
    pub fn new(deferred: bool) -> Self {
        if deferred { Self::Deferred } else { Self::Forward }
    }
}

/// The author's part of a surface shader's level 0.
pub fn authors_text(wgsl: &str) -> Option<&str> {
    wgsl.rsplit_once(SEAM).map(|(own, _)| own)
}

/// What a surface shader may use, and may also declare so that its file is valid by itself.
const CONTRACT: [(&str, &str); 3] =
    [("struct", "SurfaceInput"), ("struct", "Surface"), ("fn", "default_surface")];

fn around(pass: Pass, forward: File) -> Vec<File> {
    let rest: &[File] = match pass {
        Pass::Forward => &[LIGHTING, forward],
        Pass::Deferred => &[GBUFFER],
        Pass::Members => &[MEMBERS],
    };
    [&[SURFACE, FRAME, STAGES], rest].concat()
}

/// The built-in material, which takes [`overrides`].
pub fn gltf(deferred: bool) -> Unit {
    Unit::parse(Language::Wgsl, &[&[GLTF], &around(Pass::new(deferred), LAYERS)[..]].concat())
        .expect("the built-in material is valid")
}

fn switches(material: &Material) -> [(&'static str, bool); 3] {
    let mode = material.alpha_mode;
    [
        ("double_sided", material.double_sided),
        ("alpha_mask", mode == AlphaMode::Mask),
        ("alpha_blend", mode == AlphaMode::Blend),
    ]
}

pub fn overrides(material: &Material) -> BTreeMap<String, f64> {
    let own = [
        ("vertex_colors", material.key.vertex_colors),
        ("occlusion_is_packed", occlusion_is_packed(material)),
    ];
    let switches = switches(material)
        .into_iter()
        .chain(own)
        .chain(material.layers.iter().map(|it| (it.switch(), true)));
    let mut overrides =
        BTreeMap::from_iter(switches.map(|(name, on)| (name.to_owned(), f64::from(on))));
    for map in &material.maps {
        overrides.insert(format!("{}_set", map.kind.name()), map.uv_set as f64);
        overrides
            .insert(format!("{}_transformed", map.kind.name()), map.transform.is_some().into());
    }
    overrides
}

fn occlusion_is_packed(material: &Material) -> bool {
    let maps = material.map(MapKind::Occlusion).zip(material.map(MapKind::MetallicRoughness));
    maps.is_some_and(|(a, b)| a.reads_like(b))
}

/// An author's surface shader as it is, and after it all that it takes to draw it. Where both
/// declare a name, ours gives way.
pub fn surface(
    name: &str,
    text: &str,
    material: &Material,
    pass: Pass,
) -> Result<(Unit, Wiring), ShaderError> {
    let constants = switches(material).map(|(name, on)| format!("const {name} = {on};\n")).concat();
    let cutoff = format!(
        "fn alpha_cutoff() -> f32 {{\n    return {:?};\n}}\n",
        material.scalar(Factor::AlphaCutoff)
    );
    let of_material = format!("{SEAM}\n{constants}\n{cutoff}");
    let ours: Vec<(&str, &str)> =
        [(STAGES.0, of_material.as_str())].into_iter().chain(around(pass, FORWARD)).collect();

    let theirs = words::declared(text);
    let clashes =
        ours.iter().flat_map(|(_, text)| words::declared(text)).filter(|it| theirs.contains(it));
    let clashes = clashes.filter(|it| CONTRACT.iter().all(|(_, name)| name != it));
    let names: BTreeMap<&str, String> = clashes.map(|it| (it, format!("lodsmith_{it}"))).collect();
    let give_way = |text: &str| {
        let unused = |text: String, (kind, name): &(&str, &str)| {
            let end = if *kind == "fn" { "(" } else { " " };
            text.replace(&format!("{kind} {name}{end}"), &format!("{kind} lodsmith_{name}{end}"))
        };
        CONTRACT
            .iter()
            .filter(|(_, name)| theirs.contains(name))
            .fold(words::renamed(text, &names), unused)
            + "\n"
    };
    let ours: Vec<(&str, String)> =
        ours.iter().map(|&(name, text)| (name, give_way(text))).collect();
    let files =
        [(name, text)].into_iter().chain(ours.iter().map(|(name, text)| (*name, text.as_str())));
    let unit = Unit::parse(Language::Wgsl, &Vec::from_iter(files)).map_err(|error| match error
        .file
        .as_deref()
    {
        Some(file) if file != name => blame_author(name, text, &error),
        _ => error,
    })?;
    let block = |own: &'static str| names.get(own).map_or(own, String::as_str);
    Ok((unit, Wiring::supplied(ShaderKind::Surface, block("frame"), block("object"))))
}

/// Our text is valid, so a fault that shows in it is one of the author's: either their text is cut
/// short, or it does not keep the contract.
fn blame_author(name: &str, text: &str, error: &ShaderError) -> ShaderError {
    let tokens = words::tokens(text);
    let depth = |token: &words::Token| i32::from(token.text == "{") - i32::from(token.text == "}");
    let declaration =
        tokens.windows(2).find(|pair| [pair[0].text, pair[1].text] == ["fn", "surface"]);
    let cause = error
        .message
        .lines()
        .next()
        .and_then(|line| line.split_once(": "))
        .map_or("", |(_, cause)| cause);
    let message = match declaration {
        Some(pair) if tokens.iter().map(depth).sum::<i32>() == 0 => {
            crate::text::at(text, pair[0].start, format!("this must be `fn surface(in: SurfaceInput) -> Surface`, with its bindings in group 2 ({cause})"))
        }
                Some(_) => crate::text::at(text, text.len(), "the file ends inside a block"),
        None => "has neither `fn surface(in: SurfaceInput) -> Surface` nor `@vertex` and `@fragment` entry points".to_owned(),
    };
    ShaderError { file: Some(name.into()), ..ShaderError::invalid(message) }
}
