#version 330 core
// The drift of one map's tone at each node of a coarse grid. engine/passes/tone.py has the twin.
#include "fetch.glsl"
#include "packing.glsl"

// In rows. 0 and 1: the sheet's column and row under each node, from the one before the first.
// 4: how the map's channels rise with each of the four shades.
uniform isampler2D places;
uniform usampler2D sheet;
uniform int channel;        // of the sheet: the samples as they were before any reroll
uniform isampler2D tones;   // what the variation asks for, in sixteenths of each shade
uniform usampler2D fades;   // down to 0 beside samples that must not change
uniform isampler2D shades;  // the exemplar's blotches
uniform int shift;          // from pixels to texels of those
uniform int levelling;      // 256ths of them that are taken out

out ivec4 offsets;

void main() {
    ivec2 node = ivec2(gl_FragCoord.xy);
    // The blotch that the patches bring along, blurred so that it has no step at a seam.
    ivec4 own = ivec4(0);
    for (int y = 0; y < 3; y++) {
        int row = fetch(places, ivec2(node.y + y, 1)).x;
        for (int x = 0; x < 3; x++) {
            uint word = fetch(sheet, ivec2(fetch(places, ivec2(node.x + x, 0)).x, row))[channel];
            own += fetch(shades, position_of(word) >> shift) << (x & 1) + (y & 1);
        }
    }
    // The first shade is the content, which is never taken out.
    ivec4 change = fetch(tones, node) - (own * ivec4(0, 1, 1, 1) * levelling >> 8);
    offsets = ivec4(0);
    for (int shade = 0; shade < 4; shade++) {
        offsets += change[shade] * fetch(places, ivec2(shade, 4));
    }
    offsets = (offsets >> 8) * (int(fetch(fades, node).r) + 1 & ~1) >> 8;
}
