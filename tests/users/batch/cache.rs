//! What a second run bakes again, and what it does not.

use super::*;

#[test]
fn exactly_the_assets_whose_files_or_bundles_have_changed_are_baked_again() {
    // The files are new, and in another folder. Nothing needs an adapter.
    let desk = baked_library();
    let second =
        crate::support::finish(desk.command(&line("")).env("WGPU_BACKEND", "noop")).json(0);
    assert_eq!(with_status(&second, "cached"), NAMES);

    desk.write("lib/b/skin.png", skin(0.9));
    let third = batch(&desk, "", 0);
    assert_eq!(with_status(&third, "baked"), ["b/rock.gltf", "b/rock.toml"]);
    assert!(list(&third["assets"]).iter().all(|it| it["reused_chains"] == false));

    let desk = baked_library();
    let mut model = desk.read("out/a/rock.gltf.lod/model.glb");
    *model.last_mut().unwrap() ^= 1;
    desk.write("out/a/rock.gltf.lod/model.glb", model);
    desk.write("out/b/rock.toml.lod/lod.json", "{");
    desk.write("out/b/rock.toml.lod/notes.txt", "mine");
    desk.write("out/batch.json", "");
    for name in UNDISTURBED.0.keys().filter(|it| it.contains("/chains/")) {
        desk.write(&format!("out/{name}"), &UNDISTURBED.0[name][..100]);
    }
    assert_eq!(with_status(&batch(&desk, "", 0), "baked"), ["a/rock.gltf", "b/rock.toml"]);
    let mut made = files(&desk.path("out"));
    assert_eq!(made.remove("b/rock.toml.lod/notes.txt").unwrap(), b"mine");
    assert!(
        made.iter().all(|(name, bytes)| !name.contains(".lod/") || UNDISTURBED.0[name] == *bytes)
    );
}

#[test]
fn a_new_budget_reuses_the_chains_and_gives_what_a_fresh_bake_does() {
    let desk = Desk::new();

    desk.write("lib/ball.glb", ball(10).glb());
    let scene = |lod: &str| {
        format!("model = \"ball.glb\"\n[lod]\n{lod}\n[[material]]\nshader = \"paint.wgsl\"\n")
    };
    let paint = |body| {
        format!(
            "fn surface(in: SurfaceInput) -> Surface {{ var s = default_surface(in); s.base_color = {body}; return s; }}"
        )
    };
    let reuses = || {
        let batch =
            desk.run("batch lib/ball.toml -o out --quality draft --levels 2 --json").json(0);
        assert_eq!(batch["assets"][0]["status"], "baked");
        batch["assets"][0]["reused_chains"] == true
    };
    desk.write("lib/paint.wgsl", paint("vec4f(0.5 + 0.2 * sin(9.0 * in.position), 1.0)"));
    desk.write("lib/ball.toml", scene(""));
    assert!(!reuses());
    let before = files(&desk.path("out/ball.toml.lod"));
    desk.write("lib/ball.toml", scene("max_error = 0.2"));
    assert!(reuses());
    desk.run("bake lib/ball.toml -o fresh --quality draft --levels 2 --json").json(0);
    let after = files(&desk.path("out/ball.toml.lod"));
    assert_same(&after, &files(&desk.path("fresh")));
    assert_ne!(after["model.glb"], before["model.glb"]);

    desk.write("lib/paint.wgsl", paint("vec4f(0.5)"));
    assert!(!reuses(), "another shader");
    desk.write("lib/ball.toml", scene("max_error = 0.2") + "pipeline = \"deferred\"");
    assert!(!reuses(), "another material");
}

#[cfg(unix)]
#[test]
fn a_link_that_leads_elsewhere_or_a_file_that_is_now_found_first_is_a_change() {
    let desk = baked_library();
    let is_baked = || !with_status(&batch(&desk, "--exclude b --exclude c", 0), "baked").is_empty();
    let rename = |from, to| std::fs::rename(desk.path(from), desk.path(to)).unwrap();
    let link = |to: &str| {
        std::os::unix::fs::symlink(to, desk.path("link")).unwrap();
        rename("link", "lib/a/SKIN.png");
    };
    rename("lib/a/skin.png", "lib/a/one.png");
    desk.write("lib/a/two.png", skin(0.1));
    link("one.png");
    is_baked();
    assert!(!is_baked());
    link("two.png");
    assert!(is_baked());
    desk.write("lib/a/skin.png", skin(0.2));
    assert!(is_baked());
}
