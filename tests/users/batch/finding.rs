//! Which assets a batch takes, and with which settings.

use super::*;

#[test]
fn files_folders_globs_and_lists_name_the_same_assets() {
    let desk = baked_library();
    desk.write("lib/Cargo.toml", "[package]\n");
    desk.write("lib/a/._rock.glb", "");
    desk.put("lib/old", &files(crate::support::STONE.as_ref()));
    desk.write(
        "lib/nightly.txt",
        "\u{feff}# Tonight's\r\n\r\n\"a\\rock.gltf\"\r\nb\r\n./b/../c/*.glb\r\n",
    );
    let found = |paths: &str| {
        let batch = desk.run(&format!("batch {paths} -o out {QUICK}")).json(0);
        assert!(with_status(&batch, "baked").is_empty());
        (Vec::from_iter(with_status(&batch, "cached").into_iter().map(String::from)), batch)
    };
    for paths in [
        "lib",
        "./lib/ lib/a",
        "lib/**/*",
        "lib/[a-c]",
        "--list lib/nightly.txt",
        "lib/a/rock.gltf lib/b lib/c",
    ] {
        assert_eq!(found(paths).0, NAMES, "{paths}");
    }
    assert_eq!(found("lib/*/*.gltf").0, NAMES[..2]);
    assert_eq!(found("lib/b/rock.toml --root lib").0, NAMES[2..3]);
    assert_eq!(found("lib --exclude lib --exclude lib/c").0, NAMES[..3]);
    let (names, batch) = found("lib lib/*.glb --exclude *.toml --exclude c/");
    assert_eq!(names, NAMES[..2]);
    assert_eq!(batch["warnings"], json!(["lib/*.glb holds no .gltf, .glb or scene file"]));
}

#[test]
fn an_override_beats_the_command_line_and_that_the_shared_table() {
    let desk = baked_library();
    let config = "[lod]\nlevels = 7\n[[asset]]\npath = \"../lib/b/*.toml\"\nmax_error = 0.3\nseed = 5\nmode = \"shader\"\n\
        [[asset]]\npath = [\"rock.toml\", \"gone\"]\nseed = 6\ncompress = true\n";
    desk.write("settings/batch.toml", config);
    let result = batch(&desk, "--config settings/batch.toml", 0);
    assert_eq!(with_status(&result, "baked"), ["b/rock.toml"]);
    assert_eq!(result["warnings"], json!(["settings/batch.toml: `gone` names no asset"]));
    let settings = lodsmith::Bundle::open(desk.path("out/b/rock.toml.lod"))
        .unwrap()
        .manifest()
        .settings
        .clone();
    assert_eq!(
        (settings.levels, settings.max_error, settings.seed, settings.mode),
        (2, 0.3, 6, lodsmith::Mode::Shader)
    );
    assert!(
        String::from_utf8_lossy(&desk.read("out/b/rock.toml.lod/model.glb"))
            .contains("EXT_meshopt_compression")
    );
}

#[test]
fn bad_usage_is_refused_before_anything_is_written() {
    let desk = library();
    let refused =
        |options: &str, cause| desk.run(&format!("batch {options}")).assert_refused(2, cause);
    desk.write("list.txt", "lib\nlbi\n");
    for (options, cause) in [
        ("lbi", "lbi: there is no such file or folder"),
        ("gone.glb", "gone.glb: there is no such file"),
        ("list.txt", "use --list"),
        ("--list list.txt", "line 2: there is no such"),
        ("lib/*.glb", "there is no asset to bake: lib/*.glb holds no"),
        ("lib/[a", "not a valid glob"),
        ("lib --root lib/a", "is not below the root"),
        ("lib --shard 0/3", "from 1/3 to 3/3"),
        ("lib --jobs 0", "at least 1"),
        ("lib --memory 8", "give a unit"),
        ("lib --max-error nan", "must be"),
        ("lib --slurm -- --array=1-9", "--tasks"),
    ] {
        refused(&format!("-o out {options}"), cause);
    }
    for (config, cause) in [
        ("[lod]\ncompres = true", "line 2: unknown key `compres`; did you mean `compress`?"),
        ("[[asset]]\nlevels = 3", "names no asset"),
        ("[[asset]]\npath = \"a\"\nmax_edge = 0", "line 3: the longest edge"),
    ] {
        desk.write("batch.toml", config);
        refused("lib -o out --config batch.toml", cause);
    }
    assert!(!desk.path("out").exists());
    refused("lib -o pebble.glb", "is not a folder");
    desk.write("site/index.html", "mine");
    refused("lib -o site", "index.html: is not a batch's");
    assert_eq!(files(&desk.path("site")).len(), 1);
}
