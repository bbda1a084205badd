//! Bad assets, crashes, kills and rivals.

use rand::{RngExt, SeedableRng};
use sysinfo::{Pid, ProcessRefreshKind, ProcessesToUpdate, System};

use super::*;
use crate::support::finish;

fn processes() -> System {
    let mut system = System::new();
    system.refresh_processes_specifics(
        ProcessesToUpdate::All,
        true,
        ProcessRefreshKind::nothing().without_tasks(),
    );
    system
}

fn workers(batch: &Child) -> Vec<Pid> {
    let system = processes();
    let own =
        system.processes().values().filter(|it| it.parent() == Some(Pid::from_u32(batch.id())));
    own.map(sysinfo::Process::pid).collect()
}

#[track_caller]
fn assert_failed(batch: &Value, name: &str, cause: &str) {
    let asset = list(&batch["assets"]).iter().find(|it| it["name"] == name).unwrap();
    assert!(
        asset["status"] == "failed" && asset["error"].as_str().unwrap().contains(cause),
        "{asset}"
    );
}

#[test]
fn a_bad_asset_or_a_timeout_fails_that_asset_alone() {
    let desk = baked_library();
    desk.write("lib/cut.glb", &ball(8).glb()[..500]);
    desk.write("lib/slow.glb", desk.read("pebble.glb"));
    desk.write("lib/typo.toml", "model = \"slow.glb\n");
    std::fs::remove_file(desk.path("lib/a/skin.png")).unwrap();
    std::fs::remove_dir_all(desk.path("out/b/rock.gltf.lod")).unwrap();
    desk.write("batch.toml", "[[asset]]\npath = \"slow.glb\"\ntimeout = 0.05\nlevels = 32\n");
    let result = batch(&desk, "lib/gone.glb --config batch.toml", 1);
    assert_eq!(with_status(&result, "baked"), ["b/rock.gltf"]);
    assert_eq!(with_status(&result, "cached"), NAMES[2..]);
    assert_failed(&result, "a/rock.gltf", "images[0].uri: cannot read \"skin.png\"");
    assert_failed(&result, "cut.glb", "the file is truncated");
    assert_failed(&result, "gone.glb", "cannot read it");
    assert_failed(&result, "slow.glb", "timed out after 0.05 s while");
    assert_failed(&result, "typo.toml", "line 1");
    assert!(desk.path("out/a/rock.gltf.lod/lod.json").exists(), "the earlier bundle stays");
    assert!(
        String::from_utf8(desk.read("out/index.html")).unwrap().contains("the file is truncated")
    );

    let starved = desk.run("batch lib/slow.glb -o out --memory 20M");
    assert!(
        starved.code == 1 && starved.out.contains("failed lib/slow.glb: took more than 20 MiB"),
        "{}",
        starved.out
    );
    finish(desk.command("batch lib/slow.glb -o out").env("WGPU_BACKEND", "noop"))
        .assert_refused(3, "no usable graphics adapter");
    finish(desk.command("batch lib/slow.glb -o out --slurm").env("PATH", ""))
        .assert_refused(3, "cannot run sbatch");
}

#[cfg(unix)]
#[test]
fn a_crash_fails_that_asset_alone_and_the_next_run_bakes_it() {
    let desk = baked_library();
    std::fs::remove_dir_all(desk.path("out/b")).unwrap();
    let child = start(&desk, "--jobs 1");
    let worker = until("a worker", || workers(&child).pop());
    processes().process(worker).unwrap().kill_with(sysinfo::Signal::Abort).unwrap();
    let result = join(child, 1);
    assert_failed(&result, "b/rock.gltf", "crashed while");
    assert_failed(&result, "b/rock.gltf", "SIGABRT");
    assert_eq!(with_status(&result, "baked"), ["b/rock.toml"]);
    assert_eq!(with_status(&batch(&desk, "", 0), "baked"), ["b/rock.gltf"]);
    assert_undisturbed(&desk);
}

#[test]
fn a_batch_that_is_killed_at_random_moments_resumes_to_the_same_bytes() {
    let (desk, mut random) = (library(), rand_pcg::Pcg64::seed_from_u64(1));
    let is_writing = || {
        desk.path("out").exists()
            && walkdir::WalkDir::new(desk.path("out"))
                .into_iter()
                .flatten()
                .any(|it| it.file_name().to_string_lossy().starts_with(".lodsmith-"))
    };
    for round in 0..8 {
        let (mut child, begun) = (start(&desk, ""), Instant::now());
        // Writing takes so little of the time that chance would hardly meet it.
        let (is_aimed, moment) =
            (round % 4 == 2 && !is_writing(), UNDISTURBED.1.mul_f64(random.random_range(0.0..0.3)));
        while child.try_wait().unwrap().is_none()
            && if is_aimed { !is_writing() } else { begun.elapsed() < moment }
        {
            std::thread::sleep(Duration::from_millis(1));
        }
        // Looking for them takes a moment, which an aimed kill does not have.
        let orphans = if is_aimed { Vec::new() } else { workers(&child) };
        child.kill().unwrap();
        child.wait().unwrap();
        let is_gone = |system: &System, id| {
            system.process(id).is_none_or(|it| it.status() == sysinfo::ProcessStatus::Zombie)
        };
        until("the workers to end", || {
            orphans.iter().all(|&it| is_gone(&processes(), it)).then_some(())
        });
        for bundle in NAMES
            .map(|name| format!("{name}.lod/"))
            .iter()
            .filter(|it| desk.path("out").join(it).exists())
        {
            let whole = UNDISTURBED.0.iter().filter_map(|(name, bytes)| {
                Some((name.strip_prefix(bundle)?.to_owned(), bytes.clone()))
            });
            assert_same(&files(&desk.path("out").join(bundle)), &whole.collect());
        }
    }
    batch(&desk, "", 0);
    assert_undisturbed(&desk);
}

#[test]
fn two_runs_on_one_folder_bake_each_asset_once() {
    let desk = library();
    let results = [0; 2].map(|_| start(&desk, "--jobs 1")).map(|it| join(it, 0));
    let mut baked = results.each_ref().map(|it| with_status(it, "baked")).concat();
    baked.sort();
    assert_eq!(baked, NAMES);
    assert_undisturbed(&desk);
}
