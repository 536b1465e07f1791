#version 330 core
// Copies part of a picture that has a pixel to each texel into one that has a run.
#include "fetch.glsl"
#include "runs.glsl"

uniform ivec2 offset;

out uvec4 texel;

void main() {
    ivec2 first = ivec2(gl_FragCoord.xy) * ivec2(RUN, 1) + offset;
    uvec4 run = uvec4(0);
    for (int i = 0; i < RUN; i++) {
        push(run, fetch(image, first + ivec2(i, 0)));
    }
    texel = to_texel(run);
}
