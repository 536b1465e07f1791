#version 330 core
// What the two patches show at each sample near a border, which cut_steps.frag turns into costs.
//
// Each border has a strip of `width` samples, and the strips run down side by side. With CROSSCUT
// they are the borders between the cells of each ribbon in turn, and else those between ribbons.
#include "fetch.glsl"
#include "packing.glsl"
#include "quotient.glsl"
#include "atlas.glsl"
#include "ribbons.glsl"

// Three components of the look, and what a cut there would break: 255 if the texel is unusable.
uniform usampler2D damage;
uniform int shift;      // from pixels to those texels
uniform ivec4 weights;  // of the patches' difference; of length; of damage to just one; to both
uniform int winding;    // how hard a cut between two exemplars is drawn to a winding line
uniform int width;
uniform int first_row;  // the sample along the ribbons at the strips' top

// The cost of cutting beside it; the damage to the first patch, and to the second; the 128ths that
// are added to its cost for lying off the border's line.
out ivec4 judged;

ivec4 seen(ivec2 u) {
    u = wrap_once(u, period);
    ivec4 texel = ivec4(fetch(damage, u >> shift));
    return u == clamp(u, ivec2(0), size - 1) ? texel : ivec4(255);
}

void main() {
    ivec2 texel = ivec2(gl_FragCoord.xy);
    int border = quotient(texel.x, width) + 1, place = texel.x - (border - 1) * width;
#ifdef CROSSCUT
    int ribbon = quotient(texel.y, span), middle = swing.y;
    int x = edge_of(across, ribbon) - swing.x - 1 + texel.y - ribbon * span;
    int y = edge_of(along, border) - middle - 1 + place;
    ivec2 one = ivec2(ribbon, border - 1), other = ivec2(ribbon, border);
    ivec4 waves = fetch(along, ivec2(border, 1)) * fetch(across, ivec2(x, 2));
    ivec4 row = fetch(along, ivec2(y, 0));
#else
    int middle = swing.x, x = edge_of(across, border) - middle - 1 + place, y = first_row + texel.y;
    ivec4 row = fetch(along, ivec2(y, 0));
    ivec2 one = cell_in(border - 1, x, row), other = cell_in(border, x, row);
    ivec4 waves = fetch(across, ivec2(border, 1)) * fetch(along, ivec2(y, 2));
#endif
    ivec4 first = offset_of(one, y), second = offset_of(other, y);
    int winds = first.w != second.w ? winding : 0;
    middle += clamp(waves.y + waves.z + waves.w, -128, 128) * middle * sign(winds) >> 7;
    ivec2 p = fetch(across, ivec2(x, 0)).xy + row.xy;
    ivec4 a = seen(p + first.xy), b = seen(p + second.xy), d = a - b;
    ivec4 parts = ivec4(d.x * d.x + d.y * d.y + d.z * d.z, 16, abs(d.w), min(a.w, b.w)) * weights;
    judged = ivec4(parts.x + parts.y + parts.z + parts.w >> 4, a.w, b.w, (2 + winds) * abs(place - middle));
}
