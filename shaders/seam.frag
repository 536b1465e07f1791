#version 330 core
// What each step of a cut costs near a border, for four samples to a fragment.
//
// Each border has a strip of WIDTH samples, and the strips run down side by side. With CROSSCUT
// they are the borders between the cells of each ribbon in turn, and else those between ribbons.
// A sample's word has ten bits for each step: down its right side, and along its foot either way.
#include "fetch.glsl"
#include "packing.glsl"
#include "ribbons.glsl"
#include "quotient.glsl"

const int UNLIKE = 1000;
const int DEAREST = 1000, UNUSABLE = 1015;

uniform usampler2D harm;  // three components of the look; 255 if unusable, or what a cut would break
uniform int shift;
uniform ivec2 size;
uniform ivec2 period;
uniform ivec4 weights;  // of the patches' difference; of length; of harm to either; to both
uniform ivec3 closing;  // of a border that no joint closes; of a sliver; of a joint torn lengthwise
uniform int winding;    // of each half sample off the border's winding line
uniform int first_row;  // the sample along the ribbons at the strips' top

out uvec4 costs;

ivec4 seen(ivec2 u) {
    u = wrap_once(u, period);
    ivec4 texel = ivec4(fetch(harm, u >> shift));
    return u == clamp(u, ivec2(0), size - 1) ? texel : ivec4(255);
}

// The cost of cutting beside a sample, and the harm to the first patch there and to the second.
ivec3 judged(ivec2 one, ivec2 other) {
    ivec4 a = seen(one), b = seen(other), d = a - b;
    ivec4 parts = ivec4(d.x * d.x + d.y * d.y + d.z * d.z, 16, max(a.w, b.w), min(a.w, b.w)) * weights;
    return ivec3(parts.x + parts.y + parts.z + parts.w >> 4, a.w, b.w);
}

// Where the harm is the distance from a joint, a border is closed if the joint of one patch lies on
// its own side. The other's stone is then cut, and only a sliver is left if its joint comes next.
int open_by(int own, int beyond, int before, int after) {
    int sliver = after < before ? min(4 * after, 255 - after) : 0;
    int torn = max(255 - 16 * beyond, 0) * min(16 * after, 255) >> 8;
    return min(4 * own, 255) * closing.x + sliver * closing.y + torn * closing.z;
}

// Between a sample that the first patch keeps and one that the second does.
int step_cost(ivec3 first, ivec3 second, int off_centre) {
    int one = open_by(first.y, second.y, first.z, second.z);
    int cost = first.x + second.x + (min(one, open_by(second.z, first.z, second.y, first.y)) >> 4);
    cost = min(cost + ((cost + max(cost - UNLIKE, 0) * winding) * off_centre >> 7) >> 4, DEAREST);
    ivec2 worst = max(first.yz, second.yz);
    return max(worst.x, worst.y) == 255 ? UNUSABLE : cost;
}

void main() {
    ivec2 texel = ivec2(gl_FragCoord.xy);
    int border = 4 * texel.x / WIDTH + 1, first = 4 * texel.x % WIDTH;
    ivec3 samples[10];
    for (int below = 0; below < 2; below++) {
#ifdef CROSSCUT
        int ribbon = quotient(texel.y, span), reach = swing.y + 1;
        int x = edge_of(across, ribbon) - swing.x - 1 + texel.y - ribbon * span + below;
        int y = edge_of(along, border) - reach + first;
        ivec2 column = fetch(across, ivec2(x, 0)).xy;
        ivec2 one = offset_of(ivec2(ribbon, border - 1)).xy, other = offset_of(ivec2(ribbon, border)).xy;
#else
        int x = edge_of(across, border) - swing.x - 1 + first;
        ivec4 row = fetch(along, ivec2(first_row + texel.y + below, 0));
#endif
        for (int n = 0; n < 5 - below; n++) {
#ifdef CROSSCUT
            ivec2 p = column + fetch(along, ivec2(y + n, 0)).xy;
#else
            ivec2 p = row.xy + fetch(across, ivec2(x + n, 0)).xy;
            ivec2 one = offset_of(cell_in(border - 1, x + n, row)).xy;
            ivec2 other = offset_of(cell_in(border, x + n, row)).xy;
#endif
            samples[5 * below + n] = judged(p + one, p + other);
        }
    }
#ifdef CROSSCUT
    int middle = swing.y, x = edge_of(across, quotient(texel.y, span)) - swing.x - 1;
    x += texel.y - quotient(texel.y, span) * span;
    ivec4 waves = fetch(along, ivec2(border, 1)) * fetch(across, ivec2(x, 2));
#else
    int middle = swing.x;
    ivec4 waves = fetch(across, ivec2(border, 1)) * fetch(along, ivec2(first_row + texel.y, 2));
#endif
    middle += (waves.y + waves.z + waves.w) * middle * sign(winding) >> 7;
    for (int n = 0; n < 4; n++) {
        // A slight pull to the middle keeps cells of much the same size.
        int off = 2 * abs(first + n - middle);
        int down = step_cost(samples[n], samples[n + 1], off);
        int right = step_cost(samples[n + 5], samples[n], off), left = step_cost(samples[n], samples[n + 5], off);
        costs[n] = uint(down | right << 10 | left << 20);
    }
}
