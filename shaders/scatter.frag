#version 330 core
// A sheet seen from so far off that each sample takes a patch by chance: the first usable of a few.
// See engine/passes/scatter.py.
#include "fetch.glsl"
#include "packing.glsl"
#include "hash.glsl"

uniform isampler2D places;  // each column's position in the output, and in a second row each row's
uniform uvec2 salts;
uniform ivec2 size;
uniform usampler2D usable;
uniform int shift;
uniform int tries;

out uint word;

ivec2 drawn(uint bits, int attempt) {
    uint halves = hash_at(ivec2(bits, attempt), salts.y);
    return ivec2(halves & 0xFFFFu, halves >> 16) * size >> 16;
}

void main() {
    ivec2 texel = ivec2(gl_FragCoord.xy);
    ivec2 p = ivec2(fetch(places, ivec2(texel.x, 0)).x, fetch(places, ivec2(texel.y, 1)).x);
    uint bits = hash_at(p, salts.x);
    ivec2 best = drawn(bits, 0);
    for (int attempt = tries - 1; attempt >= 0; attempt--) {
        ivec2 u = drawn(bits, attempt);
        best = fetch(usable, u >> shift).r != 0u ? u : best;
    }
    word = to_word(best);
}
