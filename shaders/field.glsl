// A field holds a level's samples quadrant-packed (Lefebvre and Hoppe 2005, section 3.6): each
// texel is a block of 2×2 samples, so a subpass spends no fragment on the other three quadrants.
// Needs packing.glsl.

uniform usampler2D field;
uniform ivec2 field_last;   // its last sample
uniform ivec2 first;        // the canvas index of sample 0, within the first repeat of a tile
uniform ivec2 repeat;       // samples in one repeat, or 0
uniform ivec2 end_step;     // pixels from the last sample of a repeat to the first of the next
uniform int spacing;        // h, the pixels between any other two
uniform ivec2 size;         // of the exemplar
uniform ivec2 period;       // its size where it tiles, or 0

uint component(uvec4 block, ivec2 quadrant) {
    uvec2 row = quadrant.y == 0 ? block.xy : block.zw;
    return quadrant.x == 0 ? row.x : row.y;
}

uint sample_at(ivec2 p) {
    p = clamp(p, ivec2(0), field_last);  // only padding, which is thrown away, reaches outside
    return component(texelFetch(field, p >> 1, 0), p & 1);
}

// How many repeats lie before sample p. Neither operand is negative, for which / is undefined.
ivec2 repeats_before(ivec2 p) {
    return (first * sign(repeat) + p) / max(repeat, 1) * sign(repeat);
}

ivec2 canvas_index(ivec2 p) {
    return first + p - repeats_before(p) * repeat;
}
