// What `lodsmith view` serves of each level. The shapes are those of the Rust runtime's types.
export const VERTEX_BYTES = 72;
export async function get(path) {
    const response = await fetch(path).catch(() => undefined);
    if (!response?.ok)
        throw new Error(`Cannot load ${path}. Is lodsmith view still running?`);
    return response;
}
export async function getLevel(number) {
    const description = (await (await get(`/_view/level${number}.json`)).json());
    return { ...description, data: await (await get(`/_view/level${number}.bin`)).arrayBuffer() };
}
