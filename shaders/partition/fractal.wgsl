// Forty steps towards the Mandelbrot set, for four neighbouring points at once. Each step needs both
// values of the one before.

@fragment
fn fragment(@location(0) uv: vec2f) -> @location(0) vec4f {
    let real = fma(vec4f(uv.x), vec4f(2.6), vec4f(-2.0, -1.998, -2.0, -1.998));
    let imaginary = fma(vec4f(uv.y), vec4f(2.4), vec4f(-1.2, -1.2, -1.198, -1.198));
    var x = real;
    var y = imaginary;
    for (var step = 0; step < 40; step++) {
        let next = fma(x, x, fma(-y, y, real));
        y = fma(x + x, y, imaginary);
        x = next;
    }
    return vec4f(fma(x, x, y * y) < vec4f(4.0));
}
