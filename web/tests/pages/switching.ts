// In the browser: moves a camera past a bundle in three.js.

import * as THREE from "three";

import { loadBundle } from "../../src/loader.js";

export interface Step {
  level: number;
  triangles: number;
  draws: number;
}

/** What is drawn at each distance in turn, of a copy at twice the source's size, on the bake's screen. */
export async function approach(url: string, distances: number[]): Promise<Step[]> {
  const { object } = await loadBundle(url);
  const { center, radius, settings } = object.manifest;
  const copy = Object.assign(object.clone(), { screenHeight: settings.screen_height });
  copy.scale.setScalar(2);
  copy.position.fromArray(center).multiplyScalar(-2);
  const scene = new THREE.Scene().add(copy, new THREE.AmbientLight());
  const renderer = new THREE.WebGLRenderer();
  renderer.setSize(64, 64);
  const camera = new THREE.PerspectiveCamera(settings.field_of_view, 1, radius / 10, 1000 * radius);
  return distances.map((distance) => {
    camera.position.z = 2 * distance;
    renderer.render(scene, camera);
    return { level: copy.level, triangles: renderer.info.render.triangles, draws: renderer.info.render.calls };
  });
}

export function refusal(url: string): Promise<string> {
  return loadBundle(url).then(String, (error: Error) => error.message);
}

/** The level of each object in a copy of a kit, and the triangles drawn, from close before each in turn. */
export async function visit(url: string): Promise<[number[], number][]> {
  const kit = Object.assign((await loadBundle(url)).object.clone(), { screenHeight: 40 });
  const [scene, renderer] = [new THREE.Scene().add(kit), new THREE.WebGLRenderer()];
  kit.traverse((it) => (it.frustumCulled = false));
  const camera = new THREE.PerspectiveCamera();
  return kit.objects.map(({ manifest: { center, radius } }) => {
    camera.position.fromArray(center).z += 1.5 * radius;
    renderer.render(scene, camera);
    return [kit.objects.map((it) => it.level), renderer.info.render.triangles];
  });
}
