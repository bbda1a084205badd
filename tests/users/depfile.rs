//! `bake --depfile`, under Make.

use std::process::Command;
use std::time::{Duration, SystemTime};

use crate::support::{Desk, finish};

#[test]
fn make_bakes_again_when_any_file_that_was_read_is_newer() {
    let desk = Desk::new();
    let scene = "model = \"../pebble.glb\"\n[[material]]\nshader = \"paint.wgsl\"\n[lod]\ntarget = \"small.toml\"\n";
    desk.write("my #1 $art/paint.toml", scene);
    desk.write(
        "my #1 $art/paint.wgsl",
        "fn surface(in: SurfaceInput) -> Surface { return default_surface(in); }",
    );
    desk.write("my #1 $art/small.toml", "textures = 16\n");
    desk.write("phone.toml", "name = \"phone\"\n");
    let bake = "bake 'my #1 $$art/paint.toml' --profile phone.toml --quality draft --mode mesh --levels 2 -o out --depfile out.d";
    desk.write("Makefile", format!("out/lod.json:\n\t\"$$LODSMITH\" {bake}\n-include out.d\n"));
    let make = |flag| {
        let mut make = Command::new("make");
        finish(
            make.arg(flag)
                .current_dir(desk.path(""))
                .env_remove("MAKEFLAGS")
                .env("LODSMITH", env!("CARGO_BIN_EXE_lodsmith")),
        )
    };
    let built = make("-s");
    assert_eq!(built.code, 0, "{}", built.err);
    let date = |name: &str, time| {
        std::fs::File::options()
            .write(true)
            .open(desk.path(name))
            .unwrap()
            .set_modified(time)
            .unwrap()
    };
    let read = [
        "my #1 $art/paint.toml",
        "my #1 $art/paint.wgsl",
        "my #1 $art/small.toml",
        "pebble.glb",
        "phone.toml",
    ];
    for name in read {
        assert_eq!(make("-q").code, 0);
        date(name, SystemTime::now() + Duration::from_secs(60));
        assert_eq!(make("-q").code, 1, "{name}");
        date(name, SystemTime::UNIX_EPOCH + Duration::from_secs(1 << 30));
    }
    std::fs::remove_file(desk.path(read[1])).unwrap();
    assert_eq!(make("-q").code, 1, "a file that has gone is a reason to bake, and no error");
    desk.run("bake pebble.glb -o out --depfile Makefile")
        .assert_refused(2, "lodsmith did not write it");
}
