#version 330 core
// Unpacks a field into a sheet, one sample a texel, and marks where magnification must blend.
#include "fetch.glsl"
#include "packing.glsl"
#include "quotient.glsl"
#include "field.glsl"
#include "neighbours.glsl"

uniform ivec2 corner;  // the field's sample at the sheet's texel 0

out uint word;

void main() {
    ivec2 p = corner + ivec2(gl_FragCoord.xy);
    ivec2 continued[9];
    uvec3 words[3] = samples_around(p);
    word = (words[1][1] & ~EXEMPT) | (gather(p, words, continued) ? SEAM : 0u);
}
