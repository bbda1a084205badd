// A camera that orbits the object, and the lights that stand around it.
import { pixelsOf } from "../select.js";
import { inverse, scaled, sum, unit } from "./matrix.js";
/** Each with its direction, and its irradiance at the object. */
const LIGHTS = [
    [[-0.3, 0.8, 1], [2.5, 2.4, 2.2]],
    [[1, 0.3, 0.4], [0.7, 0.75, 0.8]],
    [[0.2, 0.6, -1], [0.8, 0.7, 0.6]],
    [[-1, -0.2, -0.2], [0.4, 0.4, 0.5]],
];
/** In radii. */
const LIGHT_DISTANCE = 4;
/** A vertex stage may move the mesh this many radii from its centre. */
const DEPTH = 3;
/** The object's size on the screen that the bundle was baked for. */
export function sizeAt({ radius, settings }, distance) {
    return pixelsOf(radius, distance, 1 / Math.tan((settings.field_of_view * Math.PI) / 360), settings.screen_height);
}
/** The object fills `share` of an image of `side` pixels. */
export function frameOf({ center, radius }, { yaw, pitch, distance }, side, share) {
    const back = [Math.sin(yaw) * Math.cos(pitch), Math.sin(pitch), Math.cos(yaw) * Math.cos(pitch)];
    const up = [-Math.sin(yaw) * Math.sin(pitch), Math.cos(pitch), -Math.cos(yaw) * Math.sin(pitch)];
    const zoom = share / pixelsOf(radius, distance, 1, 1);
    const [near, far] = [Math.max(distance - DEPTH * radius, (distance - radius) / (2 * DEPTH)), distance + DEPTH * radius];
    const reach = LIGHT_DISTANCE * radius;
    const light = ([direction, irradiance]) => ({
        position: sum(center, scaled(unit(direction), reach)),
        intensity: scaled(irradiance, reach ** 2),
    });
    return {
        view: inverse([Math.cos(yaw), 0, -Math.sin(yaw), 0, ...up, 0, ...back, 0, ...sum(center, scaled(back, distance)), 1]),
        projection: [zoom, 0, 0, 0, 0, zoom, 0, 0, 0, 0, far / (near - far), -1, 0, 0, (near * far) / (near - far), 0],
        lights: LIGHTS.map(light),
        zenith: [0, 1, 0],
        sky: [0.5, 0.55, 0.65],
        ground: [0.16, 0.14, 0.12],
        time: 0,
        blend: 0,
        center,
        side,
    };
}
