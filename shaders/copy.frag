#version 330 core
// Copies part of one texture into the viewport of another, with a pixel to each texel.
#include "fetch.glsl"
#include "runs.glsl"

uniform ivec2 offset;

out uvec4 texel;

void main() {
    ivec2 pixel = ivec2(gl_FragCoord.xy) + offset;
    uvec4 run = to_run(fetch(image, ivec2(pixel.x / RUN, pixel.y)));
    texel = pop(run);
    for (int i = 1; i < RUN; i++) {
        uvec4 colour = pop(run);
        texel = i == (pixel.x & RUN - 1) ? colour : texel;
    }
}
