// Reading and writing the RUN pixels of a fragment. Needs fetch.glsl.
//
// With RUNS, a texel of the result holds four pixels of CHANNELS times BITS, just as they lie in
// memory, and one of the image holds 16 bytes of a row. See engine/gl/targets.py.

uniform usampler2D image;

#ifdef RUNS
#from texsynth_gl.engine.gl.targets import RUN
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
    int at = (start.x + RUN) * BYTES;  // each row begins with a spare run
    uvec4 words = fetch(image, ivec2(at >> 4, start.y));
    uvec4 next = fetch(image, ivec2((at >> 4) + 1, start.y));
    if ((at & 8) != 0) {
        words = uvec4(words.zw, next.xy), next = next.zwxy;
    }
    if ((at & 4) != 0) {
        words = uvec4(words.yzw, next.x), next = next.yzwx;
    }
    int bits = 8 * (at & 3);
    return to_run(words >> bits | uvec4(words.yzw, next.x) << 1 << 31 - bits);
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

uvec4 to_run(uvec4 texel) {
    return texel;
}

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
