// A field holds a level's samples quadrant-packed (Lefebvre and Hoppe 2005, section 3.6): each
// texel is a block of 2×2 samples, so a subpass spends no fragment on the other three quadrants.
// Needs fetch.glsl, packing.glsl and quotient.glsl.

uniform usampler2D field;
uniform ivec2 first;        // the canvas index of sample 0, within the first repeat of a tile
uniform ivec2 repeat;       // samples in one repeat, or 0
uniform ivec2 end_step;     // pixels from the last sample of a repeat to the first of the next
uniform int spacing;        // h, the pixels between any other two
uniform ivec2 size;         // of the exemplar
uniform ivec2 period;       // its size where it tiles, or 0

// Only padding, which is thrown away, reaches outside the field.
uint sample_at(ivec2 p) {
    uvec4 block = fetch(field, p >> 1);
    uvec2 row = (p.y & 1) == 0 ? block.xy : block.zw;
    return (p.x & 1) == 0 ? row.x : row.y;
}

// The 3×3 samples around p, as rows. They lie in four blocks.
uvec3[3] samples_around(ivec2 p) {
    ivec2 corner = p - 1, block = corner >> 1;
    uvec4 nw = fetch(field, block), ne = fetch(field, block + ivec2(1, 0));
    uvec4 sw = fetch(field, block + ivec2(0, 1)), se = fetch(field, block + ivec2(1, 1));
    uvec4 wider[4] = uvec4[4](
        uvec4(nw.xy, ne.xy), uvec4(nw.zw, ne.zw), uvec4(sw.xy, se.xy), uvec4(sw.zw, se.zw));
    uvec3 rows[3];
    for (int y = 0; y < 3; y++) {
        uvec4 row = (corner.y & 1) == 0 ? wider[y] : wider[y + 1];
        rows[y] = (corner.x & 1) == 0 ? row.xyz : row.yzw;
    }
    return rows;
}

// The block that holds the middle one of those.
uvec4 block_among(uvec3 rows[3], ivec2 quadrant) {
    uvec3 top = quadrant.y == 0 ? rows[1] : rows[0], bottom = quadrant.y == 0 ? rows[2] : rows[1];
    return quadrant.x == 0 ? uvec4(top.yz, bottom.yz) : uvec4(top.xy, bottom.xy);
}

// How many repeats lie before sample p.
ivec2 repeats_before(ivec2 p) {
    ivec2 index = first * sign(repeat) + p, count = max(repeat, 1);
    return ivec2(quotient(index.x, count.x), quotient(index.y, count.y)) * sign(repeat);
}

ivec2 canvas_index(ivec2 p) {
    return first + p - repeats_before(p) * repeat;
}
