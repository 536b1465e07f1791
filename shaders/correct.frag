#version 330 core
// One correction subpass (Lefebvre and Hoppe 2005, sections 3.1 and 3.3): one sample of each block
// takes the candidate that looks most like its surroundings. The other three are copied.
//
// It is drawn twice, like magnify.frag: first without SEAMS, to copy and mark.
#include "fetch.glsl"
#include "packing.glsl"
#include "quotient.glsl"
#include "hash.glsl"
#include "field.glsl"
#include "neighbours.glsl"
#include "match.glsl"

#from texsynth_gl.engine.passes.correct import CONTENT

uniform ivec2 quadrant;     // the sample of each block that is corrected
uniform int direct_weight;  // in sixteenths, for each of a corner's two direct neighbours
uniform int mends;          // 0 to leave the seams as they are
uniform int penalty;        // the paper's kappa, in sixteenths: added to the cost of a jump
uniform isampler2D jumps;   // the move from each texel to a similar one far away

out uvec4 block;

// The state of this fragment's search.
Neighbourhood wanted;
uint forbidden;
ivec2 best;
int least;

void consider(ivec2 u, uvec4 descriptor, int kappa) {
    int cost = distance_between(wanted, descriptor);
    cost += (cost * kappa >> 4) + guide_cost(u) + ((descriptor.x & forbidden) != 0u ? NEVER : 0);
    best = cost < least ? u : best;
    least = min(cost, least);
}

void consider_jump(ivec2 u) {
    u = inside(u);
    consider(u, descriptor_at(u), penalty);
}

ivec2 jump_from(ivec2 u) {
    return u + fetch(jumps, u >> shift).xy;
}

ivec4 blend(ivec4 diagonal, ivec4 horizontal, ivec4 vertical) {
    return (diagonal * (16 - 2 * direct_weight) + (horizontal + vertical) * direct_weight + 8) >> 4;
}

// The neighbourhood to match. Each corner is what the three neighbours on that side expect there.
Neighbourhood surroundings(uvec4 seen[9]) {
    Neighbourhood d = unpack(uvec4(seen[NW].x, seen[NE].y, seen[SW].z, seen[SE].w));
    Neighbourhood h = unpack(uvec4(seen[WEST].x, seen[EAST].y, seen[WEST].z, seen[EAST].w));
    Neighbourhood v = unpack(uvec4(seen[NORTH].xy, seen[SOUTH].zw));
    return Neighbourhood(
        blend(d.a, h.a, v.a), blend(d.b, h.b, v.b), blend(d.c, h.c, v.c), blend(d.d, h.d, v.d));
}

uniform isampler2D moves;  // a row of random moves for each step, each reaching half as far
uniform int steps;
uniform uint salt;

// The coherent random walk: each step starts from the best place so far.
void walk(ivec2 p) {
    uint bits = hash_at(canvas_index(p), salt);
    int taken = 0;
    do {
        consider_jump(best + fetch(moves, ivec2(bits >> 22, taken)).xy);
        bits = bits * 747796405u + 2891336453u;
    } while (++taken < steps);
    // If chance found no way out of a forbidden area, the analysis knows one.
    if (least >= NEVER) {
        consider_jump(jump_from(best));
    }
}

// k-coherence with k = 2 (Tong et al. 2002). The diagonal neighbours' jumps add nothing measurable.
void jump(ivec2 continued[9]) {
    for (int i = HERE; i <= SOUTH; i++) {
        consider_jump(jump_from(continued[i]));
    }
}

// A sketch's labels are far away, where only the walk finds them. The rest stays as it was.
void search(ivec2 p, ivec2 continued[9]) {
#if defined(WALK)
    walk(p);
#elif defined(SKETCHED)
    if (is_aimed()) {
        walk(p);
    } else {
        jump(continued);
    }
#else
    jump(continued);
#endif
}

void main() {
    ivec2 p = 2 * ivec2(gl_FragCoord.xy) + quadrant;
    uvec3 words[3] = samples_around(p);
    uint word = words[1][1];
    forbidden = (word & EXEMPT) != 0u ? 0u : FORBIDDEN_BIT;
    aim(p);

    ivec2 continued[9];
    uvec4 seen[9];
    bool seam = gather(p, words, continued);
    for (int i = 0; i < 9; i++) {
        continued[i] = clamp(continued[i], ivec2(0), size - 1);
        seen[i] = descriptor_at(continued[i]);
    }

    // Inside a patch the neighbourhood is the exemplar's own, and nothing could match it better.
    bool misplaced = (seen[HERE].x & forbidden) != 0u || guide_cost(continued[HERE]) > CONTENT;
    bool marked = (seam && mends != 0 || misplaced) && (word & PINNED) == 0u;
#ifdef SEAMS
    wanted = surroundings(seen);
    best = continued[HERE];
    least = 2 * NEVER;
    for (int i = 0; i < 9; i++) {
        consider(continued[i], seen[i], 0);
    }
    search(p, continued);
    words[1][1] = marked ? to_word(best) | (word & EXEMPT) : word;
#else
    gl_FragDepth = marked ? 1.0 : 0.0;
#endif
    block = block_among(words, quadrant);
}
