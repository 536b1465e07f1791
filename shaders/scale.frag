#version 330 core
// One direction of the filter for `scale`, in 16 bits: first down, and then with ACROSS to pixels.
//
// BITS: the pixels' depth. CURVED: colours are filtered as light, and don't overshoot. NORMALS: a
// vector's length is filtered beside it.
#include "fetch.glsl"
#include "quotient.glsl"
#include "lengths.glsl"

const int TOP = 65535, WIDEN = TOP / ((1 << BITS) - 1);

uniform isampler2D kernel;  // a row for each result: each tap's texel, and its weight in 4096ths
uniform int taps;
uniform ivec4 colours;      // 1 for each channel that is light
uniform usampler2D curve;   // from levels to light, or back, in rows of 256

ivec4 through_curve(ivec4 v) {
#ifdef CURVED
    for (int c = 0; c < 3; c++) {
        v[c] = colours[c] != 0 ? int(fetch(curve, ivec2(v[c] & 255, v[c] >> 8)).r) : v[c];
    }
#endif
    return v;
}

#ifdef ACROSS
uniform isampler2D image;
out uvec4 result;
#else
uniform usampler2D image;
out ivec4 result;
#endif

ivec4 value_at(ivec2 p, int tap) {
#ifdef ACROSS
    return fetch(image, ivec2(tap, p.y));
#else
    uvec4 pixel = fetch(image, ivec2(p.x, tap));
    ivec4 value = through_curve(ivec4(pixel)) * (WIDEN - (WIDEN - 1) * colours);
#ifdef NORMALS
    value.w = length_of(pixel);
#endif
    return value;
#endif
}

void main() {
    ivec2 p = ivec2(gl_FragCoord.xy);
#ifdef ACROSS
    int row = p.x;
#else
    int row = p.y;
#endif
    ivec4 sum = ivec4(2048), least = ivec4(TOP), most = ivec4(0);
    for (int n = 0; n < taps; n++) {
        ivec2 tap = fetch(kernel, ivec2(n, row)).xy;
        ivec4 value = value_at(p, tap.x);
        sum += value * tap.y;
        bool main_lobe = 3 * n >= taps - 2 && 3 * (taps - 1 - n) >= taps - 2;
        least = main_lobe ? min(least, value) : least, most = main_lobe ? max(most, value) : most;
    }
    sum >>= 12;
#ifdef CURVED
    sum = clamp(sum, least, most);
#endif
#ifdef ACROSS
    sum = clamp(sum, 0, TOP);
    ivec4 levels = through_curve(sum);
    for (int c = 0; c < 4; c++) {
        result[c] = uint(colours[c] != 0 ? levels[c] : quotient(sum[c] + WIDEN / 2, WIDEN));
    }
#ifdef NORMALS
    result = lengthened(result, sum.w << 12);
#endif
#else
    result = sum;
#endif
}
