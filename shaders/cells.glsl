// The grid of cells, as engine/layout/placing.py tabulates it. Needs fetch.glsl.

#from texsynth_gl.engine.passes.place import PLACED

// A texel for each ribbon or course, in four rows:
// 0. its share of a cell's centre in the output, and of the phases there
// 1. its share of the corner of the room that patches come from, its number, its group and rank
// 2. by group: the first of its cells, and how many it has
// 3. what a course adds to its ribbons' numbers; how many ribbons a tile has
uniform isampler2D ribbons;
uniform isampler2D courses;

// For each cell. xy: the offset from the output to its patch; z: the patch's centre, as a word;
// w: a byte of landmarks, a byte for its piece of the atlas, and PLACED.
uniform isampler2D chosen;
uniform int turn;   // which of a group's nine cells is placed now
uniform int tries;  // fragments along each side of a cell's square

// RANKS of place.py: the inner four cells of a group, then the last column, then the last row.
ivec2 rank_at(int n) {
    return n < 4 ? ivec2(n & 1, n >> 1) : n < 6 ? ivec2(2, n - 4) : ivec2(n - 6, 2);
}

// The sum of the ribbon's share and the course's, in one row of their tables.
ivec4 both(ivec2 cell, int row) {
    return fetch(ribbons, ivec2(cell.x, row)) + fetch(courses, ivec2(cell.y, row));
}
