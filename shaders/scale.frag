#version 330 core
// One direction of the filter for `scale`: first down, and then with ACROSS to pixels.
//
// BITS and FLOAT: the pixels' type. CURVED: colours are filtered as light. Neither light nor floats
// overshoot. ALPHA: this channel weighs the others. NORMALS: a vector's length is filtered in the
// fourth channel, and if the picture has a FOURTH of its own, then in a second texture.
// WIDE: whole numbers have 20 bits and not 16, or 28 once they are weighed.
#include "fetch.glsl"
#include "quotient.glsl"
#include "lengths.glsl"

uniform isampler2D kernel;  // a row for each result: each tap's texel, and its weight in 4096ths
uniform int taps;
uniform ivec4 colours;      // 1 for each channel that is light
uniform usampler2D curve;   // from levels to light, or back, in rows of 1024
uniform usampler2D image, lengths;
// With ACROSS and ALPHA: the first direction's image, and its nearest texel for each result.
uniform usampler2D unfiltered;
uniform isampler2D columns, rows;

out uvec4 result;

#ifdef FLOAT
#define Value float
#define Values vec4
#define from_bits uintBitsToFloat
#define to_bits floatBitsToUint
#from texsynth_gl.image.resize import CLEAR
const float OPAQUE = 1.0, MOST = 3e38;

vec4 from_pixel(uvec4 pixel) {
    vec4 v = from_bits(pixel);
#ifdef CURVED
    vec4 light = pow((max(v, 0.04045) + 0.055) / 1.055, vec4(2.4));
    v = mix(v, mix(v / 12.92, light, greaterThan(v, vec4(0.04045))), bvec4(colours));
#endif
    return v;
}

uvec4 to_pixel(vec4 v) {
#ifdef CURVED
    vec4 level = 1.055 * pow(max(v, 0.0031308), vec4(1.0 / 2.4)) - 0.055;
    v = mix(v, mix(v * 12.92, level, greaterThan(v, vec4(0.0031308))), bvec4(colours));
#endif
    return to_bits(v);
}

vec4 weighed(vec4 v, uint alpha) {
    return v * from_bits(alpha);
}

vec4 unweighed(vec4 v, float alpha) {
    return v / max(alpha, CLEAR);
}
#else
#define Value int
#define Values ivec4
#define from_bits ivec4
#define to_bits uvec4
const int WHITE = (1 << BITS) - 1, TOP = 65535 << 4 * WIDE, WIDEN = TOP / WHITE;
#from texsynth_gl.engine.passes.scale import OPAQUE
const int CLEAR = 1, MOST = 1 << 30;

ivec4 through_curve(ivec4 v) {
#ifdef CURVED
    for (int c = 0; c < 3; c++) {
        v[c] = colours[c] != 0 ? int(fetch(curve, ivec2(v[c] & 1023, v[c] >> 10)).r) : v[c];
    }
#endif
    return v;
}

ivec4 from_pixel(uvec4 pixel) {
    return through_curve(ivec4(pixel)) * (WIDEN - (WIDEN - 1) * colours);
}

uvec4 to_pixel(ivec4 v) {
    v = clamp(v, 0, TOP);
    ivec4 levels = through_curve(v);
    for (int c = 0; c < 4; c++) {
        levels[c] = colours[c] != 0 ? levels[c] : quotient(v[c] + WIDEN / 2, WIDEN);
    }
    return uvec4(levels);
}

ivec4 weighed(ivec4 v, uint alpha) {
    int weight = int(alpha) * (65535 / WHITE);
    return (v >> 8) * weight + ((v & 255) * weight >> 8);
}

// The nearest to 2^20 v / alpha. As in quotient.glsl, but the products overflow, and only their
// small difference is right.
ivec4 unweighed(ivec4 v, int alpha) {
    v = clamp(v, 0, max(alpha, 0)), alpha = max(alpha, 1);
    ivec4 guess = ivec4(vec4(v) * (float(OPAQUE) / float(alpha)) + 0.5);
    ivec4 rest = (v << 20) + (alpha >> 1) - guess * alpha;
    return guess + ivec4(greaterThanEqual(rest, ivec4(alpha))) - ivec4(lessThan(rest, ivec4(0)));
}
#endif

Values value_at(usampler2D source, ivec2 p, int tap) {
#ifdef ACROSS
    return from_bits(fetch(source, ivec2(tap, p.y)));
#else
    uvec4 pixel = fetch(source, ivec2(p.x, tap));
    Values value = from_pixel(pixel);
#ifdef ALPHA
    value[ALPHA] = OPAQUE;
#endif
#ifdef NORMALS
    value.w = length_of(pixel);
#endif
#ifdef ALPHA
    value = weighed(value, pixel[ALPHA]);
#endif
    return value;
#endif
}

Values filtered(usampler2D source) {
    ivec2 p = ivec2(gl_FragCoord.xy);
#ifdef ACROSS
    int row = p.x;
#else
    int row = p.y;
#endif
    Values sum = Values(0), low = Values(2048), least = Values(MOST), most = -least;
    for (int n = 0; n < taps; n++) {
        ivec2 tap = fetch(kernel, ivec2(n, row)).xy;
        Values value = value_at(source, p, tap.x);
#ifdef FLOAT
        sum += value * (float(tap.y) / 4096.0);
#elif WIDE
        sum += (value >> 12) * tap.y, low += (value & 4095) * tap.y;
#else
        low += value * tap.y;
#endif
        bool main_lobe = 3 * n >= taps - 2 && 3 * (taps - 1 - n) >= taps - 2;
        least = main_lobe ? min(least, value) : least, most = main_lobe ? max(most, value) : most;
    }
#ifndef FLOAT
    sum += low >> 12;
#endif
#if defined(CURVED) || defined(FLOAT)
    sum = clamp(sum, least, most);
#endif
    return sum;
}

void main() {
    Values sum = filtered(image);
#ifdef ACROSS
#ifdef FOURTH
    Values measured = filtered(lengths);
#else
    Values measured = sum;
#endif
#ifdef ALPHA
    Value alpha = sum[ALPHA];
    sum = unweighed(sum, alpha), measured = unweighed(measured, alpha);
#ifdef FLOAT
    sum[ALPHA] = clamp(alpha, 0.0, 1.0);
#else
    sum[ALPHA] = alpha >> 8;
#endif
#endif
    result = to_pixel(sum);
#ifdef NORMALS
    result = lengthened(result, clamp(measured.w, 0, 65535) * 4096);
#endif
#ifdef ALPHA
    // Weighing leaves a clear pixel no colour, and an engine's filter would draw black as a dark
    // fringe. So it takes the colour of the nearest texel.
    ivec2 p = ivec2(gl_FragCoord.xy);
    ivec2 nearest = ivec2(fetch(columns, ivec2(p.x, 0)).x, fetch(rows, ivec2(p.y, 0)).x);
    uvec4 padding = fetch(unfiltered, nearest);
    padding[ALPHA] = result[ALPHA];
    result = from_bits(result)[ALPHA] < CLEAR ? padding : result;
#endif
#else
    result = to_bits(sum);
#endif
}
