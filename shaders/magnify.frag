#version 330 core
// Magnification and colour look-up (Lefebvre and Hoppe 2005, section 5). Each sample near a pixel
// says which pixel of the image it would be in that sample's patch. Inside a patch all agree, and
// the pixel is copied untouched; along a seam the 3×3 answers are blended.
//
// FLOAT: the image's words are float bits. BITS: its depth. ALPHA: its alpha channel, if any.
#include "packing.glsl"

uniform usampler2D sheet;
uniform usampler2D image;
uniform ivec2 ratio;   // image pixels for each of the exemplar's, in 16.16 fixed point
uniform ivec2 size;    // of the image
uniform ivec2 period;  // its size where it tiles, or 0

// For each column and row of the output. x: the first of three samples (16 bits) and the outer
// two's weights out of 64 (8 bits each). yzw: the offset from each sample, in fixed point.
uniform isampler2D columns;
uniform isampler2D rows;

out uvec4 colour;

// The nine taps, two bits each from the lowest up: x runs 1, 0, 2 for each y of 1, 0, 2.
const int TAP_X = 0x21861, TAP_Y = 0x2A015;

uvec4 look_up(uint word, ivec2 offset) {
    ivec2 pixel = wrap_once((ratio * position_of(word) + offset) >> 16, period);
    return texelFetch(image, clamp(pixel, ivec2(0), size - 1), 0);
}

// Of tap -1, 0 or 1 along one axis.
uint weight_of(ivec4 taps, int side) {
    int before = taps.x >> 16 & 255, after = taps.x >> 24;
    return uint(side < 0 ? before : side > 0 ? after : 64 - before - after);
}

int offset_of(ivec4 taps, int side) {
    return side < 0 ? taps.y : side > 0 ? taps.w : taps.z;
}

#ifdef FLOAT
#define Sum vec4

Sum weighted(uvec4 texel, uint weight) {
    vec4 value = uintBitsToFloat(texel);
#ifdef ALPHA
    float alpha = value[ALPHA];
    value *= alpha;
    value[ALPHA] = alpha;
#endif
    return value * (float(weight) / 4096.0);
}

uvec4 mean(Sum sum, uvec4 nearest) {
#ifdef ALPHA
    float alpha = sum[ALPHA];
    sum = alpha > 0.0 ? sum / alpha : uintBitsToFloat(nearest);
    sum[ALPHA] = alpha;
#endif
    return floatBitsToUint(sum);
}
#else
#define Sum uvec4

#ifdef ALPHA
uint opacity = 0u;  // colour hidden under transparent pixels must not bleed out

Sum weighted(uvec4 texel, uint weight) {
    // Scaled down, rounding up, so that the sum of 16-bit colours still fits.
    uint share = (weight * texel[ALPHA] + (1u << (BITS - 3)) - 1u) >> (BITS - 3);
    opacity += share;
    Sum sum = texel * share;
    sum[ALPHA] = texel[ALPHA] * weight;
    return sum;
}

uvec4 mean(Sum sum, uvec4 nearest) {
    uvec4 result = opacity > 0u ? (sum + opacity / 2u) / max(opacity, 1u) : nearest;
    result[ALPHA] = (sum[ALPHA] + 2048u) >> 12;
    return result;
}
#else
Sum weighted(uvec4 texel, uint weight) {
    return texel * weight;
}

uvec4 mean(Sum sum, uvec4 nearest) {
    return (sum + 2048u) >> 12;
}
#endif
#endif

void main() {
    ivec4 column = texelFetch(columns, ivec2(gl_FragCoord.x, 0), 0);
    ivec4 row = texelFetch(rows, ivec2(gl_FragCoord.y, 0), 0);
    ivec2 centre = (ivec2(column.x, row.x) & 0xFFFF) + 1;
    bool feathered = (column.x | row.x) >> 16 != 0;

    // The nearest sample comes first, and is the last unless it lies on a seam. This is one loop
    // because a software rasteriser runs the body of an `if` whether it applies or not.
    Sum sum = Sum(0);
    uvec4 nearest = uvec4(0);
    bool blend = false;
    int tap = 0;
    do {
        ivec2 side = (ivec2(TAP_X, TAP_Y) >> 2 * tap & 3) - 1;
        uint word = texelFetch(sheet, centre + side, 0).r;
        uvec4 texel = look_up(word, ivec2(offset_of(column, side.x), offset_of(row, side.y)));
        sum += weighted(texel, weight_of(column, side.x) * weight_of(row, side.y));
        if (tap == 0) {
            nearest = texel;
            blend = feathered && (word & SEAM) != 0u;
        }
    } while (blend && ++tap < 9);
    colour = blend ? mean(sum, nearest) : nearest;
}
