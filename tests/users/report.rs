//! `report.html`, in Chromium.

use std::process::Command;

use image::RgbImage;

use crate::compare::{HOSTILE, compared, desk};
use crate::support::Desk;

/// The walk-through's sky, and joint mode's bar.
const SKY: [u8; 3] = [124, 134, 149];
const JOINT: [u8; 3] = [0x4f, 0xd6, 0xa4];

/// Returns the page's elements as Chromium has parsed them, and its top as it is drawn.
fn open(desk: &Desk, page: &str) -> (String, RgbImage) {
    let names = std::env::var("CHROMIUM")
        .into_iter()
        .chain(["chromium", "chromium-browser", "google-chrome"].map(String::from));
    let run = |name: String| {
        let mut command = Command::new(name);
        command.args([
            "--headless",
            "--disable-gpu",
            "--disable-quic",
            "--no-first-run",
            "--disable-sync",
        ]);
        command.args([
            "--disable-background-networking",
            "--disable-component-update",
            "--force-color-profile=srgb",
        ]);
        command.args(is_root(desk).then_some("--no-sandbox"));
        command.args(["--window-size=1200,1400", "--dump-dom"]);
        command.arg(format!("--user-data-dir={}", desk.path("browser").display()));
        command.arg(format!("--screenshot={}", desk.path("page.png").display()));
        command.arg(desk.path(page)).output().ok()
    };
    let output =
        names.into_iter().find_map(run).expect("Chromium is on PATH, or named by $CHROMIUM");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    (
        String::from_utf8(output.stdout).unwrap(),
        image::open(desk.path("page.png")).unwrap().to_rgb8(),
    )
}

/// Chromium starts as root only without its sandbox.
#[cfg(unix)]
fn is_root(desk: &Desk) -> bool {
    std::os::unix::fs::MetadataExt::uid(&desk.path("").metadata().unwrap()) == 0
}

#[cfg(not(unix))]
fn is_root(_: &Desk) -> bool {
    false
}

fn pixels_of(picture: &RgbImage, color: [u8; 3]) -> usize {
    picture.pixels().filter(|it| it.0.iter().zip(color).all(|(a, b)| a.abs_diff(b) <= 2)).count()
}

#[track_caller]
fn assert_whole_and_inert(elements: &str) {
    let as_text = HOSTILE.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    assert!(elements.contains(&format!("<bdi>{as_text}</bdi>")));
    let markup = String::from_iter(elements.split('"').filter(|it| !it.starts_with("data:")));
    assert!(["<script", "href=", "url(", "NaN"].iter().all(|it| !markup.contains(it)));
    assert_eq!(elements.matches("<img ").count(), elements.matches(" src=\"data:image/").count());
    for part in [
        "Level 1: Wireframe",
        "Level 1: Difference",
        "Error and budget",
        "The shader frontier",
        "Mesh by shader",
        "<title>The level<",
        "What was done",
        "cheapest pair everywhere",
    ] {
        assert!(elements.contains(part), "{part}");
    }
}

#[test]
fn a_comparisons_report_shows_its_figures_and_frames_and_keeps_names_as_text() {
    let (desk, result) = compared();
    let (elements, picture) = open(&desk, "out/report.html");
    assert_whole_and_inert(&elements);
    assert!(
        elements.contains("<h1>yard, tile&amp;co</h1>")
            && elements.contains("Frame 2, Joint, by level")
    );
    for mode in result["modes"].as_object().unwrap().values() {
        assert!(elements.contains(&format!("<td>{:.4}</td>", mode["error"].as_f64().unwrap())));
    }
    assert!(pixels_of(&picture, SKY) > 50_000 && pixels_of(&picture, JOINT) > 1000);

    // As a click would.
    let page = String::from_utf8(desk.read("out/report.html")).unwrap();
    desk.write("second.html", page.replace("value=\"frame1\"", "value=\"frame1\" checked"));
    let (_, second) = open(&desk, "second.html");
    let changed = picture.pixels().zip(second.pixels()).filter(|(a, b)| a != b).count();
    assert!(changed > 50_000 && pixels_of(&second, SKY) > 50_000);
}

#[test]
fn a_bundle_has_a_report_only_when_it_is_asked_for() {
    let desk = desk();
    assert!(desk.run("bake yard.toml --quality draft --report -o out").out.contains("report.html"));
    let (elements, _) = open(&desk, "out/report.html");
    assert_whole_and_inert(&elements);
    assert!(!elements.contains("Frame times"));
    assert_eq!(desk.run("bake tile&co.glb --quality draft --mode mesh --levels 2 -o out").code, 0);
    assert!(!desk.path("out/report.html").exists());
}
