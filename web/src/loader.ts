// Loads a bundle into three.js as an object whose levels switch by themselves.

import { type AnimationClip, type Camera, LOD, type Object3D, Vector3 } from "three";
import { MeshoptDecoder } from "three/addons/libs/meshopt_decoder.module.js";
import { type GLTF, GLTFLoader } from "three/addons/loaders/GLTFLoader.js";

import { type Manifest, pixelsOf, select } from "./select.js";

const FORMAT = 1;

const center = new Vector3();
const eye = new Vector3();

/**
 * A bundle's model. All its nodes switch together, by the size of the whole on screen, unless it has `objects`.
 *
 * It is an `LOD` so that the renderer calls `update`; that class's own list of levels stays empty.
 */
export class LodBundle extends LOD {
  /** In device pixels. Set it to the canvas's height, or levels switch as they would in a full window. */
  screenHeight = globalThis.innerHeight * globalThis.devicePixelRatio || 1080;
  /** A simpler level takes over once the object is smaller than that level needs by this share. */
  hysteresis = 0.1;
  /** The level that shows. */
  level = 0;
  manifest!: Manifest;
  /** The nodes of each level. A copy finds its own when it first switches. */
  #nodes: Object3D[][] | undefined;
  #hasChosen = false;

  /** For a bake with `--per-node`: one around each root node that has levels. Move that, rather than the node. */
  get objects(): LodBundle[] {
    return this.manifest.objects ? (this.children[0]?.children.filter((it) => it instanceof LodBundle) ?? []) : [];
  }

  override update(camera: Camera): void {
    for (const object of this.objects) Object.assign(object, { screenHeight: this.screenHeight, hysteresis: this.hysteresis }).update(camera);
    const { elements } = camera.projectionMatrix;
    const radius = this.manifest.radius * this.matrixWorld.getMaxScaleOnAxis();
    center.fromArray(this.manifest.center).applyMatrix4(this.matrixWorld);
    const distance = center.distanceTo(eye.setFromMatrixPosition(camera.matrixWorld));
    const isOrthographic = elements[15] !== 0;
    const zoom = Math.abs(elements[5]);
    const pixels = isOrthographic ? radius * zoom * this.screenHeight : pixelsOf(radius, distance, zoom, this.screenHeight);
    const level = select(this.manifest, pixels, this.#hasChosen ? this.level : undefined, this.hysteresis);
    this.#hasChosen = true;
    if (level !== this.level) this.show(level);
  }

  /** Shows one level. It stays only if `autoUpdate` is off. */
  show(level: number): void {
    if (this.manifest.objects) return this.objects.forEach((it) => it.show(Math.min(level, it.manifest.levels.length - 1)));
    if (!(level in this.manifest.levels)) {
      throw new RangeError(`there is no level ${level}: the bundle has levels 0 to ${this.manifest.levels.length - 1}`);
    }
    if (!this.#nodes) {
      const nodes = this.manifest.levels.map((): Object3D[] => []);
      this.traverse((node) => nodes[node.userData.lodsmithLevel as number]?.push(node));
      this.#nodes = nodes;
    }
    this.#nodes.forEach((nodes, own) => nodes.forEach((node) => (node.visible = own === level)));
    this.level = level;
  }

  override getCurrentLevel(): number {
    return this.level;
  }

  override copy(source: this, recursive = true): this {
    super.copy(source, false);
    if (recursive) source.children.forEach((child) => this.add(child.clone()));
    ({ manifest: this.manifest, screenHeight: this.screenHeight, hysteresis: this.hysteresis, level: this.level } = source);
    return this;
  }
}

export interface LoadedBundle {
  object: LodBundle;
  /** For an `AnimationMixer` on `object`. They drive every level. */
  animations: AnimationClip[];
  gltf: GLTF;
}

/** `url` is that of the bundle's folder. Pass a `loader` of your own if it has plugins. */
export async function loadBundle(url: string, loader = new GLTFLoader().setMeshoptDecoder(MeshoptDecoder)): Promise<LoadedBundle> {
  const folder = url === "" || url.endsWith("/") ? url : `${url}/`;
  const response = await fetch(`${folder}lod.json`);
  const manifest = response.ok ? ((await response.json().catch(() => undefined)) as Manifest | undefined) : undefined;
  if (!manifest?.levels) throw new Error(`${url} is not a bundle: cannot read lod.json (HTTP ${response.status})`);
  if (manifest.format !== FORMAT) {
    throw new Error(`${url} has format ${manifest.format}, and this loader reads format ${FORMAT}`);
  }
  const gltf = await loader.loadAsync(`${folder}model.glb`);

  const { scene = 0, scenes = [] } = gltf.parser.json as { scene?: number; scenes?: { nodes?: number[] }[] };
  const roots = new Map(scenes[scene]?.nodes?.map((index, at) => [index, gltf.scene.children[at]]));
  for (const own of manifest.objects ?? []) {
    const root = own.node && roots.get(own.node.index);
    if (root) gltf.scene.add(Object.assign(new LodBundle(), { manifest: own, autoUpdate: false }).add(root));
  }

  const holders: [Object3D, number[]][] = [];
  gltf.scene.traverse((node) => {
    const ids = (node.userData.gltfExtensions as { MSFT_lod?: { ids: number[] } } | undefined)?.MSFT_lod?.ids;
    if (ids) holders.push([node, ids]);
  });
  for (const [holder, ids] of holders) {
    const others = (await Promise.all(ids.map((id) => gltf.parser.getDependency("node", id)))) as Object3D[];
    [holder, ...others].forEach((node, level) => (node.userData.lodsmithLevel = level));
    others.forEach((node) => (node.visible = false));
    holder.parent?.add(...others);
  }
  const object = Object.assign(new LodBundle(), { manifest });
  return { object: object.add(gltf.scene), animations: gltf.animations, gltf };
}
