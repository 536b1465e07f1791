#version 330 core
// Takes away each thing that a seam has cut, and shows bare ground in its place. All samples of a
// thing look at the same probes on its outline, so they agree on whether it is whole.
#include "fetch.glsl"
#include "packing.glsl"

#from texsynth_gl.engine.passes.weed import PROBES, HALVED, ASTRAY

uniform usampler2D field;
uniform ivec2 corner;       // the field's sample at the result's first
uniform usampler2D spared;  // not 0 for a sample that must stay as it is
// In texels: the move to the thing's next probe, or HALVED; and a move to bare ground.
uniform isampler2D things;
uniform int shift;   // from pixels to those texels
uniform ivec2 size;  // of the atlas
uniform int level;   // samples lie 2^level pixels apart
uniform int reach;   // the samples that the field has to spare on each side

out uvec4 block;

uint word_at(ivec2 p) {
    uvec4 four = fetch(field, p >> 1);
    uvec2 row = (p.y & 1) == 0 ? four.xy : four.zw;
    return (p.x & 1) == 0 ? row.x : row.y;
}

ivec2 inside(ivec2 u) {
    return clamp(wrap_once(u, size), ivec2(0), size - 1);
}

// Whether the patch that shows u at p goes on as far as each probe.
bool is_whole(ivec2 p, ivec2 u, ivec2 link) {
    ivec2 first = ((u >> shift) + link << shift) + (1 << shift >> 1), probe = first;
    for (int n = 0; n < PROBES; n++) {
        ivec2 steps = clamp(probe - u + (1 << level >> 1) >> level, -reach, reach);
        ivec2 off = abs(position_of(word_at(p + steps)) - inside(u + (steps << level)));
        off = min(off, size - off);
        if (max(off.x, off.y) > ASTRAY << level) {
            return false;
        }
        probe += fetch(things, inside(probe) >> shift).xy << shift;
        if (probe == first) {
            break;
        }
    }
    return true;
}

void main() {
    for (int child = 0; child < 4; child++) {
        ivec2 p = 2 * ivec2(gl_FragCoord.xy) + ivec2(child & 1, child >> 1);
        uint word = word_at(corner + p);
        ivec2 u = position_of(word);
        ivec4 thing = fetch(things, u >> shift);
        bool stays = word != to_word(u) || fetch(spared, p).r != 0u
            || thing.x != HALVED && is_whole(corner + p, u, thing.xy);
        block[child] = stays ? word : to_word(inside(u + (thing.zw << shift)));
    }
}
