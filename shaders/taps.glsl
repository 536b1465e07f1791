// Which samples a column or row of the output reads: synthesis/pixels/taps.py. Needs SIDE.

// `offset` leads from the sample to the pixel, in 16.16 fixed point. Weights are out of 64.
struct Tap {
    int index, weight, offset;
};

#ifdef REGULAR
// Samples lie a power of two apart, so a few operations replace two fetches for every pixel.
uniform ivec2 stride_bits;
uniform ivec2 first_pixel;  // counted from the start of the sheet

ivec4 taps_at(int axis) {
    int bits = stride_bits[axis], pixel = first_pixel[axis] + int(gl_FragCoord[axis]);
    int halves = 2 * (pixel & (1 << bits) - 1) + 1 - (1 << bits);  // from the sample's middle
    return ivec4(pixel >> bits, halves, abs(halves) << 5 >> bits, 1 << bits);
}

// Tap 0 is the nearest sample, and tap 1 the next nearest.
Tap tap_of(ivec4 taps, int n) {
    int side = n * sign(taps.y);
    return Tap(taps.x + side, n == 0 ? 64 - taps.z : taps.z, (taps.y - 2 * side * taps.w) << 15);
}
#else
// x: the first of three samples (16 bits) and the outer two's weights (8 bits each). yzw: offsets.
uniform isampler2D columns;
uniform isampler2D rows;

ivec4 taps_at(int axis) {
    ivec2 texel = ivec2(gl_FragCoord[axis], 0);
    return axis == 0 ? texelFetch(columns, texel, 0) : texelFetch(rows, texel, 0);
}

// Tap 0 is the nearest sample. After it come those beside it that have a weight.
Tap tap_of(ivec4 taps, int n) {
    int first = taps.x & 0xFFFF, before = taps.x >> 16 & 255, after = taps.x >> 24;
    bool back = n == 1 && (SIDE == 3 || before > 0);
    if (n == 0) {
        return Tap(first + 1, 64 - before - after, taps.z);
    }
    return Tap(back ? first : first + 2, back ? before : after, back ? taps.y : taps.w);
}
#endif
