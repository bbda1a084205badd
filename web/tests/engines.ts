// Measures a bundle of plain glTF in three.js, for tests and benchmarks.

import type { Browser } from "playwright-core";

import { serve } from "../example/server.js";
import type { Frame } from "../src/viewer/roles.js";
import { RATE, filter, meanSquare } from "./pages/metric.js";
import { call, onPage, viewing } from "./support.js";

/** Calls a function of `tests/pages` beside a bundle, which is at `/bundle/`. */
export async function beside<T>(browser: Browser, bundle: string, [module, name]: [string, string], ...values: unknown[]): Promise<T> {
  const [server, url] = await serve(bundle);
  return onPage(browser, `${url}tests/pages/blank.html`, (page) => call<T>(page, `/build/tests/pages/${module}.js`, name, ...values)).finally(() => server.close());
}

export interface Agreement {
  /** The image difference between three.js's picture of the source and that of our level 0 shaders, both supersampled. */
  difference: number;
  /** Theirs and ours, view by view. */
  pictures: number[][][];
}

export async function agreement(browser: Browser, bundle: string, pixels: number, views: number): Promise<Agreement> {
  const theirs = await beside<[Frame, number[]][]>(browser, bundle, ["studio", "sources"], "/bundle/", pixels, views);
  const draw = async ([module, frames]: readonly [string, Frame[]]): Promise<Uint8ClampedArray[]> => {
    const painter = await ((await import(module)) as typeof import("../src/viewer/painter.js")).Painter.create();
    const level = await painter.level(0);
    return Promise.all(frames.map((frame) => painter.draw(level, frame, { background: [0, 0, 0, 0] })));
  };
  const frames = theirs.map(([frame]) => ({ ...frame, side: frame.side * RATE }));
  const ours = await viewing(bundle, (url) => onPage(browser, `${url}_view/level0.json`, (page) => page.evaluate(draw, ["/_view/viewer/painter.js", frames] as const)));
  const pictures = theirs.map(([{ side }, picture], number) => [picture, [...filter(ours[number] ?? [], side, RATE, false)]]);
  return { difference: Math.sqrt(pictures.reduce((sum, [a = [], b = []]) => sum + meanSquare(a, b), 0) / views), pictures };
}
