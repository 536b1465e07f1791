#version 330 core
// Magnification and colour look-up (Lefebvre and Hoppe 2005, section 5). Each sample near a pixel
// says which pixel of the image it would be in that sample's patch. Inside a patch all agree, and
// the pixel is copied untouched; along a seam the 3×3 answers are blended.
//
// FLOAT: the image's words are float bits. BITS: its depth. ALPHA: its alpha channel, if any.
#include "words.glsl"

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

uvec4 look_up(uint word, ivec2 offset) {
    ivec2 pixel = wrap_once((ratio * position_of(word) + offset) >> 16, period);
    return texelFetch(image, clamp(pixel, ivec2(0), size - 1), 0);
}

uvec3 weights_of(int bits) {
    uint before = uint(bits >> 16 & 255), after = uint(bits >> 24);
    return uvec3(before, 64u - before - after, after);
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
    ivec2 corner = ivec2(column.x, row.x) & 0xFFFF;
    uint nearest = texelFetch(sheet, corner + 1, 0).r;
    colour = look_up(nearest, ivec2(column.z, row.z));

    // A loop in place of `if`: a software rasteriser runs both sides of a branch, but skips a loop.
    bool feathered = (column.x | row.x) >> 16 != 0;
    for (int runs = int(feathered && (nearest & SEAM) != 0u); runs > 0; runs--) {
        uvec3 across = weights_of(column.x), down = weights_of(row.x);
        Sum sum = Sum(0);
        for (int j = 0; j < 3; j++) {
            for (int i = 0; i < 3; i++) {
                uint word = texelFetch(sheet, corner + ivec2(i, j), 0).r;
                sum += weighted(look_up(word, ivec2(column[1 + i], row[1 + j])), across[i] * down[j]);
            }
        }
        colour = mean(sum, colour);
    }
}
