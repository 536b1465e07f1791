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
    bool seam = gather(p, word, continued);
    word = (word & ~EXEMPT) | (seam ? SEAM : 0u);
}
