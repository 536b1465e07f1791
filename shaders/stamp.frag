#version 330 core
// Lays a decal on the ground: see engine/passes/stamp.py.
//
// BITS and FLOAT: the pixels' type. NORMALS: the first three are a vector, which is made unit.
// ALPHA: the channel of opacity, if it weighs the ground's colours.
#include "fetch.glsl"
#include "quotient.glsl"
#include "lengths.glsl"

#from texsynth_gl.engine.passes.stamp import ALL_KEPT
const uint ALL = uint(ALL_KEPT);

uniform usampler2D ground;
uniform usampler2D kept;   // the ground's share in each channel, out of ALL
uniform usampler2D added;  // for whole numbers, times ALL
uniform ivec2 corner;      // the result's texel at texel 0 of those three

out uvec4 result;

void main() {
    ivec2 p = ivec2(gl_FragCoord.xy) - corner;
    uvec4 below = fetch(ground, p), share = fetch(kept, p), own = fetch(added, p);
#ifdef FLOAT
    vec4 values = uintBitsToFloat(below), weight = vec4(share) / ALL;
    result = floatBitsToUint(values * weight + uintBitsToFloat(own));
    const float UNIT = 1.0;
#else
    result = below * share + own + ALL / 2u >> 15;
    const int UNIT = (1 << BITS) - 1 << 14 >> BITS;
#endif
#ifdef ALPHA
    uint opacity = result[ALPHA];
#ifdef FLOAT
    float seen = weight.x * clamp(values[ALPHA], 0.0, 1.0);
    float total = seen + float(ALL - share.x) / ALL;
    uvec4 colour = floatBitsToUint((values * seen + uintBitsToFloat(own)) / total);
#else
    uint seen = share.x * below[ALPHA] / ((1u << BITS) - 1u), total = max(seen + ALL - share.x, 1u);
    uvec4 colour = (below * seen + own + total / 2u) / total;
#endif
    result = share.x < ALL ? colour : below;
    result[ALPHA] = opacity;
#endif
#ifdef NORMALS
    result = share.x < ALL ? lengthened(result, UNIT * 4096) : result;
#endif
}
