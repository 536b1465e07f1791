// What a guide, or a photo's own pixels, ask of a cell's patch. Needs fetch.glsl and atlas.glsl.

#ifdef CONSTRAINED
#from texsynth_gl.engine.passes.place import ROW

// A list, ROW texels to a row. First, for each cell: where its constraints start, how many it has,
// and a bit for each side whose neighbour matters. Then, for each constraint: its move from the
// cell's centre, four wanted bytes, and twice its weight in sixteenths, plus 1 if it is for labels.
uniform isampler2D constraints;
uniform usampler2D offers;  // the atlas's look, and below it its labels
uniform ivec2 offered;      // the shift from pixels to those texels, and the first row of labels
uniform int cells_across;
uniform int draws;

ivec4 listed(int index) {
    return fetch(constraints, ivec2(uint(index) % uint(ROW), uint(index) / uint(ROW)));
}

ivec3 constraints_of(ivec2 cell) {
    return listed(cell.y * cells_across + cell.x).xyz;
}

// The cost of the constraints that each of four patches fails to meet.
ivec4 unmet(ivec3 asked, ivec2 centres[4]) {
    ivec4 costs = ivec4(0);
    for (int index = asked.x; index < asked.x + asked.y; index++) {
        ivec4 rule = listed(index), wanted = rule.zzzz >> ivec4(0, 8, 16, 24) & 255;
        for (int n = 0; n < 4; n++) {
            ivec2 texel = inside(centres[n] + rule.xy) >> offered.x;
            ivec4 gap = ivec4(fetch(offers, texel + ivec2(0, offered.y * (rule.w & 1)))) - wanted;
            costs[n] += (gap.x * gap.x + gap.y * gap.y + gap.z * gap.z + gap.w * gap.w) * (rule.w >> 1) >> 4;
        }
    }
    return costs;
}
#else
const int draws = 1;

ivec3 constraints_of(ivec2 cell) {
    return ivec3(0, 0, 15);
}

ivec4 unmet(ivec3 asked, ivec2 centres[4]) {
    return ivec4(0);
}
#endif
