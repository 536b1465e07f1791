// Adding the offsets of an evened sheet to the pixels of a map. Needs packing.glsl and BITS.
//
// A value moves at most half way to a limit of its range, so peaks keep their shape where clipping
// would leave plateaus. It moves away from a limit by at most `offset_limit` times its distance
// from it, so black joints, and the empty parts of a mask, stay as they are.

uniform int offset_limit;

#ifdef FLOAT
uniform vec2 limits;  // the range of values, which a full offset spans

uvec4 raised(uvec4 texel, ivec4 offset, ivec2 pixel) {
    vec4 value = uintBitsToFloat(texel), rise = vec4(offset) * ((limits.y - limits.x) / float(FULL_SCALE));
    vec4 below = max(value - limits.x, 0.0), above = max(limits.y - value, 0.0);
    vec4 least = min(below / 2.0, offset_limit * above), most = min(above / 2.0, offset_limit * below);
    return floatBitsToUint(value + clamp(rise, -least, most));
}
#else
uvec4 raised(uvec4 texel, ivec4 offset, ivec2 pixel) {
    const int WHITE = (1 << BITS) - 1;
    // Plain rounding would draw the offsets' contour lines into an 8-bit height. These steps
    // (the R2 sequence) spread the fractions evenly over any few pixels.
    int dither = pixel.x * 24736 + pixel.y * 18673 & 0x7FFF;
    ivec4 below = ivec4(texel), above = WHITE - below, rise = (offset * WHITE + dither) >> 15;
    ivec4 least = min(below >> 1, offset_limit * above), most = min(above >> 1, offset_limit * below);
    return uvec4(below + clamp(rise, -least, most));
}
#endif
