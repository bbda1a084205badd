//! Just enough HTTP to answer one GET on each connection.

use std::borrow::Cow;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::time::Duration;

const MAX_REQUEST_BYTES: u64 = 64 << 10;
const PATIENCE: Duration = Duration::from_secs(30);

pub struct Page<'a> {
    pub bytes: Cow<'a, [u8]>,
    pub media_type: &'static str,
    /// What the browser may do on its behalf.
    pub policy: &'static str,
}

/// `get` takes a decoded path without its first slash.
pub fn answer<'a>(mut stream: TcpStream, get: impl Fn(&str) -> Option<Page<'a>>) -> io::Result<()> {
    stream.set_read_timeout(Some(PATIENCE))?;
    stream.set_write_timeout(Some(PATIENCE))?;
    let lines = BufReader::new((&stream).take(MAX_REQUEST_BYTES)).lines();
    let head: Vec<String> = lines
        .take_while(|line| !line.as_ref().is_ok_and(String::is_empty))
        .collect::<io::Result<_>>()?;
    let request = Vec::from_iter(head.iter().take(1).flat_map(|line| line.split(' ')));
    let found = match request[..] {
        // A site that points its own name at this machine must not get to read the bundle.
        [_, _, _] if !is_for_loopback(&head) => Err("403 Forbidden"),
        ["GET" | "HEAD", target, _] => {
            let path = target.split('?').next().and_then(|it| it.strip_prefix('/'));
            path.and_then(|it| get(&percent_encoding::percent_decode_str(it).decode_utf8_lossy()))
                .ok_or("404 Not Found")
        }
        [_, _, _] => Err("405 Method Not Allowed"),
        _ => Err("400 Bad Request"),
    };
    let refusal = |status: &'static str| {
        (
            status,
            Page { bytes: status.as_bytes().into(), media_type: "text/plain", policy: "sandbox" },
        )
    };
    let (status, Page { bytes, media_type, policy }) =
        found.map_or_else(refusal, |page| ("200 OK", page));
    let headers = format!(
        "HTTP/1.1 {status}\r\nContent-Type: {media_type}\r\nContent-Length: {}\r\nContent-Security-Policy: {policy}\r\n\
         X-Content-Type-Options: nosniff\r\nCache-Control: no-store\r\nAllow: GET, HEAD\r\nConnection: close\r\n\r\n",
        bytes.len()
    );
    stream.write_all(headers.as_bytes())?;
    stream.write_all(if request.first() == Some(&"HEAD") { &[] } else { &bytes })
}

/// Any port will do, as a tunnel may change it.
fn is_for_loopback(head: &[String]) -> bool {
    let host = head
        .iter()
        .filter_map(|line| line.split_once(':'))
        .find(|(name, _)| name.eq_ignore_ascii_case("host"));
    let name = host.and_then(|(_, value)| value.trim().split(':').next());
    name.is_some_and(|name| name == "127.0.0.1" || name.eq_ignore_ascii_case("localhost"))
}
