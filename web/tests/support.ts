// The command, Chromium and the validator, for tests and benchmarks.

import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";
import { promisify } from "node:util";

import { type Browser, type Page, chromium } from "playwright-core";

import { WEB } from "../example/server.js";

export const ROOT = path.join(WEB, "..");
export const COMMAND = process.env.LODSMITH ?? path.join(ROOT, "target/debug/lodsmith");

export const run = promisify(execFile);

/** Runs the command, and returns its result. */
export async function lodsmith<T>(...words: string[]): Promise<T> {
  return JSON.parse((await run(COMMAND, [...words, "--json"], { maxBuffer: 1 << 28 })).stdout) as T;
}

/** Runs `work` with the address of a viewer. */
export async function viewing<T>(bundle: string, work: (url: string) => Promise<T>): Promise<T> {
  const server = spawn(COMMAND, ["view", bundle, "--json"], { stdio: ["ignore", "pipe", "inherit"] });
  try {
    const [line] = (await Promise.race([once(server.stdout, "data"), once(server, "exit")])) as [Buffer];
    return await work((JSON.parse(String(line)) as { url: string }).url);
  } finally {
    server.kill();
  }
}

/** With WebGPU and WebGL 2 in software, so that every machine draws the same. */
export function launch(): Promise<Browser> {
  const folders = (process.env.PATH ?? "").split(path.delimiter);
  const known = ["chromium", "chromium-browser", "google-chrome"].flatMap((name) => folders.map((it) => path.join(it, name)));
  const executablePath = process.env.CHROMIUM ?? known.find((it) => existsSync(it));
  if (!executablePath) throw new Error("Chromium is neither on PATH nor named by $CHROMIUM");
  const args = ["--enable-unsafe-webgpu", "--use-webgpu-adapter=swiftshader", "--use-angle=swiftshader", "--enable-unsafe-swiftshader"];
  return chromium.launch({ executablePath, args });
}

/** Runs `work` on a page, which must throw nothing and ask nothing of another server. */
export async function onPage<T>(browser: Browser, url: string, work: (page: Page) => Promise<T>): Promise<T> {
  const page = await browser.newPage({ viewport: { width: 1000, height: 720 } });
  const faults: string[] = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("request", (request) => request.url().includes(new URL(url).origin) || request.url().startsWith("data:") || faults.push(request.url()));
  page.setDefaultTimeout(120_000);
  try {
    await page.goto(url);
    const result = await work(page);
    if (faults.length > 0) throw new Error(faults.join("\n"));
    return result;
  } finally {
    await page.close();
  }
}

/** Calls a function of a compiled module in the page. */
export function call<T>(page: Page, module: string, name: string, ...values: unknown[]): Promise<T> {
  return page.evaluate(async ([url, key, list]) => (await import(url))[key](...list), [module, name, values] as const);
}

interface Validator {
  validateBytes(bytes: Uint8Array, options: object): Promise<{ issues: { messages: { code: string; severity: number; pointer?: string }[] } }>;
}

/** The errors that the Khronos validator finds in a glTF file, by code and place. */
export async function gltfErrors(file: string): Promise<[string, string][]> {
  const validator = createRequire(import.meta.url)("gltf-validator") as Validator;
  const externalResourceFunction = async (uri: string): Promise<Uint8Array> => readFileSync(path.join(file, "..", decodeURIComponent(uri)));
  const report = await validator.validateBytes(new Uint8Array(readFileSync(file)), { externalResourceFunction, maxIssues: 0 });
  return report.issues.messages.filter((it) => it.severity === 0).map((it) => [it.code, it.pointer ?? ""]);
}
