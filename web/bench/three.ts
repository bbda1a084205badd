// Bakes corpus assets with `--shaders gltf`, and measures them in three.js.
//
// npm run bench [-- NAME...], where a name is a folder of ../shared/corpus/assets. It takes the command
// from $LODSMITH, and a bundle from out/bench if that is newer than the command.

import { existsSync, readFileSync, readdirSync, statSync } from "node:fs";
import path from "node:path";

import type { Manifest } from "../src/select.js";
import { agreement, beside } from "../tests/engines.js";
import { COMMAND, ROOT, gltfErrors, launch, lodsmith } from "../tests/support.js";

const VIEWS = 10;
const CORPUS = path.join(ROOT, "../shared/corpus/assets");

const browser = await launch();
console.log("| Asset | Levels | Triangles | Draws | Textures, KiB | Worst error / budget in three.js | Sources' difference | New validator errors |");
console.log(`| --- |${" ---: |".repeat(7)}`);
for (const name of process.argv.length > 2 ? process.argv.slice(2) : readdirSync(CORPUS)) {
  const input = path.join(CORPUS, name, readdirSync(path.join(CORPUS, name)).find((it) => /\.(glb|gltf)$/.test(it)) ?? "");
  const bundle = path.join(ROOT, "out/bench", `${name}_gltf`);
  const index = path.join(bundle, "lod.json");
  if (!existsSync(index) || statSync(index).mtimeMs < statSync(COMMAND).mtimeMs) await lodsmith("bake", input, "--shaders", "gltf", "-o", bundle);
  const { levels } = JSON.parse(readFileSync(index, "utf8")) as Manifest;

  const outputs = [path.join(bundle, "model.glb")];
  for (const what of [["--all-levels"], ["--level", String(levels.length - 1)]]) {
    outputs.push(`${bundle}${what[0]}.glb`);
    await lodsmith("export", bundle, ...what, "-o", `${bundle}${what[0]}.glb`);
  }
  const known = new Set((await gltfErrors(input)).map(([code]) => code));
  const errors = (await Promise.all(outputs.map(gltfErrors))).flat().filter(([code]) => !known.has(code));

  const loads = await beside<number[]>(browser, bundle, ["studio", "loads"], "/bundle/", VIEWS);
  const { difference } = await agreement(browser, bundle, 128, VIEWS);
  const ends = (figure: (level: Manifest["levels"][number]) => number): string => [...levels.slice(0, 1), ...levels.slice(-1)].map(figure).join(" → ");
  const sizes = [ends((it) => it.triangles), ends((it) => it.draws ?? 0), ends((it) => Math.ceil((it.texture_bytes ?? 0) / 1024))];
  console.log(`| ${name} | ${levels.length} | ${sizes.join(" | ")} | ${Math.max(...loads).toFixed(2)} | ${difference.toFixed(3)} | ${errors.length} |`);
  console.error(`${name}: ${loads.map((it) => it.toFixed(2)).join(" ")} ${errors.join(" ")}`);
}
await browser.close();
