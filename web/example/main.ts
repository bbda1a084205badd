// A field of one bundle's copies, which switch levels as the camera moves.

import * as THREE from "three";
import { OrbitControls } from "three/addons/controls/OrbitControls.js";
import { clone } from "three/addons/utils/SkeletonUtils.js";

import { type LodBundle, loadBundle } from "../src/loader.js";

const [COLUMNS, ROWS] = [5, 12];

const output = document.querySelector("output") as HTMLOutputElement;
const { object } = await loadBundle("/bundle/").catch((error: Error) => {
  output.value = error.message;
  throw error;
});
const { radius, center, levels } = object.manifest;

const scene = new THREE.Scene();
const sun = new THREE.DirectionalLight(0xfff4e6, 2.5);
sun.position.set(-0.3, 0.8, 1);
scene.add(sun, new THREE.HemisphereLight(0xbcc8dc, 0x6f685f, 2));
const copies = Array.from({ length: COLUMNS * ROWS }, (_, number) => {
  // Unlike `object.clone()`, this gives a skinned copy its own skeleton.
  const copy = clone(object) as LodBundle;
  const [column, row] = [(number % COLUMNS) - (COLUMNS - 1) / 2, Math.floor(number / COLUMNS)];
  copy.position.set(3 * column, 0, -(row ** 1.6) * 2.5).multiplyScalar(radius).sub(new THREE.Vector3(...center));
  return copy;
});
scene.add(...copies);

const renderer = new THREE.WebGLRenderer({ antialias: true, alpha: true });
const camera = new THREE.PerspectiveCamera(60, 1, radius / 10, radius * 1000);
camera.position.set(0, 2.5 * radius, 4.5 * radius);
const controls = new OrbitControls(camera, document.body.appendChild(renderer.domElement));
controls.target.set(0, 0, -4 * radius);
controls.update();

function draw(): void {
  renderer.render(scene, camera);
  const counts = levels.map((_, level) => copies.filter((copy) => copy.level === level).length);
  output.value = `${renderer.info.render.triangles} triangles in ${renderer.info.render.calls} draws. Copies by level: ${counts.join(" ")}`;
}

function resize(): void {
  renderer.setPixelRatio(devicePixelRatio);
  renderer.setSize(innerWidth, innerHeight);
  camera.aspect = innerWidth / innerHeight;
  camera.updateProjectionMatrix();
  copies.forEach((copy) => (copy.screenHeight = renderer.domElement.height));
  draw();
}

controls.addEventListener("change", draw);
addEventListener("resize", resize);
resize();
