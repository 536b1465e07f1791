#version 330 core
// Copies part of one texture into the viewport of another, with a pixel to each texel.
#include "fetch.glsl"
#include "runs.glsl"

uniform ivec2 offset;

out uvec4 texel;

void main() {
    uvec4 run = run_from(ivec2(gl_FragCoord.xy) + offset);
    texel = pop(run);
}
