// The cost of a candidate. A descriptor has a word for each of its four diagonal neighbours: four
// principal components of the colours there, a byte each. Needs field.glsl.

#from texsynth_gl.engine.passes.correct import FORBIDDEN_BIT, NEVER

uniform usampler2D descriptors;
uniform int shift;  // from pixels to texels of this level's tables

// A row for each component, a column for each corner.
struct Neighbourhood {
    ivec4 a, b, c, d;
};

Neighbourhood unpack(uvec4 words) {
    return Neighbourhood(
        ivec4(words & 255u), ivec4(words >> 8 & 255u), ivec4(words >> 16 & 255u), ivec4(words >> 24));
}

int distance_between(Neighbourhood wanted, uvec4 words) {
    Neighbourhood found = unpack(words);
    ivec4 a = wanted.a - found.a, b = wanted.b - found.b;
    ivec4 c = wanted.c - found.c, d = wanted.d - found.d;
    ivec4 sum = a * a + b * b + c * c + d * d;
    return sum.x + sum.y + sum.z + sum.w;
}

ivec2 inside(ivec2 u) {
    return clamp(wrap_once(u, period), ivec2(0), size - 1);
}

uvec4 descriptor_at(ivec2 u) {
    return fetch(descriptors, u >> shift);
}

#ifdef GUIDED
uniform usampler2D guide;   // like the descriptors, of the exemplar's labels
uniform usampler2D target;  // the output's labels, at the corners between samples
uniform int guide_weight;   // in sixteenths

Neighbourhood wanted_guide;

// Loads the wanted labels at the four corners of sample p.
void aim(ivec2 p) {
    wanted_guide = unpack(uvec4(
        fetch(target, p).r, fetch(target, p + ivec2(1, 0)).r,
        fetch(target, p + ivec2(0, 1)).r, fetch(target, p + ivec2(1, 1)).r));
}

bool is_aimed() {
    return wanted_guide.a != ivec4(0);
}

// Not squared: a slightly wrong shade of a gradient matters, an outline a pixel off hardly does.
int guide_cost(ivec2 u) {
    Neighbourhood found = unpack(fetch(guide, u >> shift));
    ivec4 sum = abs(wanted_guide.a - found.a) + abs(wanted_guide.b - found.b)
        + abs(wanted_guide.c - found.c) + abs(wanted_guide.d - found.d);
#ifdef SKETCHED
    sum *= sign(wanted_guide.a);  // a corner that isn't painted is 0, and asks for nothing
#endif
    return (sum.x + sum.y + sum.z + sum.w) * guide_weight >> 4;
}
#else
void aim(ivec2 p) {}

bool is_aimed() {
    return false;
}

int guide_cost(ivec2 u) {
    return 0;
}
#endif
