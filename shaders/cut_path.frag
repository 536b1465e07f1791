#version 330 core
// Where the cheapest cut down a strip of cut_steps.frag's costs crosses one row.
//
// The cut may run sideways as far as it likes, so it can go round things. Dynamic programming from
// both ends meets at the row, and no path need be traced back. Ties go to the left, so all rows
// agree on one path.
#include "fetch.glsl"

#from texsynth_gl.engine.passes.cut import NEVER
#from texsynth_gl.engine.passes.cut_steps import DEAREST

uniform usampler2D costs;
// For each row of the result: a row of the strip, the two ends of its stretch, and the first of two
// rows of `waypoints` that the cut must pass through there, or -1.
uniform isampler2D stretches;
uniform isampler2D waypoints;
uniform int last;  // the last place for a cut; place n lies between samples n and n + 1

out ivec4 place;

uint steps[WIDTH];

void read_row(int strip, int row) {
    for (int n = 0; n < WIDTH; n += 4) {
        uvec4 four = fetch(costs, ivec2((strip * WIDTH + n) / 4, row));
        steps[n] = four.x, steps[n + 1] = four.y, steps[n + 2] = four.z, steps[n + 3] = four.w;
    }
}

// The cost of one of sample n's three steps. What lies above DEAREST counts 1024 times.
int cost_of(int n, int bits) {
    int cost = int(steps[n] >> bits & 1023u);
    return cost + (max(cost - DEAREST, 0) << 10);
}

void main() {
    ivec2 texel = ivec2(gl_FragCoord.xy);
    ivec4 stretch = fetch(stretches, ivec2(texel.y, 0));
    int sums[WIDTH - 1], from_top[WIDTH - 1];
    for (int n = 0; n < WIDTH - 1; n++) {
        sums[n] = 0;
    }
    // A loop that the compiler can't unroll, which would double its work.
    for (int end = 0; end <= min(last + 1, 1); end++) {
        int through = fetch(waypoints, ivec2(texel.x, stretch.w + end)).x;
        for (int n = 0; n < WIDTH - 1; n++) {
            from_top[n] = sums[n];
            sums[n] = (stretch.w < 0 || n == through) && n <= last ? 0 : NEVER;
        }
        // From the top, a row's step down comes before its steps sideways. From the foot, after.
        for (int row = stretch[1 + end] - end; row != stretch.x - end; row += 1 - 2 * end) {
            read_row(texel.x, row);
            for (int n = 0; n < WIDTH - 1; n++) {
                sums[n] += cost_of(n, 0) * (1 - end);
            }
            for (int n = 1; n < WIDTH - 1; n++) {
                sums[n] = n <= last ? min(sums[n], sums[n - 1] + cost_of(n, 10 + 10 * end)) : NEVER;
            }
            for (int n = WIDTH - 2; n > 0; n--) {
                sums[n - 1] = min(sums[n - 1], sums[n] + cost_of(n, 20 - 10 * end));
            }
            for (int n = 0; n < WIDTH - 1; n++) {
                sums[n] += cost_of(n, 0) * end;
            }
        }
    }
    int least = 4 * NEVER;
    place = ivec4(0);
    for (int n = 0; n < WIDTH - 1; n++) {
        place = from_top[n] + sums[n] < least ? ivec4(n) : place;
        least = min(from_top[n] + sums[n], least);
    }
}
