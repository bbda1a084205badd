//! Rewrites a shader so that one draw serves many objects.
//!
//! The uniforms that differ from object to object become attributes that step with the instance, as
//! engines have them. The rest of the text stays the author's, and so do its bindings.

use std::fmt::Write;

use crate::scene::{Role, Shading};
use crate::shader::words::{self, Token};
use crate::shader::{Block, Interface, Type};

/// WebGPU's default limit.
const MAX_ATTRIBUTES: u32 = 16;

/// What each instance supplies: the values of these roles, one after the other.
#[derive(Default)]
pub struct Instancing {
    pub roles: Vec<(Role, Type)>,
    pub attributes: Vec<wgpu::VertexAttribute>,
    /// In bytes.
    pub stride: u64,
}

/// `None` where objects need a draw each: the shader has no model matrix or counts instances itself,
/// its fragment stage reads what differs between them, or that shares a block with an array.
pub fn instanced(
    wgsl: &str,
    interface: &Interface,
    shading: &Shading,
) -> Option<(String, Instancing)> {
    let tokens = Vec::from_iter(words::code(wgsl));
    if !shading.wiring.has_model() || tokens.iter().any(|it| it.text == "instance_index") {
        return None;
    }
    let [vertex, fragment] =
        interface.entry_points.each_ref().map(|name| Function::find(&tokens, name));
    let (functions, mut instancing) = ([vertex?, fragment?], Instancing::default());
    let mut locations = (0..MAX_ATTRIBUTES)
        .filter(|&it| interface.attributes.iter().all(|used| used.location != it));
    // Each is a byte of the text, and what goes in before it.
    let mut insertions: Vec<(usize, String)> = Vec::new();
    for block in interface.blocks.iter().filter(|it| it.slot.is_read()) {
        let located = shading.roles().filter(|(_, role)| role.is_per_object());
        let fields = Vec::from_iter(
            located.filter_map(|(path, role)| Some((block.locate(&path)?.1.ty, path, role))),
        );
        if fields.is_empty() {
            continue;
        }
        let name = block.slot.name.as_str();
        let declaration = 1 + tokens
            .windows(3)
            .position(|it| [it[0].text, it[1].text, it[2].text] == [">", name, ":"])?;
        let paths = Vec::from_iter(fields.iter().map(|(_, path, _)| path.as_str()));
        if block.fields.iter().any(|it| !it.arrays.is_empty())
            || block.slot.stages[1]
                && may_read(
                    &tokens,
                    block,
                    &paths,
                    [functions[0].body.clone(), declaration..declaration + 1],
                )
        {
            return None;
        }
        // The block gets a new name, and a private copy of it takes the old one.
        let end = tokens[declaration..].iter().find(|it| it.text == ";")?.end();
        insertions.push((tokens[declaration].start, "lodsmith_shared_".to_owned()));
        insertions.push((end, format!("\nvar<private> {}", &wgsl[tokens[declaration].start..end])));
        let mut openings = block.slot.stages.map(|reads| match reads {
            true => format!("\n    {name} = lodsmith_shared_{name};"),
            false => String::new(),
        });
        for (ty, path, role) in fields {
            let mut columns = Vec::new();
            for _ in 0..ty.columns {
                let location = locations.next()?;
                columns.push(format!("lodsmith_instance_{location}"));
                let argument = format!(
                    "@location({location}) lodsmith_instance_{location}: {}, ",
                    Type::FLOAT.with_rows(ty.rows)
                );
                insertions.push((functions[0].arguments, argument));
                instancing.add_attribute(location, ty.rows);
            }
            let _ = write!(openings[0], "\n    {path} = {ty}({});", columns.join(", "));
            instancing.roles.push((role, ty));
        }
        insertions.extend(functions.iter().map(|it| tokens[it.body.start].end()).zip(openings));
    }
    insertions.sort_by_key(|&(at, _)| std::cmp::Reverse(at));
    let mut text = wgsl.to_owned();
    insertions.iter().for_each(|(at, piece)| text.insert_str(*at, piece));
    (!instancing.roles.is_empty()).then_some((text, instancing))
}

impl Instancing {
    fn add_attribute(&mut self, shader_location: u32, floats: u8) {
        use wgpu::VertexFormat::{Float32, Float32x2, Float32x3, Float32x4};
        let format = [Float32, Float32x2, Float32x3, Float32x4][usize::from(floats) - 1];
        self.attributes.push(wgpu::VertexAttribute {
            format,
            offset: self.stride,
            shader_location,
        });
        self.stride += format.size();
    }
}

struct Function {
    /// The byte at which its arguments begin.
    arguments: usize,
    /// Its tokens, from brace to brace.
    body: std::ops::Range<usize>,
}

impl Function {
    fn find(tokens: &[Token], name: &str) -> Option<Self> {
        let start = tokens
            .windows(3)
            .position(|it| [it[0].text, it[1].text, it[2].text] == ["fn", name, "("])?;
        let (open, mut depth) = (start + tokens[start..].iter().position(|it| it.text == "{")?, 0);
        let length = tokens[open..].iter().position(|it| {
            depth += i32::from(it.text == "{") - i32::from(it.text == "}");
            depth == 0
        })?;
        Some(Self { arguments: tokens[start + 2].end(), body: open..open + length })
    }
}

/// Whether any mention of a block, outside the tokens that are `exempt`, could lead to one of `paths`.
fn may_read(
    tokens: &[Token],
    block: &Block,
    paths: &[&str],
    exempt: [std::ops::Range<usize>; 2],
) -> bool {
    let mentions = (0..tokens.len()).filter(|&at| tokens[at].text == block.slot.name);
    mentions.filter(|at| !exempt.iter().any(|it| it.contains(at))).any(|at| {
        match &tokens[at + 1..] {
            [dot, member, ..] if dot.text == "." => {
                paths.iter().any(|path| path.split('.').nth(1).is_none_or(|it| it == member.text))
            }
            // A variant names the blocks that it no longer reads, to keep its layout.
            _ => !tokens[..at].iter().rev().map(|it| it.text).take(3).eq(["&", "=", "_"]),
        }
    })
}
