//! Adapters and shells.

use std::process::Command;

use crate::support::{Desk, STONE, files, finish, list};

#[test]
fn adapters_are_listed_and_one_can_be_chosen() {
    let desk = Desk::new();
    let all = desk.run("adapters --json").json(0);
    let last = list(&all["adapters"]).len() - 1;
    assert_eq!(
        desk.run(&format!("adapters --adapter {last} --json")).json(0)["adapters"][last]["chosen"],
        true
    );
    assert!(
        desk.run("adapters")
            .out
            .starts_with(&format!("* 0: {}", all["adapters"][0]["name"].as_str().unwrap()))
    );
    desk.put("stone", &files(STONE.as_ref()));
    desk.run("verify stone --adapter abacus").assert_refused(3, "none is `abacus`, among 0: ");
    finish(desk.command("batch pebble.glb -o out").env("LODSMITH_ADAPTER", "99"))
        .assert_refused(3, "none is `99`");
}

#[test]
fn bash_completes_commands_and_their_values() {
    let desk = Desk::new();
    desk.write("completions", desk.run("completions bash").out);
    let script = "source completions; COMP_WORDS=(lodsmith bake --quality d); COMP_CWORD=3; _lodsmith lodsmith d --quality; echo $COMPREPLY";
    assert_eq!(
        finish(Command::new("bash").args(["-c", script]).current_dir(desk.path(""))).out,
        "draft\n"
    );
}
