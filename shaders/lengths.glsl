// Blending normals shortens them, so a blend is given the blend of its taps' lengths, which need
// not be 1. Needs quotient.glsl and BITS.

#ifdef FLOAT
#define Length float

float length_of(uvec4 normal) {
    return length(2.0 * uintBitsToFloat(normal.xyz) - 1.0);
}

// `total` is a sum of lengths whose weights add up to 4096.
uvec4 lengthened(uvec4 normal, float total) {
    float scale = total / 4096.0 / max(length_of(normal), total / 32768.0 + 1e-6);
    return uvec4(floatBitsToUint((uintBitsToFloat(normal.xyz) - 0.5) * scale + 0.5), normal.w);
}
#else
#define Length int

ivec3 vector_of(uvec4 normal) {
    return 2 * ivec3(normal.xyz) + 1 - (1 << BITS);
}

// A unit vector has about 2^14, whatever the depth. The float only finds the whole root.
int length_of(uvec4 normal) {
    ivec3 v = vector_of(normal) << 14 >> BITS;
    int square = v.x * v.x + v.y * v.y + v.z * v.z, root = int(sqrt(float(square)));
    return root + int((root + 1) * (root + 1) <= square) - int(root * root > square);
}

uvec4 lengthened(uvec4 normal, int total) {
    int own = length_of(normal), wanted = (total + 2048) >> 12;
    // What has all but cancelled has no direction to speak of, and grows at most eight times.
    int scale = own == wanted ? 4096 : quotient(wanted << 12, max(own, (wanted >> 3) + 1));
    ivec3 scaled = (vector_of(normal) * scale + (1 << 12 + BITS)) >> 13;
    return uvec4(clamp(scaled, 0, (1 << BITS) - 1), normal.w);
}
#endif
