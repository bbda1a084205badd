// The viewer's controls, and what each frame shows.

import { type Fade, type Manifest, fade } from "../select.js";
import { get } from "./bundle.js";
import { type Level, type Look, Painter, type Pixels } from "./painter.js";
import { dither, show } from "./pane.js";
import type { Frame } from "./roles.js";
import { type Orbit, frameOf, sizeAt } from "./stage.js";

const FADE_WIDTH = 0.15;
const BACKGROUND = [0.0123, 0.0144, 0.0185, 1];
/** Wires are drawn this large at any distance, or they would cover a small level. */
const WIRE_PIXELS = 640;
const MAX_SIDE = 1200;

function element<T extends HTMLElement>(id: string): T {
  return document.getElementById(id) as T;
}

const slider = element<HTMLInputElement>("distance");
const wireframe = element<HTMLInputElement>("wireframe");
const fading = element<HTMLInputElement>("fade");
const enlarge = element<HTMLInputElement>("enlarge");
const variants = element<HTMLSelectElement>("variant");

function fail(error: unknown): void {
  element("fault").textContent = error instanceof Error ? error.message : String(error);
  document.body.dataset.state = "failed";
}

function describe({ levels }: Manifest, number: number): string {
  const level = levels[number];
  if (!level) return "";
  const figures = [`${level.triangles.toLocaleString("en")} triangles`];
  if (level.draws) figures.push(level.draws === 1 ? "1 draw" : `${level.draws} draws`);
  if (level.texture_bytes) figures.push(`${Math.ceil(level.texture_bytes / 1024).toLocaleString("en")} KiB of textures`);
  if (number > 0) {
    figures.push(`${((100 * level.cost) / level.source_cost).toFixed(1)}% of the cost`);
    figures.push(`error ${level.error.toFixed(3)} of ${level.budget.toFixed(3)}`);
  }
  return figures.join(" · ");
}

/** Whether the transitions alone lead from one level to the other. */
function canBlend(near: Level, far: Level): boolean {
  const [a, b] = [new Uint32Array(near.files.data), new Uint32Array(far.files.data)];
  const isSameShader = (material: number): boolean =>
    JSON.stringify(near.files.shaders[material]) === JSON.stringify(far.files.shaders[material]);
  const isSameMesh = a.length === b.length && a.every((word, index) => word === b[index]);
  return isSameMesh && near.transitions.every((it, material) => it ?? isSameShader(material));
}

/** The picture of a fade, and its name. */
async function drawFade(painter: Painter, { from, to, weight }: Fade, frame: Frame, look: Look): Promise<[Pixels, string]> {
  const [near, far] = [await painter.level(from), await painter.level(to)];
  const name = `Level ${from} to ${to}, ${Math.round(100 * weight)}%`;
  if (from === to) return [await painter.draw(far, frame, look), `Level ${to}`];
  if (canBlend(near, far)) return [await painter.draw(near, { ...frame, blend: weight }, { ...look, blended: true }), `${name}, blended`];
  const pictures = [await painter.draw(near, frame, look), await painter.draw(far, frame, look)] as const;
  return [dither(...pictures, frame.side, weight), `${name}, dithered`];
}

async function drawPanes(painter: Painter, manifest: Manifest, orbit: Orbit): Promise<void> {
  const size = sizeAt(manifest, orbit.distance);
  const pixels = Math.min(wireframe.checked && enlarge.checked ? WIRE_PIXELS : size, MAX_SIDE);
  const side = Math.ceil(pixels) + 2;
  const frame = frameOf(manifest, orbit, side, pixels / side);
  const look = { background: BACKGROUND, wireframe: wireframe.checked, variant: variants.value };
  const chosen = fade(manifest, size, fading.checked ? FADE_WIDTH : 0);
  const source = await painter.draw(await painter.level(0), frame, look);
  const [level, name] = await drawFade(painter, chosen, frame, look);
  show(element("source"), source, side, enlarge.checked);
  show(element("level"), level, side, enlarge.checked);
  element("name").textContent = name;
  element("figures").textContent = describe(manifest, chosen.to);
  element("size").textContent = `${orbit.distance.toPrecision(3)} units, ${Math.round(size)} px`;
}

async function start(): Promise<void> {
  const manifest = (await (await get("/lod.json")).json()) as Manifest;
  const painter = await Painter.create();
  painter.device.onuncapturederror = (event) => fail(event.error.message);
  element("source-figures").textContent = describe(manifest, 0);
  const names = Object.keys((await painter.level(0)).files.primitives[0]?.variants ?? {});
  variants.append(...names.map((name) => new Option(name)));
  variants.hidden = names.length === 0;

  // The slider runs over the logarithm of the distance.
  const distances = manifest.levels.map((level) => Math.log(level.distance));
  slider.min = String(Math.max(Math.min(...distances) - 0.3, Math.log(1.2 * manifest.radius)));
  slider.max = String(Math.max(...distances) + 0.5);
  slider.valueAsNumber = (distances[distances.length >> 1] ?? 0) + 0.2;
  const angles = { yaw: 0.5, pitch: 0.34 };

  // A frame at a time, and only the latest of those that were asked for meanwhile.
  let [isDrawing, isStale] = [false, false];
  const redraw = async (): Promise<void> => {
    isStale = true;
    if (isDrawing || document.body.dataset.state === "failed") return;
    isDrawing = true;
    document.body.dataset.state = "drawing";
    while (isStale) {
      isStale = false;
      await drawPanes(painter, manifest, { ...angles, distance: Math.exp(slider.valueAsNumber) }).catch(fail);
    }
    isDrawing = false;
    if (document.body.dataset.state === "drawing") document.body.dataset.state = "drawn";
  };
  distances.forEach((distance, number) => {
    const button = element("levels").appendChild(document.createElement("button"));
    button.textContent = String(number);
    button.onclick = () => {
      [slider.valueAsNumber, fading.checked] = [distance + 1e-6, false];
      void redraw();
    };
  });
  const panes = element("panes");
  panes.onpointerdown = (event) => panes.setPointerCapture(event.pointerId);
  panes.onpointermove = (event) => {
    if (!panes.hasPointerCapture(event.pointerId)) return;
    angles.yaw -= event.movementX / 150;
    angles.pitch = Math.min(Math.max(angles.pitch + event.movementY / 150, -Math.PI / 2), Math.PI / 2);
    void redraw();
  };
  panes.onwheel = (event) => {
    event.preventDefault();
    slider.valueAsNumber += Math.sign(event.deltaY) * 0.04;
    void redraw();
  };
  document.oninput = redraw;
  await redraw();
}

start().catch(fail);
