//! What the viewer's server gives out. `web/tests` has the page.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::Path;
use std::process::{Child, Stdio};

use crate::support::{Desk, STONE, files};

struct Server(Child);

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

#[test]
fn the_server_is_on_loopback_and_gives_out_the_bundles_files_alone() {
    let desk = Desk::new();
    desk.put("stone", &files(Path::new(STONE)));
    desk.write("stone/notes.txt", "mine");
    let manifest = String::from_utf8(desk.read("stone/lod.json")).unwrap();
    desk.write(
        "stone/lod.json",
        manifest.replace("\"files\": [", "\"files\": [\"../pebble.glb\","),
    );
    let mut server =
        Server(desk.command("view stone --json").stdout(Stdio::piped()).spawn().unwrap());
    let line = BufReader::new(server.0.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    let url = serde_json::from_str::<serde_json::Value>(&line).unwrap()["url"]
        .as_str()
        .unwrap()
        .to_owned();
    let port: u16 =
        url.strip_prefix("http://127.0.0.1:").unwrap().trim_end_matches('/').parse().unwrap();

    let _idle = TcpStream::connect(("127.0.0.1", port)).unwrap();
    let ask = |request: &str, host: &str| {
        let (mut stream, mut answer) =
            (TcpStream::connect(("127.0.0.1", port)).unwrap(), Vec::new());
        stream
            .write_all(format!("{request} HTTP/1.1\r\nHost: {host}:{port}\r\n\r\n").as_bytes())
            .unwrap();
        stream.read_to_end(&mut answer).unwrap();
        (String::from_utf8_lossy(&answer[9..12]).into_owned(), answer)
    };
    let (status, answer) = ask("GET /model.glb?again", "localhost");
    assert!(status == "200" && answer.ends_with(&desk.read("stone/model.glb")));
    for (request, status) in [
        ("GET /", "200"),
        ("HEAD /textures/0%5Fdetail.png", "200"),
        ("GET /notes.txt", "404"),
        ("GET /shaders", "404"),
        ("GET /../pebble.glb", "404"),
        ("GET /%2e%2e%2fpebble.glb", "404"),
        ("PUT /lod.json", "405"),
        ("nonsense", "400"),
    ] {
        assert_eq!(ask(request, "127.0.0.1").0, status, "{request}");
    }
    assert_eq!(ask("GET /lod.json", "elsewhere.test").0, "403");
    desk.run(&format!("view stone --port {port}")).assert_refused(2, "cannot listen on port");
    desk.run("view nowhere").assert_refused(2, "is not a bundle");
}
