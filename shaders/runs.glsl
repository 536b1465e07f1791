// Reading and writing the RUN pixels of a fragment. Needs fetch.glsl.
//
// With RUNS, a texel holds four pixels of CHANNELS times BITS, just as they lie in memory, and the
// image has one more texel at each end of a row. See backends/gl/surfaces.py.

uniform usampler2D image;

#ifdef RUNS
const int RUN = 4;
const int BYTES = CHANNELS * BITS / 8;
const ivec4 SHIFTS = ivec4(0, 1, 2, 3) * BITS & 31;  // of each channel in a pixel's word

// A run has a word for each pixel. What lies above a pixel's own bytes means nothing.
uvec4 to_run(uvec4 t) {
    return BYTES == 1 ? t.xxxx >> uvec4(0, 8, 16, 24)
        : BYTES == 2 ? t.xxyy >> uvec4(0, 16, 0, 16)
        : BYTES == 3 ? uvec4(t.x, t.x >> 24 | t.y << 8, t.y >> 16 | t.z << 16, t.z >> 8)
        : t;
}

uvec4 to_texel(uvec4 r) {
    return BYTES == 1 ? uvec4(r.x | r.y << 8 | r.z << 16 | r.w << 24)
        : BYTES == 2 ? (r.xz | r.yw << 16).xyxy
        : BYTES == 3 ? uvec4(r.x | r.y << 24, r.y >> 8 | r.z << 16, r.z >> 16 | r.w << 8, 0)
        : r;
}

uvec4 run_from(ivec2 start) {
    ivec2 texel = ivec2((start.x >> 2) + 1, start.y);
    uvec4 run = to_run(fetch(image, texel)), next = to_run(fetch(image, texel + ivec2(1, 0)));
    if ((start.x & 2) != 0) {
        run = uvec4(run.zw, next.xy);
        next.x = next.z;
    }
    return (start.x & 1) != 0 ? uvec4(run.yzw, next.x) : run;
}

// Takes the first pixel off a run.
uvec4 pop(inout uvec4 run) {
    uvec4 colour = run.xxxx >> SHIFTS & 0xFFFFFFFFu >> (32 - BITS);
    run = run.yzwx;
    return uvec4(colour.rgb, CHANNELS == 4 ? colour.a : 1u);  // as a fetch would have it
}

void push(inout uvec4 run, uvec4 colour) {
    run = uvec4(run.yzw, 0);
    for (int c = 0; c < CHANNELS; c++) {
        run.w |= colour[c] << SHIFTS[c];
    }
}
#else
const int RUN = 1;  // and a run is that pixel's channels

uvec4 to_texel(uvec4 run) {
    return run;
}

uvec4 run_from(ivec2 start) {
    return fetch(image, start);
}

uvec4 pop(inout uvec4 run) {
    return run;
}

void push(inout uvec4 run, uvec4 colour) {
    run = colour;
}
#endif
