use super::*;

#[test]
fn what_the_colour_does_not_need_is_not_declared() {
    let shader = import(
        "out.glow *= material.tint;",
        "let unused = textureSample(pattern, smoothly, in.glow.xy); return vec4f(in.uv, 0.0, 1.0);",
    );
    let declared = interface(&text(&shader));
    assert_eq!(declared.slots().count(), 0);
    assert_eq!(declared.attributes.iter().map(|it| it.location).collect::<Vec<_>>(), [0, 3]);
}

#[test]
fn a_full_shader_keeps_its_bindings_their_stages_its_attributes_and_its_entry_points() {
    let wgsl = module(
        "",
        "out.glow *= material.tint;",
        "let unused = textureSample(pattern, smoothly, in.glow.xy); return vec4f(1.0);",
    );
    let shader = read(&wgsl, &Import { keeps_layout: true, ..Import::default() }).unwrap();
    let outline =
        |it: Interface| (Vec::from_iter(it.slots().cloned()), it.attributes.len(), it.entry_points);
    assert_eq!(outline(interface(&text(&shader))), outline(interface(&wgsl)));
    assert!(!text(&shader).contains("textureSample"));
}

#[test]
fn emitted_code_keeps_the_authors_names_and_layout() {
    let fragment = "
        let stripes = textureSample(pattern, smoothly, in.uv * material.scales[1].xy);
        let length = max(stripes.a - 0.25, 0.0) * material.gain;
        if length < 0.1 { discard; }
        return mix(in.glow, stripes * material.tint, length) - (in.glow - stripes);";
    let shader =
        import("let warmth = color * color.a; out.glow = sqrt(warmth) + warmth;", fragment);
    insta::assert_snapshot!(text(&shader));
    let offsets = |it: &Interface| {
        Vec::from_iter(it.blocks[0].fields.iter().map(|it| (it.offset, it.arrays.clone())))
    };
    assert_eq!(offsets(&interface(&text(&shader))), offsets(shader.interface()));
}

#[test]
fn work_goes_back_under_its_branch_and_derivatives_stay_outside() {
    let fragment = "
        var rust = in.glow;
        var gloss = 0.5;
        if in.uv.x > 0.5 {
            let flakes = sin(in.glow * 9.0) * cos(in.glow * 7.0);
            rust = flakes * textureSample(pattern, smoothly, in.uv);
            gloss = flakes.x;
        }
        if in.uv.y > 0.9 { return rust; }
        var depth = in.uv.x;
        while depth < gloss { depth += 0.125; }
        return rust * depth;";
    insta::assert_snapshot!(text(&import("", fragment)).split("@fragment").nth(1).unwrap());
}
