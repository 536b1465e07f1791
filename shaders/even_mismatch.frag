#version 330 core
// How much the map's values rise across a seam, to the right of each sample and below it: see
// engine/passes/even_mismatch.py. It is drawn twice, like magnify.frag: first without SEAMS,
// to mark the seams.
//
// FLOAT: the image's words are float bits. ALPHA: its opacity channel. LABELS: it is guided.
#include "fetch.glsl"
#include "packing.glsl"
#include "quotient.glsl"
#include "field.glsl"

#from texsynth_gl.engine.passes.even_mismatch import PROBES, OTHER_LABEL
#from texsynth_gl.engine.pixels.taps import SHARPEST

uniform usampler2D sheet;
uniform ivec2 corner;  // the sheet's texel at texel 0 of the result
uniform usampler2D image;
uniform ivec2 ratio;       // its pixels for each of the exemplar's, in 16.16 fixed point
uniform ivec2 image_size;
uniform int channels;      // those that are evened
uniform vec2 scale;        // from a sum over the probes to an offset; the middle of the image's range
uniform usampler2D outline;
uniform usampler2D labels;
uniform int shift;         // from pixels to texels of those two
uniform int sharpness;

out uvec4 rises;  // four signed halves for the rise to the right, and four for the rise down

// Whether a sample lies on a seam that is to be evened. A photo's own pixels are pinned.
bool counts(uint word) {
    return (word & (SEAM | PINNED)) == SEAM;
}

ivec4 table_at(usampler2D table, ivec2 u) {
    return ivec4(fetch(table, clamp(wrap_once(u, period), ivec2(0), size - 1) >> shift));
}

#ifdef FLOAT
#define Values vec4
#define to_values uintBitsToFloat
#else
#define Values ivec4
#define to_values ivec4
#endif

Values probed(ivec2 middle, ivec2 move) {
    return to_values(fetch(image, wrap_once(middle + move, image_size * sign(period))));
}

// `before` and `after` are where the two patches have the middle of their border.
ivec4 rise_between(ivec2 before, ivec2 after, int axis) {
    ivec2 one = clamp(before, ivec2(-spacing), size + spacing - 1) * ratio >> 16;
    ivec2 other = clamp(after, ivec2(-spacing), size + spacing - 1) * ratio >> 16;
    Values sum = Values(0);
    for (int n = 0; n < 8; n++) {
        ivec2 move = (axis == 0 ? PROBES[n] : PROBES[n].yx) * spacing * ratio >> 20;
        Values a = probed(one, move), b = probed(other, move);
#ifdef ALPHA
        // Colour that is hidden under transparent pixels must not bleed out.
        sum += float(min(a[ALPHA], b[ALPHA])) > scale.y ? b - a : Values(0);
#else
        sum += b - a;
#endif
    }
    ivec4 rise = ivec4(roundEven(vec4(sum) * scale.x)) * ivec4(lessThan(ivec4(0, 1, 2, 3), ivec4(channels)));
#ifdef LABELS
    ivec4 gaps = abs(table_at(labels, before) - table_at(labels, after));
    rise *= int(gaps.x + gaps.y + gaps.z + gaps.w < OTHER_LABEL);
#endif
    // On an outline a step is natural, and evening it would bleed one thing's colour into the next.
    int edge = max(table_at(outline, before).x, table_at(outline, after).x);
    return rise * (256 - quotient(edge * sharpness, SHARPEST)) >> 8;
}

void main() {
    ivec2 p = ivec2(gl_FragCoord.xy);
    ivec2 gaps = spacing + (end_step - spacing) * ivec2(equal(canvas_index(p) + 1, repeat));
    uint word = fetch(sheet, corner + p).r;
    bool marked = false;
    rises = uvec4(0);
    for (int axis = 0; axis < 2; axis++) {
        ivec2 way = ivec2(1 - axis, axis), gap = gaps * way;
        uint next = fetch(sheet, corner + p + way).r;
        bool cut = counts(word) && counts(next) && position_of(word) + gap != position_of(next);
        marked = marked || cut;
#ifdef SEAMS
        ivec4 rise = rise_between(position_of(word) + (gap >> 1), position_of(next) - gap + (gap >> 1), axis);
        uvec2 halves = cut ? uvec2(rise.xz & 0xFFFF | rise.yw << 16) : uvec2(0);
        rises = axis == 0 ? halves.xyxy : uvec4(rises.xy, halves);
#endif
    }
#ifndef SEAMS
    gl_FragDepth = marked ? 1.0 : 0.0;
#endif
}
