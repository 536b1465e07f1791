#version 330 core
// Tries patches for one cell of each group: quilting (Efros and Freeman 2001), in an order that
// keeps it local. A fragment tries four at random and keeps the cheapest, and place_settle.frag
// picks among the fragments of a cell. engine/passes/place.py has the twin.
#include "fetch.glsl"
#include "packing.glsl"
#include "quotient.glsl"
#include "hash.glsl"
#include "atlas.glsl"
#include "cells.glsl"
#include "constraints.glsl"

#from texsynth_gl.engine.passes.place import RING, R2, IN_PHASE, RIVAL_GAP, RIVAL_COST, RIVAL_EDGE

uniform usampler2D sites;    // what a patch holds: how much is unusable, centrality, landmarks, piece
uniform usampler2D borders;  // 16 bytes that describe a border: along ribbons above, across below
uniform int shift;           // from pixels to texels of both
uniform ivec4 room;          // the two sides of the area that patches come from
uniform ivec4 halves;        // from a cell's centre to its next ribbon, and to its next course
uniform ivec2 per_side;      // 65536 over a patch's width and height
uniform int first_onward;    // the first of RING whose patch a cell may carry on
// Those of RING that can have been placed, and of its first four: four bits each, with the top one set.
uniform uint ring;
uniform uint sides;
uniform uint salt;
// Costs, where unrelated patches differ by 4096 along one border.
uniform ivec4 repeats;    // a twin next door; a landmark again; the group's patch again; its piece
uniform ivec3 penalties;  // a patch carried on; the middle of a photo; all of it unusable
uniform int twin_reach;   // in 256ths of a patch
// The variation: the content of the four quarters of a patch, like `sites`, and of each cell.
uniform isampler2D quarters;
uniform isampler2D wanted_quarters;
uniform int steering;  // the cost of being one deviation off in all four
// For each cell, the patches that other variants of the tile have there, as words.
uniform isampler2D rivals;
uniform int rival_count;

out ivec4 best;  // the cost, the patch's centre as a word, and `chosen`'s w

// A neighbour's texel, or 0 if it is not placed. One that lies before the first cell never is.
ivec4 peer_at(ivec2 cell) {
    return fetch(chosen, cell) * int(min(cell.x, cell.y) >= 0 && turn > 0);
}

// What describes the border on one side of RING, for a patch centred on u.
uvec4 border_at(ivec2 u, int side) {
    int rows = textureSize(borders, 0).y / 2;
    ivec2 move = (side < 2 ? halves.xy : halves.zw) * (2 * (side & 1) - 1);
    return fetch(borders, (inside(u + move) >> shift) + ivec2(0, rows * (side >> 1)));
}

// A plain sum of squares favours bland patches, so a quarter of their own contrast is forgiven.
int mismatch(uvec4 own, uvec4 wanted) {
    ivec4 sum = ivec4(0);
    for (int bits = 0; bits < 32; bits += 8) {
        ivec4 a = ivec4(own << bits) >> 24, b = ivec4(wanted << bits) >> 24;
        sum += a * (3 * a - 8 * b);
    }
    return sum.x + sum.y + sum.z + sum.w >> 2;
}

// How far apart two patches lie in the atlas, in 256ths of a patch, the short way round.
ivec2 apart(ivec2 u, ivec2 v) {
    return abs(wrap_once(u - v + (period >> 1), period) - (period >> 1)) * per_side >> 8;
}

// The 256ths of one patch that the other has too.
int overlap(ivec2 u, ivec2 v) {
    ivec2 common_part = max(256 - apart(u, v), 0);
    return common_part.x * common_part.y >> 8;
}

