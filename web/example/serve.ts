// npm run example -- BUNDLE

import { existsSync } from "node:fs";
import path from "node:path";

import { serve } from "./server.js";

const bundle = path.resolve(process.env.INIT_CWD ?? "", process.argv[2] ?? "");
if (existsSync(path.join(bundle, "lod.json"))) {
  console.log(`Open ${(await serve(bundle))[1]} in a browser.`);
} else {
  console.error(`error: ${bundle} is not a bundle; name one, as in \`npm run example -- ../my_lod\``);
  process.exitCode = 2;
}
