//! Time and memory of `batch` as it works through a library of small generated assets.
//!
//! `cargo bench --bench batch [-- COUNT]`. The default is 1,000 assets.

mod support;

use std::time::Instant;

use lodsmith::{BatchOptions, BatchStatus, Quality};
use serde_json::json;
use support::Outcome;
use support::writer::{Gltf, Shape};
use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};

const ROWS: usize = 5;

fn main() -> Outcome<()> {
    let count: usize = support::names(&["1000"])[0].parse()?;
    let (library, output) = (support::output("library"), support::output("library_lod"));
    for folder in [&library, &output].into_iter().filter(|it| it.exists()) {
        std::fs::remove_dir_all(folder)?;
    }
    // They differ in shape and colour but not in size, or the order of the work would bend the line.
    for number in 0..count {
        let (mut gltf, folder) = (Gltf::default(), library.join(format!("set{}", number / 50)));
        let [red, green, lumps] = [0.618, 0.414, 0.732].map(|step| (step * number as f32).fract());
        let finish = json!({ "baseColorFactor": [red, green, 0.5, 1], "metallicFactor": 0 });
        gltf.object(
            "rock",
            &Shape::ball(12, 6, 0.3 * lumps),
            json!({ "pbrMetallicRoughness": finish }),
        );
        std::fs::create_dir_all(&folder)?;
        std::fs::write(folder.join(format!("rock{}.glb", number % 50)), gltf.glb())?;
    }
    let mut options = BatchOptions::default();
    options.command = env!("CARGO_BIN_EXE_lodsmith").into();
    (options.bake.settings.quality, options.bake.settings.levels) = (Some(Quality::Draft), Some(2));

    println!(
        "| Assets done | Time | For each in this stretch | Memory of the batch | Peak with its workers | Time left: told, true |"
    );
    println!("| ---: | ---: | ---: | ---: | ---: | ---: |");
    let (start, mut rows, mut peak) = (Instant::now(), Vec::new(), 0);
    let mut looked = start;
    let first = lodsmith::batch(&[&library], &output, &options, |progress| {
        let ends_row = progress.finished.is_some() && progress.done % count.div_ceil(ROWS) == 0;
        if ends_row || looked.elapsed().as_secs_f64() > 0.5 {
            let [own, all] = memory();
            (peak, looked) = (peak.max(all), Instant::now());
            let left = progress.remaining.unwrap_or_default().as_secs_f64();
            rows.extend(ends_row.then(|| {
                (progress.done, start.elapsed().as_secs_f64(), own, std::mem::take(&mut peak), left)
            }));
        }
    })?;
    let (whole, mut before) = (start.elapsed().as_secs_f64(), (0, 0.0));
    for (done, seconds, own, peak, left) in rows {
        let each = (seconds - before.1) / (done - before.0) as f64;
        println!(
            "| {done} | {seconds:.0} s | {each:.2} s | {own} MiB | {peak} MiB | {left:.0} s, {:.0} s |",
            whole - seconds
        );
        before = (done, seconds);
    }
    let start = Instant::now();
    let second = lodsmith::batch(&[&library], &output, &options, |_| {})?;
    println!("\nA second run takes {:.2} s.", start.elapsed().as_secs_f64());
    match first.ok && second.assets.iter().all(|it| it.status == BatchStatus::Cached) {
        true => Ok(()),
        false => Err("an asset failed, or was baked twice".into()),
    }
}

/// In MiB: this process's, and with its children's.
fn memory() -> [u64; 2] {
    let (mut system, id) = (System::new(), sysinfo::get_current_pid().ok());
    system.refresh_processes_specifics(
        ProcessesToUpdate::All,
        true,
        ProcessRefreshKind::nothing().without_tasks().with_memory(),
    );
    let sum = |with_children: bool| {
        let ours = system
            .processes()
            .values()
            .filter(|it| Some(it.pid()) == id || with_children && it.parent() == id);
        ours.map(sysinfo::Process::memory).sum::<u64>() >> 20
    };
    [false, true].map(sum)
}
