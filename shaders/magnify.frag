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
#include "taps.glsl"
#include "weights.glsl"
#include "mixture.glsl"
#include "even.glsl"

uniform usampler2D sheet;
uniform usampler2D image;
uniform ivec2 ratio;   // image pixels for each of the exemplar's, in 16.16 fixed point
uniform ivec2 size;    // of the image
uniform ivec2 period;  // its size where it tiles, or 0

out uvec4 colour;

ivec2 pixel_of(uint word, ivec2 offset) {
    ivec2 pixel = wrap_once((ratio * position_of(word) + offset) >> 16, period);
    return clamp(pixel, ivec2(0), size - 1);
}

void main() {
    ivec4 column = taps_at(0), row = taps_at(1);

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
