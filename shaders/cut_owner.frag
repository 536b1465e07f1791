#version 330 core
// The coarsest level before correction: each sample goes to the patch on its side of the cuts.
#include "fetch.glsl"
#include "packing.glsl"
#include "quotient.glsl"
#include "atlas.glsl"
#include "ribbons.glsl"

#from texsynth_gl.engine.passes.cut import SKETCHED

// For each column and row of samples: its share of the place among the ribbons, and of the phase.
uniform isampler2D columns;
uniform isampler2D rows;
uniform isampler2D cuts;
uniform int first_row;  // the sample along the ribbons at the top of `cuts`
uniform int bend;       // in 4096ths of a turn
uniform int easing;     // the 256ths of it that are given up for each sample away from the crosscuts

// A control that isn't in use is a single texel that changes nothing.
uniform isampler2D jitter;
uniform usampler2D freedom;
uniform int shift;
uniform usampler2D pins;    // SKETCHED for a sample that is taken from the sketch
uniform usampler2D sketch;  // the blocks of another layout, which follows painted labels
uniform ivec2 sketch_corner;

out uvec4 block;

void main() {
    block = fetch(sketch, ivec2(gl_FragCoord.xy) + sketch_corner);
    for (int child = 0; child < 4; child++) {
        ivec2 p = 2 * ivec2(gl_FragCoord.xy) + ivec2(child & 1, child >> 1);
        ivec3 place = fetch(columns, ivec2(p.x, 0)).xyz + fetch(rows, ivec2(p.y, 0)).xyz;
        ivec4 column = fetch(across, ivec2(place.x, 0)), row = fetch(along, ivec2(place.y, 0));
        int cut = fetch(cuts, ivec2(column.z, place.y - first_row)).x;
        ivec4 offset = offset_of(cell_in(column.z + int(column.w + swing.x >= cut), place.x, row), place.y);
        ivec2 u = column.xy + row.xy + offset.xy;
#ifdef LATTICE
        // Courses differ in height, so a patch in line at its centre is a pixel or two out at its
        // edges, where a long joint would step.
        int error = clamp(phase_error(u, place.zz).x, -bend, bend);
        int share = clamp(256 - easing * (abs(row.w) - swing.y), 0, 256) * (1 - offset.z);
        u = snapped(u, ivec2(error * share >> 8, 0));
#endif
        int free = int(fetch(freedom, modulo_size(u) >> shift).r);
        u += fetch(jitter, p).xy * (free + (free >> 7)) + 128 >> 8;
        uint pin = fetch(pins, p).r;
        uint word = pinned(to_word(modulo_size(u)), pin);
        block[child] = pin == uint(SKETCHED) ? block[child] : word;
    }
}