void main() {
    ivec2 texel = ivec2(gl_FragCoord.xy), rank = rank_at(turn);
    ivec2 group = ivec2(quotient(texel.x, tries), quotient(texel.y, tries));
    ivec2 across = fetch(ribbons, ivec2(group.x, 2)).xy, along = fetch(courses, ivec2(group.y, 2)).xy;
    ivec2 first = ivec2(across.x, along.x), last = ivec2(across.y, along.y) - 1;
    ivec2 cell = first + min(rank, last);
    ivec4 centre = both(cell, 0);
    ivec2 corner = both(cell, 1).xy;
    ivec2 number = ivec2(fetch(ribbons, ivec2(cell.x, 1)).z, fetch(courses, ivec2(cell.y, 1)).z);
    int twist = fetch(courses, ivec2(cell.y, 3)).x, count = fetch(ribbons, ivec2(0, 3)).x;
    number.x += twist - (number.x + twist >= count ? count : 0);
    uint bits = hash_at(number, salt);
    texel -= group * tries;
    int start = 4 * (texel.y * tries + texel.x);

    // Draw the four tries. Under constraints, each is the one of several that meets them best.
    ivec3 asked = constraints_of(cell);
    ivec2 tried[4], drawn[4];
    ivec4 site[4], costs;
    for (int draw = 0; draw < (asked.y > 0 ? draws : 1); draw++) {
        for (int n = 0; n < 4; n++) {
            uint number = uint(start + n + 4 * tries * tries * draw);
            ivec2 share = ivec2(uvec2(bits, scramble(bits)) + R2 * number >> 17);
            ivec2 u = corner + (share.x * room.xy + share.y * room.zw >> 15);
            ivec4 peer = peer_at(cell + RING[n]);
            bool onward = start == 0 && n >= first_onward && peer.w >= PLACED;
            u = wrap_once(onward ? peer.xy + centre.xy : u, period);
#ifdef LATTICE
            ivec2 error = phase_error(u, centre.zw);
            if (!onward || max(abs(error.x), abs(error.y)) >= IN_PHASE) {
                u = snapped(u, error);
                u = snapped(u, phase_error(u, centre.zw));  // the drift is a little different there
            }
#endif
            drawn[n] = inside(u);
        }
        ivec4 missed = unmet(asked, drawn);
        for (int n = 0; n < 4; n++) {
            ivec4 held = ivec4(fetch(sites, drawn[n] >> shift));
            int cost = missed[n] + (held.x * penalties.z >> 8);
            if (draw == 0 || cost < costs[n]) {
                tried[n] = drawn[n], site[n] = held, costs[n] = cost;
            }
        }
    }

    // Each border should look as the neighbour's patch would go on.
    int landmarks = 0;
    for (uint rest = sides; rest != 0u; rest >>= 4) {
        int side = int(rest & 7u);
        ivec4 peer = peer_at(cell + RING[side]);
        bool counts = peer.w >= PLACED && (asked.z >> side & 1) != 0;
        uvec4 wanted = border_at(peer.xy + centre.xy, side);
        for (int n = 0; n < 4; n++) {
            costs[n] += counts ? mismatch(border_at(tried[n], side), wanted) : 0;
        }
    }
    // Two patches show the same wherever their sources overlap, and the copies lie as far apart as
    // their offsets differ. Over the last 0.3 of a patch of `twin_reach`, the cost fades to nothing.
    for (uint rest = ring; rest != 0u; rest >>= 4) {
        ivec4 peer = peer_at(cell + RING[rest & 7u]);
        ivec2 source = position_of(uint(peer.z)), onward = wrap_once(peer.xy + centre.xy, period);
        landmarks |= peer.w;
        for (int n = 0; n < 4; n++) {
            ivec2 gap = apart(tried[n], onward), near = clamp((twin_reach - gap) * 13 >> 2, 0, 256);
            int cost = (near.x * near.y >> 8) * overlap(tried[n], source) * (repeats.x >> 4) >> 12;
            cost += max(gap.x, gap.y) < 64 ? penalties.x : 0;
            costs[n] += peer.w >= PLACED ? cost : 0;
        }
    }
    // A group uses the exemplar evenly, which keeps rare things as common as they were.
    bool later = false;
    for (int earlier = 0; earlier < turn; earlier++) {
        ivec2 other = rank_at(earlier);
        bool exists = (other.x == 2 || other.x < last.x) && (other.y == 2 || other.y < last.y);
        ivec4 peer = fetch(chosen, first + min(other, last)) * int(exists);
        later = later || exists;
        for (int n = 0; n < 4; n++) {
            int cost = overlap(tried[n], position_of(uint(peer.z))) * repeats.z >> 8;
            costs[n] += exists ? cost + (site[n].w == (peer.w >> 8 & 255) ? repeats.w : 0) : 0;
        }
    }
    // A regular pattern offers few patches, and every variant would choose the same. But a repeat
    // is better than a patch that snapping has moved far over the photo's edge.
    for (int rival = 0; rival < rival_count; rival++) {
        ivec2 source = position_of(uint(fetch(rivals, cell)[rival]));
        for (int n = 0; n < 4; n++) {
            ivec2 gap = apart(tried[n], source);
            ivec2 clear = min(tried[n], size - tried[n]) * per_side + (sign(period) << 16) >> 8;
            costs[n] += max(gap.x, gap.y) < RIVAL_GAP ? RIVAL_COST : 0;
            costs[n] += min(clear.x, clear.y) < RIVAL_EDGE ? 2 * RIVAL_COST : 0;
        }
    }

    best = ivec4(1 << 30);
    ivec4 content = fetch(wanted_quarters, cell);
    for (int n = 0; n < 4; n++) {
        // A group's first choice is left to chance, or all groups would be alike.
        int cost = costs[n] + (later ? site[n].y * penalties.y >> 8 : 0);
        cost += (site[n].z & landmarks) != 0 ? repeats.y : 0;
        ivec4 off = fetch(quarters, tried[n] >> shift) - content;
        cost += (off.x * off.x + off.y * off.y + off.z * off.z + off.w * off.w >> 4) * steering >> 8;
        int held = site[n].z | site[n].w << 8 | PLACED;
        best = cost < best.x ? ivec4(cost, int(to_word(tried[n])), held, 0) : best;
    }
}
