//! `--slurm` on a real cluster, which `make test-cluster` starts.

use std::io::{BufRead, BufReader};
use std::process::Command;

use super::*;
use crate::support::finish;

fn slurm(line: &str) -> String {
    assert!(
        std::env::var_os("LODSMITH_TEST_CLUSTER").is_some(),
        "this cancels jobs, so it runs under `make test-cluster` alone"
    );
    let mut words = line.split(' ');
    let run = finish(Command::new(words.next().unwrap()).args(words));
    assert_eq!(run.code, 0, "{}", run.err);
    run.out
}

/// Starts a batch, and returns it with the number of the first job that it speaks of.
fn submit(desk: &Desk, options: &str) -> (Child, String) {
    slurm("sinfo");
    let (mut child, mut note) = (start(desk, options), String::new());
    BufReader::new(child.stderr.as_mut().unwrap()).read_line(&mut note).unwrap();
    let job =
        note.split("job ").nth(1).unwrap_or_else(|| panic!("{note}")).split(' ').next().unwrap();
    (child, job.to_owned())
}

#[test]
#[ignore = "make test-cluster runs it"]
fn an_array_that_loses_a_running_task_gives_the_complete_result() {
    let desk = library();
    // As if another batch were baking them, so that no task can finish before it is cancelled.
    let hold = |name: &String| {
        desk.write(&format!("out/{name}"), "");
        std::fs::File::open(desk.path("out").join(name)).inspect(|it| it.lock().unwrap()).unwrap()
    };
    let locks = Vec::from_iter(UNDISTURBED.0.keys().filter(|it| it.contains("/locks/")).map(hold));
    let (child, job) = submit(&desk, "--slurm --tasks 3 -- --comment=nightly --time 10");
    let task = until("a running task", || {
        Some(
            slurm(&format!("squeue -h -r -t RUNNING -j {job} -o %i,%k,%l"))
                .lines()
                .next()?
                .to_owned(),
        )
    });
    let task = task.strip_suffix(",nightly,10:00").expect("it has the user's options");
    slurm(&format!("scancel {task}"));
    until("the task to end", || {
        (!slurm("squeue -h -r -o %i").lines().any(|it| it == task)).then_some(())
    });
    drop(locks);
    let run = crate::support::Run::of(child.wait_with_output().unwrap());
    assert!(run.err.contains("the assets of lost tasks"), "{}", run.err);
    assert_eq!(with_status(&run.json(0), "baked"), NAMES);
    assert_undisturbed(&desk);
    assert!(!desk.path("x").exists(), "a name ran as shell code");

    let again = desk.run(&line("--slurm"));
    assert_eq!((with_status(&again.json(0), "cached"), again.err.as_str()), (NAMES.to_vec(), ""));
}

#[test]
#[ignore = "make test-cluster runs it"]
fn a_killed_batch_finds_its_array_again_and_lost_assets_fail_in_the_end() {
    let desk = baked_library();
    std::fs::remove_dir_all(desk.path("out/a")).unwrap();
    let (mut first, job) = submit(&desk, "--slurm -- --hold");
    first.kill().unwrap();
    first.wait().unwrap();
    let (second, awaited) = submit(&desk, "--slurm");
    assert_eq!(awaited, job);
    slurm(&format!("scontrol release {job}"));
    assert_eq!(with_status(&join(second, 0), "cached"), NAMES);
    assert_undisturbed(&desk);

    std::fs::remove_dir_all(desk.path("out/a")).unwrap();
    desk.run(&line("--slurm -- --partition=none")).assert_refused(2, "invalid partition");
    let (third, job) = submit(&desk, "--slurm --retries 0 -- --hold");
    slurm(&format!("scancel {job}"));
    let error = join(third, 1)["assets"][0]["error"].to_string();
    assert!(error.contains(&format!("task {job}_0 ended without baking it")), "{error}");
}
