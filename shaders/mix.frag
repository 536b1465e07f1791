#version 330 core
// Mixes one map of an overlay into the same map below it, by the words of cover.frag. See
// engine/passes/mix.py.
//
// RUNS, CHANNELS, BITS and FLOAT are as in magnify.frag. RELIEF: a channel is height or occlusion.
// NORMALS: the first three are a vector, which leans where the overlay's edge rises.
// ALPHA: the channel of opacity, if it weighs the colours below.
#include "fetch.glsl"
#include "quotient.glsl"
#include "runs.glsl"
#include "rows.glsl"

#from texsynth_gl.engine.passes.cover import TOP, EDGE, DEEPEST
#from texsynth_gl.engine.passes.mix import RIM, UNIT

uniform usampler2D cover, below, over;
uniform ivec2 cover_at;  // where each of those has the result's first pixel
uniform ivec2 below_at;
uniform ivec2 over_at;
uniform int sharpness;   // weight for each unit of depth, in 256ths
uniform ivec3 channels;  // that of height and that of occlusion, or -1; and TOP if it is a depth
uniform vec2 limits;     // of a height in floats
uniform int shade;       // beside the edge, in 256ths
uniform ivec3 tilt;      // in x and y for each step of the rim, and 1 to keep the slopes below

out uvec4 texel;

// A blend in which b has `weight` 256ths.
uvec4 between(uvec4 a, uvec4 b, int weight) {
#ifdef FLOAT
    float share = float(weight) / 256.0;
    return floatBitsToUint(uintBitsToFloat(a) * (1.0 - share) + uintBitsToFloat(b) * share);
#else
    return a * uint(256 - weight) + b * uint(weight) + 128u >> 8;
#endif
}

// 16-bit values as pixels. Floats span the `range`.
uvec4 from_words(ivec4 words, vec2 range) {
#ifdef FLOAT
    return floatBitsToUint(range.x + vec4(words) * ((range.y - range.x) / float(TOP)));
#else
    return uvec4(BITS == 8 ? words * 255 + 32895 >> 16 : words);
#endif
}

#ifdef ALPHA
// The overlay's share of the colours, which is greater where what is below it is partly clear.
int share_over(uvec4 ground, int weight) {
#ifdef FLOAT
    int opacity = int(clamp(uintBitsToFloat(ground[ALPHA]), 0.0, 1.0) * 255.0);
#else
    int opacity = int(ground[ALPHA] >> BITS - 8);
#endif
    return quotient(weight * 255 * 256, max(weight * 255 + (256 - weight) * opacity, 1));
}
#endif

ivec3 vector_of(uvec4 normal) {
#ifdef FLOAT
    return (ivec3(clamp(uintBitsToFloat(normal.xyz), 0.0, 1.0) * float(TOP)) >> 1) - UNIT;
#else
    return (ivec3(normal.xyz) * (BITS == 8 ? 257 : 1) >> 1) - UNIT;
#endif
}

// The normal with a slope added, and made unit again.
uvec4 leaning(uvec4 normal, ivec2 lean) {
    ivec3 v = vector_of(normal);
    v = ivec3(clamp(v.xy + lean, -UNIT, UNIT), max(v.z, UNIT / 16));  // z keeps it from being 0
    int square = v.x * v.x + v.y * v.y + v.z * v.z, root = int(sqrt(float(square)));
    root += int((root + 1) * (root + 1) <= square) - int(root * root > square);
    ivec4 words = ivec4(32768 + (v * quotient(1 << 28, root) >> 13), 0);
    return uvec4(from_words(min(words, TOP), vec2(0, 1)).xyz, normal.w);
}

// How far the overlay's edge has risen, out of RIM, at four pixels from p.
ivec4 rim_from(ivec2 p) {
    ivec4 depth = ivec4(four_from(cover, p + cover_at, 4, RUN == 4) >> 16) & DEEPEST;
    return clamp(depth - EDGE + RIM / 4, 0, RIM);
}

uvec4 run_of(usampler2D picture, ivec2 p) {
#ifdef RUNS
    return four_from(picture, p, BYTES, ALIGNED == 1);
#else
    return fetch(picture, p);
#endif
}

void main() {
    ivec2 p = ivec2(gl_FragCoord.xy) * ivec2(RUN, 1);
    uvec4 words = four_from(cover, p + cover_at, 4, RUN == 4);
    ivec4 depth = ivec4(words >> 16) & DEEPEST;
    ivec4 weight = clamp(128 + ((2 * (depth - EDGE) + 1) * sharpness >> 9), 0, 256);
#ifdef NORMALS
    ivec4 rim = rim_from(p), left = ivec4(rim_from(p - ivec2(4, 0)).w, rim.xyz);
    ivec4 across = (ivec4(rim.yzw, rim_from(p + ivec2(4, 0)).x) - left) * tilt.x >> 4;
    ivec4 down = (rim_from(p + ivec2(0, 1)) - rim_from(p - ivec2(0, 1))) * tilt.y >> 4;
#endif
    uvec4 grounds = run_of(below, p + below_at), owns = run_of(over, p + over_at);
    uvec4 result = uvec4(0);
    for (int i = 0; i < RUN; i++) {
        uvec4 ground = pop(grounds), own = pop(owns), pixel = between(ground, own, weight[i]);
#ifdef ALPHA
        uint opacity = pixel[ALPHA];
        pixel = between(ground, own, share_over(ground, weight[i]));
        pixel[ALPHA] = opacity;
#endif
#ifdef NORMALS
        ivec2 lean = clamp(ivec2(across[i], down[i]), -UNIT / 2, UNIT / 2);
        lean += (vector_of(ground).xy * weight[i] >> 8) * tilt.z;
        pixel = lean != ivec2(0) || (weight[i] & 255) != 0 ? leaning(pixel, lean) : pixel;
#endif
#ifdef RELIEF
        int light = 256 - (shade * (256 - weight[i]) * min(depth[i] * depth[i] >> 10, 256) >> 16);
        uvec4 shaded = between(uvec4(0), pixel, light);
        uint height = from_words(ivec4(words[i] & 65535u) ^ channels.z, limits).x;
        for (int c = 0; c < CHANNELS; c++) {
            pixel[c] = c == channels.x ? height : c == channels.y ? shaded[c] : pixel[c];
        }
#endif
        push(result, depth[i] > 0 ? pixel : ground);
    }
    texel = to_texel(result);
}
