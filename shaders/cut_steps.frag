#version 330 core
// What each step of a cut costs, for four samples of cut_samples.frag to a fragment. A sample's word
// has ten bits for each step: down its right side, and along its foot to the right and to the left.
#include "fetch.glsl"

#from texsynth_gl.engine.passes.cut_steps import DEAREST, BESIDE, SHOWN

uniform isampler2D judged;
// The weights of: x, a border that no joint closes; y, a sliver; z, a joint that is torn lengthwise.
// w is for heaps: all that a step costs along the outline of a thing that is kept, and so lies on
// top. There the damage drops by 128 or more.
uniform ivec4 closing;

out uvec4 costs;

// Four steps at once: each member is what cut_samples.frag gives, for four samples.
struct Samples {
    ivec4 cost, first, second, off_centre;
};

Samples samples_from(ivec2 p) {
    ivec4 a = fetch(judged, p), b = fetch(judged, p + ivec2(1, 0));
    ivec4 c = fetch(judged, p + ivec2(2, 0)), d = fetch(judged, p + ivec2(3, 0));
    return Samples(
        ivec4(a.x, b.x, c.x, d.x), ivec4(a.y, b.y, c.y, d.y),
        ivec4(a.z, b.z, c.z, d.z), ivec4(a.w, b.w, c.w, d.w));
}

// Where the damage is the distance from a joint, a border is closed if the joint of one patch lies on
// its own side. The other's stone is then cut, and only a sliver is left if its joint comes next.
ivec4 open_by(ivec4 own, ivec4 beyond, ivec4 before, ivec4 after) {
    ivec4 sliver = min(4 * after, 255 - after) * ivec4(lessThan(after, before));
    ivec4 torn = max(255 - 16 * beyond, 0) * min(16 * after, 255) >> 8;
    return min(4 * own, 255) * closing.x + sliver * closing.y + torn * closing.z;
}

// Between samples that the first patch keeps and those that the second does. A slight pull to the
// middle keeps cells of much the same size.
uvec4 between(Samples s, Samples t, ivec4 off_centre) {
    ivec4 one = open_by(s.first, t.first, s.second, t.second);
    ivec4 cost = s.cost + t.cost + (min(one, open_by(t.second, s.second, t.first, s.first)) >> 4);
    ivec4 on_top = clamp(max(s.first - t.first, t.second - s.second) >> 7, 0, sign(closing.w));
    cost += (closing.w - cost) * on_top;
    cost = min(cost + (cost * off_centre >> 7) >> 4, DEAREST);
    // Where every place shows something unusable, least is shown by keeping to the middle.
    ivec4 shown = (SHOWN + min(off_centre >> 1, 11)) * (max(s.first, t.second) + 1 >> 8);
    return uvec4(max(max(cost, shown), BESIDE * (max(s.second, t.first) + 1 >> 8)));
}

void main() {
    ivec2 p = ivec2(gl_FragCoord.xy) * ivec2(4, 1);
    Samples here = samples_from(p), below = samples_from(p + ivec2(0, 1));
    costs = between(here, samples_from(p + ivec2(1, 0)), here.off_centre)
        | between(below, here, here.off_centre) << 10 | between(here, below, here.off_centre) << 20;
}
