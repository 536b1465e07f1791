#version 330 core
// Copies part of one texture into the viewport of another.

uniform usampler2D source;
uniform ivec2 offset;

out uvec4 texel;

void main() {
    texel = texelFetch(source, ivec2(gl_FragCoord.xy) + offset, 0);
}
