// In the browser: three.js's own pictures of a bundle, and the errors of its levels in them.

import * as THREE from "three";

import { type LoadedBundle, loadBundle } from "../../src/loader.js";
import type { Manifest } from "../../src/select.js";
import type { Frame } from "../../src/viewer/roles.js";
import { type Orbit, frameOf } from "../../src/viewer/stage.js";
import { RATE, filter, meanSquare } from "./metric.js";

/** One point light and the sky of lodsmith's shaders. */
class Studio {
  readonly #renderer = new THREE.WebGLRenderer({ alpha: true });
  readonly #scene = new THREE.Scene();
  readonly #light = new THREE.PointLight();
  readonly #camera = new THREE.PerspectiveCamera();

  constructor(
    private readonly bundle: LoadedBundle,
    { sky, ground }: Frame,
  ) {
    const [width, height] = [64, 32];
    const texels = Array.from({ length: width * height }, (_, index) => [...(index < (width * height) / 2 ? ground : sky), 1]);
    const environment = new THREE.DataTexture(new Float32Array(texels.flat()), width, height, THREE.RGBAFormat, THREE.FloatType);
    Object.assign(environment, { mapping: THREE.EquirectangularReflectionMapping, needsUpdate: true });
    this.#scene.environment = environment;
    this.#scene.add(bundle.object, this.#light);
    bundle.object.autoUpdate = false;
    bundle.object.traverse((node) => (node.frustumCulled = false));
    this.#camera.matrixAutoUpdate = false;
  }

  /** Gives every level the materials of a variant. */
  async wear(variant: number): Promise<void> {
    const { parser } = this.bundle.gltf;
    for (const mesh of this.bundle.object.getObjectsByProperty("isMesh", true) as THREE.Mesh[]) {
      const mappings = (mesh.userData.gltfExtensions?.KHR_materials_variants?.mappings ?? []) as { material: number; variants: number[] }[];
      const mapping = mappings.find((it) => it.variants.includes(variant));
      if (!mapping) continue;
      mesh.material = (await parser.getDependency("material", mapping.material)) as THREE.Material;
      parser.assignFinalMaterial(mesh);
    }
  }

  /** Premultiplied sRGB and coverage, from the top row down. A `rate` of 1 draws with 4× MSAA. */
  picture(level: number, frame: Frame, rate: number): Float32Array {
    const [camera, light, side] = [this.#camera, frame.lights[0], frame.side * rate];
    const [depth = 0, shift = 0, zoom = 1] = [frame.projection[10], frame.projection[14], frame.projection[5]];
    Object.assign(camera, { fov: (Math.atan(1 / zoom) * 360) / Math.PI, near: shift / depth, far: shift / (depth + 1) });
    camera.updateProjectionMatrix();
    camera.matrix.fromArray(frame.view).invert();
    camera.updateMatrixWorld(true);
    this.#light.position.fromArray(light?.position ?? []);
    this.#light.color.fromArray(light?.intensity ?? []);
    this.bundle.object.show(level);

    const target = new THREE.WebGLRenderTarget(side, side, { samples: rate === 1 ? 4 : 0, colorSpace: THREE.SRGBColorSpace });
    const bytes = new Uint8Array(4 * side * side);
    this.#renderer.setRenderTarget(target);
    this.#renderer.render(this.#scene, camera);
    this.#renderer.readRenderTargetPixels(target, 0, 0, side, side, bytes);
    target.dispose();

    return filter(bytes, frame.side, rate, true);
  }
}

/** One of `count` views on a spiral over the sphere, lit from a side of the camera. */
function view(manifest: Manifest, level: number, [number, count]: [number, number]): Frame {
  const { pixels = 0, distance = 0 } = manifest.levels[level] ?? {};
  const orbit: Orbit = { yaw: 0.5 + 2.4 * number, pitch: Math.asin((2 * number + 1) / count - 1), distance };
  const side = Math.ceil(pixels) + 2;
  const frame = frameOf(manifest, orbit, side, pixels / side);
  const toLight = new THREE.Vector3(Math.cos(number), Math.sin(number), 1).transformDirection(new THREE.Matrix4().fromArray(frame.view).invert());
  const position = toLight.multiplyScalar(4 * manifest.radius).add(new THREE.Vector3(...manifest.center)).toArray();
  return { ...frame, lights: frame.lights.slice(0, 1).map((light) => ({ ...light, position })) };
}

/** For each level after the source, its error over its budget, in the variant where that is worst. */
export async function loads(url: string, views: number): Promise<number[]> {
  const bundle = await loadBundle(url);
  const { manifest } = bundle.object;
  const studio = new Studio(bundle, view(manifest, 0, [0, 1]));
  const variants = (bundle.gltf.userData.gltfExtensions?.KHR_materials_variants?.variants ?? [null]) as unknown[];
  const worst = manifest.levels.slice(1).map(() => 0);
  for (const variant of variants.keys()) {
    await studio.wear(variant);
    worst.forEach((known, index) => {
      let excess = 0;
      for (let number = 0; number < views; number++) {
        const frame = view(manifest, index + 1, [number, views]);
        const reference = studio.picture(0, frame, RATE);
        excess += meanSquare(studio.picture(index + 1, frame, 1), reference) - meanSquare(studio.picture(0, frame, 1), reference);
      }
      worst[index] = Math.max(known, Math.sqrt(Math.max(excess / views, 0)) / (manifest.levels[index + 1]?.budget ?? 0));
    });
  }
  return worst;
}

/** The supersampled source in some views, each with its frame. */
export async function sources(url: string, pixels: number, views: number): Promise<[Frame, number[]][]> {
  const bundle = await loadBundle(url);
  const own = bundle.object.manifest;
  const manifest = { ...own, levels: own.levels.map((level) => ({ ...level, pixels, distance: (1900 / pixels) * own.radius })) };
  const frames = Array.from({ length: views }, (_, number) => view(manifest, 0, [number, views]));
  const studio = new Studio(bundle, view(manifest, 0, [0, 1]));
  return frames.map((frame) => [frame, [...studio.picture(0, frame, RATE)]]);
}
