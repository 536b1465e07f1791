// The candidates that continue a neighbour's patch (Ashikhmin 2001). Needs field.glsl.

// The order settles ties, so it is part of the result: p itself, direct neighbours, diagonal ones.
#from texsynth_gl.engine.passes.field import DELTA, HERE, WEST, EAST, NORTH, SOUTH, NW, NE, SW, SE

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
