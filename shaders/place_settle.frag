#version 330 core
// The cells whose turn it is take the best of what place.frag has tried. The others stay.
#include "fetch.glsl"
#include "packing.glsl"
#include "cells.glsl"

uniform isampler2D tried;

out ivec4 choice;

void main() {
    ivec2 cell = ivec2(gl_FragCoord.xy);
    ivec2 place = ivec2(fetch(ribbons, ivec2(cell.x, 1)).w, fetch(courses, ivec2(cell.y, 1)).w);
    bool now = (place & 3) == rank_at(turn);
    ivec4 best = ivec4(1 << 30);
    for (int y = 0; y < (now ? tries : 0); y++) {
        for (int x = 0; x < tries; x++) {
            ivec4 other = fetch(tried, (place >> 2) * tries + ivec2(x, y));
            best = other.x < best.x ? other : best;
        }
    }
    ivec2 offset = position_of(uint(best.y)) - both(cell, 0).xy;
    choice = now ? ivec4(offset, best.yz) : fetch(chosen, cell) * sign(turn);
}
