// Bundles in the engines and tools that people use. One file, so that each bundle is baked once.

import assert from "node:assert/strict";
import { cpSync, mkdtempSync, readFileSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { after, test } from "node:test";

import type { Page } from "playwright-core";

import { serve } from "../example/server.js";
import type { Manifest } from "../src/select.js";
import { agreement, beside } from "./engines.js";
import type { Exported } from "./pages/compile.js";
import type { Step } from "./pages/switching.js";
import { ROOT, gltfErrors, launch, lodsmith, onPage, run, viewing } from "./support.js";

const SHOWCASES = ["marble", "car_paint", "fabric", "tiles", "brick"];

const desk = mkdtempSync(path.join(tmpdir(), "lodsmith-"));
const on = (...names: string[]): string => path.join(desk, ...names);
after(() => rmSync(desk, { recursive: true }));

const bakeShowcase = (name: string): Promise<Manifest> =>
  lodsmith("bake", path.join(ROOT, `scenes/${name}.toml`), "--mode", "shader", "--levels", "2", "--max-error", "0.06", "--k1", "8", "-o", on(name));
const [{ levels }] = await Promise.all([
  lodsmith<Manifest>("bake", path.join(ROOT, "tests/fixtures/format1/model.glb"), "--shaders", "gltf", "--levels", "3", "-o", on("plain")),
  ...SHOWCASES.map(bakeShowcase),
]);
const browser = await launch();
after(() => browser.close());

/** The files below a folder that have an extension, by their paths. */
function texts(folder: string, extension: string): Record<string, string> {
  const names = readdirSync(folder, { recursive: true, encoding: "utf8" }).filter((it) => it.endsWith(extension));
  assert.ok(names.length > 0);
  return Object.fromEntries(names.map((name) => [name, readFileSync(path.join(folder, name), "utf8")]));
}

test("three.js switches a plain bundle's levels as the camera moves, and later on the way out", async () => {
  const [middle = 0, far = 0] = levels.slice(1).map((it) => it.distance);
  const distances = [0.5 * middle, 1.05 * middle, 1.2 * middle, 1.2 * far, 1.05 * far, 0.95 * far, 0.95 * middle];
  const steps = await beside<Step[]>(browser, on("plain"), ["switching", "approach"], "/bundle/", distances);
  const wanted = [0, 0, 1, 2, 2, 1, 0].map((level) => ({ level, triangles: levels[level]?.triangles, draws: levels[level]?.draws }));
  assert.deepEqual(steps, wanted);
  assert.match(await beside<string>(browser, on("plain"), ["switching", "refusal"], "/nowhere"), /is not a bundle/);
});

test("three.js switches each object of a compressed kit by itself", async () => {
  const kit = path.join(ROOT, "tests/fixtures/format1_objects/bundle");
  const { objects = [] } = JSON.parse(readFileSync(path.join(kit, "lod.json"), "utf8")) as Manifest;
  const wanted = [[0, 1], [1, 0]].map((own) => [own, own.reduce((sum, level, at) => sum + (objects[at]?.levels[level]?.triangles ?? NaN), 0)]);
  assert.deepEqual(await beside(browser, kit, ["switching", "visit"], "/bundle/"), wanted);
  assert.deepEqual(await gltfErrors(path.join(kit, "model.glb")), []);
});

test("three.js keeps those levels within one and a half budgets, and draws the source as we do", async () => {
  const loads = await beside<number[]>(browser, on("plain"), ["studio", "loads"], "/bundle/", 4);
  assert.ok(loads.length === 2 && loads.every((it) => it > 0.2 && it <= 1.5), String(loads));
  const { difference } = await agreement(browser, on("plain"), 64, 3);
  assert.ok(difference < 0.045, String(difference));
});

test("the example page shows copies at more than one level", async () => {
  const [server, url] = await serve(on("plain"));
  const text = await onPage(browser, url, (page) => page.getByText("Copies by level").textContent()).finally(() => server.close());
  assert.ok((text?.split(": ")[1]?.split(" ") ?? []).filter((it) => it !== "0").length > 1, String(text));
});

test("the Khronos validator finds no error in the model or its exports", async () => {
  await lodsmith("export", on("plain"), "--all-levels", "-o", on("all.glb"));
  await lodsmith("export", on("plain"), "--level", "2", "-o", on("far.glb"));
  for (const file of [on("plain/model.glb"), on("all.glb"), on("far.glb")]) assert.deepEqual(await gltfErrors(file), []);
});

for (const name of [...SHOWCASES, "plain"]) {
  test(`WebGPU compiles the WGSL of ${name}, WebGL 2 links its GLSL, and spirv-val accepts its SPIR-V`, async () => {
    assert.deepEqual(await beside(browser, desk, ["compile", "compileWgsl"], texts(on(name), ".wgsl")), []);

    type Export = { levels: { shaders: Exported[]; transitions: (Exported | null)[] }[]; files: string[] };
    const glsl = await lodsmith<Export>("export", on(name), "--shaders", "glsl", "-o", on("export"));
    const shaders = glsl.levels.flatMap((level) => [...level.shaders, ...level.transitions]).filter(Boolean);
    assert.ok(glsl.levels.length > 1);
    assert.deepEqual(await beside(browser, desk, ["compile", "linkGlsl"], shaders, texts(on("export"), ".glsl")), []);

    const { files } = await lodsmith<Export>("export", on(name), "--shaders", "spirv", "-o", on("export"));
    for (const file of files) await run("spirv-val", ["--target-env", "vulkan1.0", on("export", file)]);
  });
}

interface Shown {
  name: string;
  /** For the source's pane and the level's: the mean of each colour channel over the object, and its share of the pane. */
  panes: { mean: number[]; share: number }[];
}

async function shown(page: Page, distance?: number): Promise<Shown> {
  await page.locator("body[data-state=drawn], body[data-state=failed]").waitFor();
  if (distance) {
    await page.locator("#distance").fill(Math.log(distance).toFixed(3).replace(/\.?0+$/, ""));
    return shown(page);
  }
  assert.equal(await page.locator("#fault").textContent(), "");
  const summarise = (canvases: HTMLCanvasElement[]): Shown["panes"] =>
    canvases.map((canvas) => {
      const data = canvas.getContext("2d")?.getImageData(0, 0, canvas.width, canvas.height).data ?? new Uint8ClampedArray();
      const drawn = [...new Uint32Array(data.buffer)].filter((pixel, _, all) => pixel !== all[0]);
      const mean = [0, 8, 16].map((shift) => drawn.reduce((sum, pixel) => sum + ((pixel >> shift) & 255), 0) / drawn.length);
      return { mean, share: (4 * drawn.length) / data.length };
    });
  return { name: (await page.locator("#name").textContent()) ?? "", panes: await page.locator("canvas").evaluateAll(summarise) };
}

function assertAlike({ panes: [source, level] }: Shown): void {
  assert.ok(source && level && source.share > 0.1 && Math.max(...source.mean) > 45, JSON.stringify(source));
  assert.ok(source.mean.every((it, at) => Math.abs(it - (level.mean[at] ?? 0)) < 12), JSON.stringify([source, level]));
}

test("the viewer draws source and level, orbits, dithers between meshes and shows wires", () =>
  viewing(on("plain"), (url) =>
    onPage(browser, url, async (page) => {
      const first = await shown(page);
      assertAlike(first);
      assert.equal(first.name, "Level 1");
      assert.match((await shown(page, 1.08 * (levels[2]?.distance ?? 0))).name, /^Level 1 to 2, \d+%, dithered$/);
      await page.getByRole("button", { name: "2" }).click();
      const far = await shown(page);
      assert.equal(far.name, "Level 2");
      await page.locator("#level").dragTo(page.locator("#level"), { targetPosition: { x: 20, y: 300 } });
      assert.notDeepEqual((await shown(page)).panes, far.panes);
      const greenness = async (): Promise<number> => {
        const [red = 0, green = 0] = (await shown(page)).panes[0]?.mean ?? [];
        return green - red;
      };
      const before = await greenness();
      await page.getByLabel("Wireframe").check();
      assert.ok((await greenness()) > before + 4);
    }),
  ));

for (const name of SHOWCASES) {
  test(`the viewer blends the shaders of ${name}, whose mesh stays`, () =>
    viewing(on(name), (url) =>
      onPage(browser, url, async (page) => {
        const { levels } = JSON.parse(readFileSync(on(name, "lod.json"), "utf8")) as Manifest;
        const blended = await shown(page, 1.08 * (levels[1]?.distance ?? 0));
        assertAlike(blended);
        assert.match(blended.name, /^Level 0 to 1, \d+%, blended$/);
      }),
    ));
}

test("the viewer draws a split level through its passes, and WebGL 2 links them", async () => {
  const bundle = path.join(ROOT, "tests/fixtures/format1_passes/bundle");
  const glsl = await lodsmith<{ levels: { shaders: { passes: Exported[] }[] }[] }>("export", bundle, "--shaders", "glsl", "-o", on("export"));
  const passes = glsl.levels[0]?.shaders[0]?.passes ?? [];
  assert.ok(passes.length > 2);
  assert.deepEqual(await beside(browser, desk, ["compile", "linkGlsl"], passes, texts(on("export"), ".glsl")), []);

  cpSync(bundle, on("whole"), { recursive: true });
  const whole = JSON.stringify(JSON.parse(readFileSync(on("whole/lod.json"), "utf8")), (key, value: unknown) => (key === "passes" ? [] : value));
  writeFileSync(on("whole/lod.json"), whole);
  // From near by, where the rim counts for little: passes are not multisampled.
  const source = async (folder: string): Promise<number[]> =>
    (await viewing(folder, (url) => onPage(browser, url, (page) => shown(page, 8)))).panes[0]?.mean ?? [];
  const [split, wanted] = [await source(bundle), await source(on("whole"))];
  assert.ok(Math.max(...wanted) > 45 && wanted.every((it, at) => Math.abs(it - (split[at] ?? 0)) < 1), JSON.stringify([split, wanted]));
});
