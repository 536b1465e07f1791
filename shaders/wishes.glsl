// What a guide, or a photo's own pixels, ask of a cell's patch. Needs fetch.glsl and atlas.glsl.

#ifdef WISHES
// A list, 1024 texels to a row. First, for each cell: where its wishes start, how many it has, and
// a bit for each side whose neighbour matters. Then, for each wish: its move from the cell's centre,
// four wanted bytes, and twice its weight in sixteenths, plus 1 if it is for labels.
uniform isampler2D wishes;
uniform usampler2D offers;  // the atlas's look, and below it its labels
uniform ivec2 offered;      // the shift from pixels to those texels, and the first row of labels
uniform int cells_across;
uniform int draws;

ivec4 listed(int index) {
    return fetch(wishes, ivec2(index & 1023, index >> 10));
}

ivec3 wishes_of(ivec2 cell) {
    return listed(cell.y * cells_across + cell.x).xyz;
}

ivec4 unmet(ivec3 asked, ivec2 centres[4]) {
    ivec4 costs = ivec4(0);
    for (int index = asked.x; index < asked.x + asked.y; index++) {
        ivec4 wish = listed(index), wanted = wish.zzzz >> ivec4(0, 8, 16, 24) & 255;
        for (int n = 0; n < 4; n++) {
            ivec2 texel = inside(centres[n] + wish.xy) >> offered.x;
            ivec4 gap = ivec4(fetch(offers, texel + ivec2(0, offered.y * (wish.w & 1)))) - wanted;
            costs[n] += (gap.x * gap.x + gap.y * gap.y + gap.z * gap.z + gap.w * gap.w) * (wish.w >> 1) >> 4;
        }
    }
    return costs;
}
#else
const int draws = 1;

ivec3 wishes_of(ivec2 cell) {
    return ivec3(0, 0, 15);
}

ivec4 unmet(ivec3 asked, ivec2 centres[4]) {
    return ivec4(0);
}
#endif
