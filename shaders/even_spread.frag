#version 330 core
// One step towards an evened sheet's offsets: see `potential` in engine/passes/even_spread.py.
//
// STEP 0 adds up each sample's rises, 1 and 2 blur across and down, and 3 and 4 relax. The last
// puts the offsets beside the sheet's words.
#include "fetch.glsl"
#include "packing.glsl"

uniform usampler2D rises;    // from even_mismatch.frag
uniform isampler2D sources;  // from step 0: how far each sample lies below its neighbours, summed
uniform isampler2D total;    // from the step before: the offsets so far, in quarters
uniform int stride;          // samples between the taps of a blur
uniform usampler2D sheet;
uniform ivec2 corner;  // the sheet's texel at texel 0 of the other inputs
uniform int border;    // those inputs' texel at texel 0 of the result

#if STEP == 4
out uvec4 result;
#else
out ivec4 result;
#endif

// Four signed 16-bit numbers.
ivec4 halves(uvec2 words) {
    return ivec4(words.x << 16, words.x, words.y << 16, words.y) >> 16;
}

// Binomial weights, which add up to 16.
ivec4 blurred(ivec2 p, ivec2 move) {
    return fetch(total, p - 2 * move) + fetch(total, p + 2 * move) + 6 * fetch(total, p)
        + 4 * (fetch(total, p - move) + fetch(total, p + move));
}

// One step of Jacobi's relaxation, damped by half.
ivec4 relaxed(ivec2 p) {
    return 4 * (fetch(total, p) + fetch(sources, p) + 1)
        + fetch(total, p - ivec2(1, 0)) + fetch(total, p + ivec2(1, 0))
        + fetch(total, p - ivec2(0, 1)) + fetch(total, p + ivec2(0, 1)) >> 3;
}

void main() {
    ivec2 p = ivec2(gl_FragCoord.xy);
#if STEP == 0
    uvec4 own = fetch(rises, p);
    result = halves(own.xy) - halves(fetch(rises, p - ivec2(1, 0)).xy)
        + halves(own.zw) - halves(fetch(rises, p - ivec2(0, 1)).zw);
#elif STEP == 1
    result = blurred(p, ivec2(stride, 0));
#elif STEP == 2
    result = (blurred(p, ivec2(0, stride)) + 32 >> 6) + fetch(sources, p);
#elif STEP == 3
    result = relaxed(p);
#else
    result = with_offsets(fetch(sheet, p + border + corner).r, relaxed(p + border) + 2 >> 2);
#endif
}
