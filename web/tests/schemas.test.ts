// The JSON Schemas, in a validator that editors use, against the files that lodsmith reads and writes.

import assert from "node:assert/strict";
import { mkdtempSync, readFileSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { test } from "node:test";

import { Ajv2020, type ValidateFunction } from "ajv/dist/2020.js";
import { parse, stringify } from "smol-toml";

import { ROOT, lodsmith } from "./support.js";

async function validator(of: string): Promise<ValidateFunction> {
  return new Ajv2020({ allowUnionTypes: true, validateFormats: false }).compile(await lodsmith<object>("schema", of));
}

function texts(folder: string, ending: string): [string, string][] {
  const names = readdirSync(path.join(ROOT, folder), { recursive: true, encoding: "utf8" }).filter((it) => it.endsWith(ending));
  return names.map((name) => [name, readFileSync(path.join(ROOT, folder, name), "utf8")]);
}

test("every stored manifest fits its schema, and one without levels does not", async () => {
  const [fits, manifests] = [await validator("manifest"), texts("tests/fixtures", "lod.json")];
  assert.ok(manifests.length >= 5);
  for (const [name, text] of manifests) {
    assert.ok(fits(JSON.parse(text)), `${name}: ${JSON.stringify(fits.errors)}`);
    assert.ok(!fits({ ...JSON.parse(text), levels: [{ pixels: "many" }] }));
  }
});

test("every scene fits its schema", async () => {
  const fits = await validator("scene");
  const scenes = ["scenes", "tests/fixtures", "benches"].flatMap((it) => texts(it, ".toml")).filter(([, text]) => /^model =/m.test(text));
  assert.ok(scenes.length >= 10);
  for (const [name, text] of scenes) assert.ok(fits(parse(text)), `${name}: ${JSON.stringify(fits.errors)}`);
  assert.ok(!fits({ model: "a.glb", lod: { max_eror: 0.1 } }));
});

test("the command knows each key of the scene's schema, and has the same limits", async (context) => {
  type Table = { properties: Record<string, { maximum?: number; type?: string }> };
  const schema = await lodsmith<{ $defs: Record<"material" | "lod" | "walk", Table> }>("schema", "scene");
  const desk = mkdtempSync(path.join(tmpdir(), "lodsmith-"));
  context.after(() => rmSync(desk, { recursive: true }));
  const refusal = (scene: object): Promise<string> => {
    writeFileSync(path.join(desk, "scene.toml"), stringify(scene));
    return lodsmith("bake", path.join(desk, "scene.toml"), "-o", desk).then(String, (error: { stderr: string }) => error.stderr);
  };
  assert.match(await refusal({ lod: { colour: 1 } }), /unknown key/);
  for (const table of ["material", "lod", "walk"] as const) {
    for (const [key, { maximum, type }] of Object.entries(schema.$defs[table].properties)) {
      assert.doesNotMatch(await refusal({ [table]: { [key]: "?" } }), /unknown key/);
      if (maximum === undefined) continue;
      assert.match(await refusal({ [table]: { [key]: maximum } }), /names no model/);
      assert.match(await refusal({ [table]: { [key]: maximum + (type === "integer" ? 1 : 0.5) } }), /must be/);
    }
  }
});
