// The coherent candidates S[p + Δ] - hΔ (Ashikhmin 2001). Needs field.glsl.

// The order settles ties, so it is part of the result: p itself, direct neighbours, diagonal ones.
const int HERE = 0, WEST = 1, EAST = 2, NORTH = 3, SOUTH = 4, NW = 5, NE = 6, SW = 7, SE = 8;
const ivec2 DELTA[9] = ivec2[9](
    ivec2(0, 0), ivec2(-1, 0), ivec2(1, 0), ivec2(0, -1), ivec2(0, 1),
    ivec2(-1, -1), ivec2(1, -1), ivec2(-1, 1), ivec2(1, 1));

// Where each neighbour's patch would have p point. Returns whether they differ.
bool gather(ivec2 p, uvec3 words[3], out ivec2 continued[9]) {
    ivec2 index = canvas_index(p);
    ivec2 back = spacing + (end_step - spacing) * ivec2(equal(index, ivec2(0)));
    ivec2 forth = spacing + (end_step - spacing) * ivec2(equal(index + 1, repeat));
    bool seam = false;
    for (int i = 0; i < 9; i++) {
        ivec2 gap = min(DELTA[i], 0) * back + max(DELTA[i], 0) * forth;
        continued[i] = wrap_once(position_of(words[DELTA[i].y + 1][DELTA[i].x + 1]) - gap, period);
        seam = seam || continued[i] != continued[HERE];
    }
    return seam;
}
