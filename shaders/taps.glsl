// Which samples a column or row of the output reads: engine/pixels/taps.py. Needs FULL_WEIGHT.

// `offset` leads from the sample to the pixel, in 16.16 fixed point.
struct Tap {
    int index, weight, offset;
};

#ifdef REGULAR
// Samples lie a power of two apart, so a few operations replace two fetches for every pixel.
uniform ivec2 stride_bits;
uniform ivec2 first_pixel;  // counted from the middle of the sheet's first sample

ivec4 taps_at(int axis, int pixel) {
    int bits = stride_bits[axis], stride = 1 << bits;
    pixel += first_pixel[axis];
    int halves = 2 * (pixel & stride - 1) + 1;  // from the middle of the sample before
    return ivec4(pixel >> bits, halves, halves << 5 >> bits, stride);
}

// Tap 0 is the sample before the pixel, and tap 1 the one after it.
Tap tap_of(ivec4 taps, int n) {
    return Tap(taps.x + n, n == 0 ? FULL_WEIGHT - taps.z : taps.z, (taps.y - 2 * n * taps.w) << 15);
}

int nearest_of(ivec4 taps) {
    return taps.z >> 5;
}
#else
// x: the first of three samples (16 bits) and the outer two's weights (8 bits each). yzw: offsets.
uniform isampler2D columns;
uniform isampler2D rows;

ivec4 taps_at(int axis, int pixel) {
    return axis == 0 ? fetch(columns, ivec2(pixel, 0)) : fetch(rows, ivec2(pixel, 0));
}

// Tap 0 is the nearest sample. Tap 1 is the one beside it that has a weight.
Tap tap_of(ivec4 taps, int n) {
    int first = taps.x & 0xFFFF, before = taps.x >> 16 & 255, after = taps.x >> 24;
    bool back = n == 1 && before > 0;
    if (n == 0) {
        return Tap(first + 1, FULL_WEIGHT - before - after, taps.z);
    }
    return Tap(back ? first : first + 2, back ? before : after, back ? taps.y : taps.w);
}

int nearest_of(ivec4 taps) {
    return 0;
}
#endif
