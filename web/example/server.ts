// Serves the example, three.js and one bundle on loopback.

import { readFile } from "node:fs/promises";
import { type Server, createServer } from "node:http";
import type { AddressInfo } from "node:net";
import path from "node:path";
import { fileURLToPath } from "node:url";

export const WEB = fileURLToPath(new URL("../../", import.meta.url));

const TYPES: Record<string, string> = { ".html": "text/html; charset=utf-8", ".js": "text/javascript" };

/** The folder `bundle` is at `/bundle/`. Returns the server and its address. */
export async function serve(bundle: string): Promise<[Server, string]> {
  const folders = Object.entries({ "/bundle/": bundle, "/": WEB });
  const read = async (url: string): Promise<[Buffer, string]> => {
    const name = path.posix.normalize(decodeURIComponent(url.split("?")[0] ?? "").replaceAll("\\", "/"));
    const [prefix, folder] = folders.find(([it]) => name.startsWith(it)) ?? [name, WEB];
    const file = name === "/" ? "example/index.html" : name.slice(prefix.length);
    return [await readFile(path.join(folder, file)), TYPES[path.extname(file)] ?? "application/octet-stream"];
  };
  const server = createServer((request, response) => {
    read(request.url ?? "/").then(
      ([bytes, type]) => response.writeHead(200, { "Content-Type": type }).end(bytes),
      () => response.writeHead(404).end(),
    );
  });
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  return [server, `http://127.0.0.1:${(server.address() as AddressInfo).port}/`];
}
