#version 330 core
// Adds the tone between the nodes of tone_nodes.frag to each sample's offsets.
// engine/passes/tone.py has the twin.
#include "fetch.glsl"
#include "packing.glsl"

uniform isampler2D places;  // rows 2 and 3: where each column and row lies, in 64ths of a node
uniform isampler2D nodes;
uniform usampler2D sheet;
uniform ivec2 corner;  // the sheet's texel at texel 0 of the result
uniform int evened;    // 1 if the sheet has offsets already, and else 0

out uvec4 result;

ivec4 mixed(ivec4 before, ivec4 after, int place) {
    return before + ((after - before) * (place & 63) + 32 >> 6);
}

void main() {
    ivec2 p = ivec2(gl_FragCoord.xy);
    ivec2 place = ivec2(fetch(places, ivec2(p.x, 2)).x, fetch(places, ivec2(p.y, 3)).x);
    ivec2 node = place >> 6;
    ivec4 above = mixed(fetch(nodes, node), fetch(nodes, node + ivec2(1, 0)), place.x);
    ivec4 below = mixed(fetch(nodes, node + ivec2(0, 1)), fetch(nodes, node + 1), place.x);
    uvec4 texel = fetch(sheet, corner + p);
    result = with_offsets(texel.r, evened * offsets_of(texel) + mixed(above, below, place.y));
}
