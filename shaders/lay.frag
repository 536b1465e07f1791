#version 330 core
// Lays the dabs of rerolls over a sheet, and keeps beside each word what was there before.
#include "fetch.glsl"
#include "packing.glsl"

uniform usampler2D sheet;
uniform usampler2D dabs;  // a word is PINNED where a dab lies, and elsewhere may only mark a seam

out uvec2 words;

void main() {
    ivec2 p = ivec2(gl_FragCoord.xy);
    uint before = fetch(sheet, p).r, dab = fetch(dabs, p).r;
    words = uvec2((dab & ~before & PINNED) != 0u ? dab & ~PINNED : before | dab & SEAM, before);
}
