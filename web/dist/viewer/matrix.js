// Matrices of four by four, as sixteen numbers by columns.
export const IDENTITY = [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1];
export function at(matrix, row, column) {
    return matrix[4 * column + row] ?? 0;
}
function build(element) {
    return IDENTITY.map((_, index) => element(index % 4, index >> 2));
}
export function product(...factors) {
    return factors.reduce((a, b) => build((row, column) => [0, 1, 2, 3].reduce((sum, k) => sum + at(a, row, k) * at(b, k, column), 0)));
}
function cofactor(matrix, row, column) {
    const minor = (r, c) => at(matrix, (r % 3) + Number(r % 3 >= row), (c % 3) + Number(c % 3 >= column));
    const term = (k) => minor(0, k) * (minor(1, k + 1) * minor(2, k + 2) - minor(1, k + 2) * minor(2, k + 1));
    return (-1) ** (row + column) * (term(0) + term(1) + term(2));
}
export function determinant(matrix) {
    return [0, 1, 2, 3].reduce((sum, column) => sum + at(matrix, 0, column) * cofactor(matrix, 0, column), 0);
}
export function inverse(matrix) {
    const whole = determinant(matrix) || Infinity;
    return build((row, column) => cofactor(matrix, column, row) / whole);
}
/** The inverse transpose of its linear part. */
export function normalMatrix(matrix) {
    const inverted = inverse(matrix);
    return build((row, column) => (row < 3 && column < 3 ? at(inverted, column, row) : Number(row === column)));
}
/** `w` is 1 for a point and 0 for a direction. */
export function apply(matrix, [x, y, z], w) {
    const row = (r) => at(matrix, r, 0) * x + at(matrix, r, 1) * y + at(matrix, r, 2) * z + at(matrix, r, 3) * w;
    return [row(0), row(1), row(2)];
}
export function scaled([x, y, z], by) {
    return [x * by, y * by, z * by];
}
export function sum(a, b) {
    return [a[0] + b[0], a[1] + b[1], a[2] + b[2]];
}
export function unit(vector) {
    return scaled(vector, 1 / Math.hypot(...vector));
}
