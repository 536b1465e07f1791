#version 330 core
// What evening adds near features and rerolls: see `held_offsets` in engine/pixels/membrane.py.
//
// STEP 0 gives mismatch.frag a sheet's words before or after its rerolls, and lets held samples
// count. 1 takes the sources before from those after. 2 is `released` in spreading.py, for the
// offsets before and for their change, and puts the sum beside the sheet's words.
#include "fetch.glsl"
#include "packing.glsl"
#include "quotient.glsl"

const int FADE = 256;

uniform usampler2D sheet;
uniform ivec2 corner;              // the sheet's texel at the others' 0
uniform int channel;
uniform usampler2D held;
uniform isampler2D before, after;  // sources, and in the last step offsets in quarters
uniform int border;                // their texel at the result's 0
uniform usampler2D fixed_rim, spared_rim;  // see `rim_table`; they start `reach` before the result
uniform isampler2D nearness;
uniform int reach;

#if STEP == 1
out ivec4 result;
#else
out uvec4 result;
#endif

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
    offsets = clamp(offsets, -32767, 32767);
    result = uvec4(fetch(sheet, corner + p + border).r, offsets.xz & 0xFFFF | offsets.yw << 16, 0);
#endif
}
