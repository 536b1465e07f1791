#version 330 core
// Magnification and colour look-up (Lefebvre and Hoppe 2005, section 5). Each sample near a pixel
// says which pixel of the image it would be in that sample's patch. Inside a patch all agree, and
// the pixel is copied; along a seam the answers are blended.
//
// It is drawn twice. The first draw copies, and leaves a far depth where there is a seam. The
// second, with SEAMS, blends, and the depth test keeps it to those pixels: a software rasteriser
// would run the body of an `if` everywhere.
//
// SIDE: taps each way, 2 or 3. CRISP: their weights are sharpened. EVEN: the sheet has offsets.
// FLOAT: the image's words are float bits. BITS: its depth. ALPHA: its opacity channel, if any.
#ifndef SIDE
#define SIDE 2
#endif
#ifndef BITS
#define BITS 8
#endif
const int TAPS = SIDE * SIDE;

#include "packing.glsl"
#include "weights.glsl"
#include "mixture.glsl"
#include "even.glsl"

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

struct Tap {
    int index, weight, offset;
};

// Tap n of a column or row: the nearest sample first, then those beside it that have a weight.
Tap tap_of(ivec4 taps, int n) {
    int first = taps.x & 0xFFFF, before = taps.x >> 16 & 255, after = taps.x >> 24;
    bool back = n == 1 && (SIDE == 3 || before > 0);
    if (n == 0) {
        return Tap(first + 1, 64 - before - after, taps.z);
    }
    return Tap(back ? first : first + 2, back ? before : after, back ? taps.y : taps.w);
}

ivec2 pixel_of(uint word, ivec2 offset) {
    ivec2 pixel = wrap_once((ratio * position_of(word) + offset) >> 16, period);
    return clamp(pixel, ivec2(0), size - 1);
}

void main() {
    ivec4 column = texelFetch(columns, ivec2(gl_FragCoord.x, 0), 0);
    ivec4 row = texelFetch(rows, ivec2(gl_FragCoord.y, 0), 0);

    uvec4 samples[TAPS];
    ivec2 pixels[TAPS];
    int weights[TAPS];
    for (int n = 0; n < TAPS; n++) {
        Tap x = tap_of(column, n % SIDE), y = tap_of(row, n / SIDE);
        samples[n] = texelFetch(sheet, ivec2(x.index, y.index), 0);
        pixels[n] = pixel_of(samples[n].x, ivec2(x.offset, y.offset));
        weights[n] = x.weight * y.weight;
    }

    colour = texelFetch(image, pixels[0], 0);
#ifdef SEAMS
#ifdef CRISP
    sharpen(weights, pixels);
#endif
    Mixture mixture = EMPTY;
    for (int n = 0; n < TAPS; n++) {
        add(mixture, texelFetch(image, pixels[n], 0), uint(weights[n]));
    }
    colour = mean(mixture, colour);
#else
    bool seam = (samples[0].x & SEAM) != 0u && weights[0] < WHOLE;
#ifdef EVEN
    // All the taps are read anyway, and half of the pixels that are marked turn out to agree.
    bool differ = false;
    for (int n = 1; n < TAPS; n++) {
        differ = differ || pixels[n] != pixels[0];
    }
    seam = seam && differ;
#endif
    gl_FragDepth = seam ? 1.0 : 0.0;
#endif

#ifdef EVEN
    ivec4 offset = ivec4(WHOLE / 2);
    for (int n = 0; n < TAPS; n++) {
        offset += offsets_of(samples[n]) * weights[n];
    }
    colour = raised(colour, offset >> 12, pixels[0]);
#endif
}
