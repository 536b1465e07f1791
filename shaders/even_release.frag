#version 330 core
// What evening adds near features and rerolls, whose samples are held: see engine/passes/even.py.
//
// STEP 0 picks a sheet's words before or after its rerolls for even_mismatch.frag, and unpins held
// samples so that they count. STEP 1 subtracts the sources before from those after. STEP 2 takes the
// offsets, and their change, off the held samples, and puts their sum beside the sheet's words.
#include "fetch.glsl"
#include "packing.glsl"
#include "quotient.glsl"

#from texsynth_gl.engine.passes.even_spread import FADE

uniform usampler2D sheet;
uniform ivec2 corner;              // the sheet's texel at texel 0 of the other inputs
uniform int channel;               // of the sheet: 0 with the rerolls, 1 before them
uniform usampler2D held;
uniform isampler2D before, after;  // sources, and in the last step offsets in quarters
uniform int border;                // those two's texel at texel 0 of the result
uniform usampler2D fixed_rim, spared_rim;  // see `_rim_table`; they start `reach` before the result
uniform isampler2D nearness;
uniform int reach;

#if STEP == 1
out ivec4 result;
#else
out uvec4 result;
#endif

// The offset at p, less the mean of those on the held rim near it: `released` in even_spread.py.
ivec4 released(isampler2D offsets, usampler2D rim, ivec2 p) {
    bool free = fetch(rim, p + reach).z == 0u;
    // A fragment that only helps its neighbours may lie past the table's end, and must stop too.
    ivec2 end = min(free ? p + 2 * reach : p, textureSize(rim, 0) - 1);
    int weight = FADE;
    ivec4 sum = ivec4(0);  // it may overflow, so floats find the quotient roughly
    vec4 rough = vec4(0);
    ivec2 q = ivec2(0, fetch(rim, p + 1).y);
    for (; q.y < end.y; q.y = int(fetch(rim, ivec2(p.x, q.y) + 1).y)) {
        q.x = int(fetch(rim, ivec2(p.x + 1, q.y)).x);
        for (; q.x < end.x; q.x = int(fetch(rim, q + ivec2(1, 0)).x)) {
            int share = fetch(nearness, q - p).x;
            ivec4 offset = fetch(offsets, q - reach + border) + 2 >> 2;
            weight += share, sum += offset * share, rough += vec4(offset) * float(share);
        }
    }
    ivec4 mean = ivec4(rough / float(weight)) - 64, rest = sum + (weight >> 1) - mean * weight;
    for (int c = 0; c < 4; c++) {
        mean[c] += quotient(rest[c], weight);
    }
    return free ? (fetch(offsets, p + border) + 2 >> 2) - mean : ivec4(0);
}

void main() {
    ivec2 p = ivec2(gl_FragCoord.xy);
#if STEP == 0
    result = uvec4(fetch(sheet, corner + p)[channel] & ~(PINNED * fetch(held, p).r));
#elif STEP == 1
    result = fetch(after, p) - fetch(before, p);
#else
    ivec4 offsets = released(before, fixed_rim, p) + released(after, spared_rim, p);
    result = with_offsets(fetch(sheet, corner + p + border).r, offsets);
#endif
}
