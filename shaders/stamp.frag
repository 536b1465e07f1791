#version 330 core
// Lays a decal on the ground: see synthesis/composite/decals.py.
//
// BITS and FLOAT: the pixels' type. NORMALS: the first three are a vector, which is made unit.
#include "fetch.glsl"
#include "quotient.glsl"
#include "lengths.glsl"

const uint ALL = 32768u;

uniform usampler2D ground;
uniform usampler2D kept;   // the ground's share in each channel, out of ALL
uniform usampler2D added;  // for whole numbers, times ALL
uniform ivec2 corner;      // the result's texel at their 0

out uvec4 result;

void main() {
    ivec2 p = ivec2(gl_FragCoord.xy) - corner;
    uvec4 below = fetch(ground, p), share = fetch(kept, p), own = fetch(added, p);
#ifdef FLOAT
    result = floatBitsToUint(uintBitsToFloat(below) * (vec4(share) / ALL) + uintBitsToFloat(own));
    const float UNIT = 1.0;
#else
    result = below * share + own + ALL / 2u >> 15;
    const int UNIT = (1 << BITS) - 1 << 14 >> BITS;
#endif
#ifdef NORMALS
    result = share.x < ALL ? lengthened(result, UNIT * 4096) : result;
#endif
}
