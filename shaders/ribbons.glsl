// Which patch a sample shows, as engine/layout/cutting.py tabulates it. Needs fetch.glsl.
//
// A sample is counted across the ribbons in x, and along them in y, however they lie in the output.

#from texsynth_gl.engine.passes.cut import EXEMPLAR

// In rows. 0: for each sample, its share of the position in the output, the cell before the nearest
// border, and how far past that border it lies. 1: the first sample of each cell, and three signs.
// 2: for each sample, the shear of placed patches, and three waves that a border adds with its signs.
uniform isampler2D across;
uniform isampler2D along;
uniform ivec2 swing;  // how many samples a cut may move from its border
uniform ivec2 sideways;  // a pixel across the ribbons, in the atlas
uniform int span;     // the samples of one crosscut
uniform isampler2D chosen;
uniform ivec2 first_cell;  // where cell 0, 0 lies in `chosen`
uniform isampler2D homes;  // for each cell that stays as in plain tiling, its offset and 1
uniform isampler2D crosscuts;

int edge_of(isampler2D axis, int border) {
    return fetch(axis, ivec2(border, 1)).x;
}

// xy: a cell's offset from the output to the atlas; z: 1 if that is plain tiling; w: its exemplar.
ivec4 offset_of(ivec2 cell, int y) {
    ivec4 home = fetch(homes, cell), placed = fetch(chosen, first_cell + cell);
    ivec2 shear = sideways * fetch(along, ivec2(y, 2)).x;
    return home.z != 0 ? home : ivec4(placed.xy + shear, 0, placed.w >> 8 & EXEMPLAR);
}

// The cell of a ribbon that has the sample in column x, and in the row that `along` gave.
// WHOLE_PLANKS end straight across, where `chosen` says.
ivec2 cell_in(int ribbon, int x, ivec4 row) {
#ifdef WHOLE_PLANKS
    int place = fetch(chosen, first_cell + ivec2(ribbon, row.z + 1)).z;
#else
    int part = ribbon * span + x - edge_of(across, ribbon) + swing.x + 1;
    int place = fetch(crosscuts, ivec2(row.z, part)).x;
#endif
    return ivec2(ribbon, row.z + int(row.w + swing.y >= place));
}
