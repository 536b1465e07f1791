#version 330 core
// Magnification and colour look-up (Lefebvre and Hoppe 2005, section 5). Each sample near a pixel
// says which pixel of the image it would be in that sample's patch. Inside a patch all agree, and
// the pixel is copied; along a seam the answers are blended.
//
// It is drawn twice. The first draw copies, and leaves a far depth where there is a seam. The
// second, with SEAMS, blends, and the depth test keeps it to those pixels: a software rasteriser
// would run the body of an `if` everywhere.
//
// RUNS: a fragment makes four pixels, which lie side by side and between the same samples.
// SIDE: taps each way, 1 or 2. REGULAR: see taps.glsl. EVEN: the sheet has offsets.
// FLOAT: the image's words are float bits. BITS: its depth. ALPHA: its opacity channel, if any.
// NORMALS: its first three channels are a vector.
#from texsynth_gl.engine.pixels.taps import FULL_WEIGHT
#from texsynth_gl.engine.passes.magnify import WHOLE
const int TAPS = SIDE * SIDE;

#include "fetch.glsl"
#include "packing.glsl"
#include "quotient.glsl"
#include "taps.glsl"
#include "runs.glsl"
#include "weights.glsl"
#include "mixture.glsl"
#include "lengths.glsl"
#include "offsets.glsl"

uniform usampler2D sheet;
uniform ivec2 ratio;   // image pixels for each of the exemplar's, in 16.16 fixed point
uniform ivec2 size;    // of the image
uniform ivec2 period;  // its size where it tiles, or 0

out uvec4 texel;

// Where a sample's patch has the run's first pixel. A run may start before the image's edge.
ivec2 start_of(uint word, ivec2 offset) {
    ivec2 pixel = wrap_once((ratio * position_of(word) + offset) >> 16, period);
    return clamp(pixel, ivec2(1 - RUN, 0), size - 1);
}

ivec2 pixel_of(ivec2 start, int i) {
    int x = start.x + i;
    return ivec2(clamp(x >= period.x ? x - period.x : x, 0, size.x - 1), start.y);
}

// What the taps say of one pixel of the run.
uvec4 samples[TAPS];
ivec2 pixels[TAPS];
uvec4 colours[TAPS];
int saliences[TAPS], weights[TAPS];

// The offset between the taps of column x, times FULL_WEIGHT.
ivec4 offset_down(int x, ivec4 row) {
    ivec4 top = offsets_of(samples[x]), offset = FULL_WEIGHT * top;
    for (int y = 1; y < SIDE; y++) {
        offset += (offsets_of(samples[x + SIDE * y]) - top) * tap_of(row, y).weight;
    }
    return offset;
}

// One pixel, from what its taps say.
uvec4 look_up(ivec4 column, ivec4 row) {
    uint word = samples[0].x;
    ivec2 pixel = pixels[0];
    uvec4 colour = colours[0];
#ifdef SEAMS
    int nearest = nearest_of(column) + SIDE * nearest_of(row);
    for (int n = 1; n < TAPS; n++) {
        if (n == nearest) {
            word = samples[n].x, pixel = pixels[n], colour = colours[n];
        }
    }
    if ((word & SEAM) != 0u && weights[0] < WHOLE) {
        sharpen(weights, pixels, saliences, nearest);
        Mixture mixture = EMPTY;
        for (int n = 0; n < TAPS; n++) {
            add(mixture, colours[n], uint(weights[n]));
        }
        colour = mean(mixture, colour);
#ifdef NORMALS
        Length total = Length(0);
        for (int n = 0; n < TAPS; n++) {
            total += length_of(colours[n]) * Length(weights[n]);
        }
        colour = lengthened(colour, total);
#endif
    }
#endif
#ifdef EVEN
#ifdef SEAMS
    ivec4 offset = ivec4(0);
    for (int n = 0; n < TAPS; n++) {
        offset += offsets_of(samples[n]) * weights[n];
    }
#else
    // The same sum, down and then across, so that the pixels of a run share most of it.
    ivec4 left = offset_down(0, row), offset = FULL_WEIGHT * left;
    for (int x = 1; x < SIDE; x++) {
        offset += (offset_down(x, row) - left) * tap_of(column, x).weight;
    }
#endif
    colour = raised(colour, offset + WHOLE / 2 >> 12, pixel);
#endif
    return colour;
}

void main() {
    ivec2 first = ivec2(gl_FragCoord.xy) * ivec2(RUN, 1);
    ivec4 column = taps_at(0, first.x), row = taps_at(1, first.y);

    ivec2 starts[TAPS];
    uvec4 runs[TAPS];
    uint run_saliences[TAPS];
    bool seam = false;
    for (int n = 0; n < TAPS; n++) {
        Tap x = tap_of(column, n % SIDE), y = tap_of(row, n / SIDE);
        samples[n] = fetch(sheet, ivec2(x.index, y.index));
        starts[n] = start_of(samples[n].x, ivec2(x.offset, y.offset));
        runs[n] = run_from(starts[n]);
        run_saliences[n] = salience_from(pixel_of(starts[n], 0));
        seam = seam || starts[n] != starts[0];
#ifdef FLOAT
        seam = seam || (samples[n].x & SEAM) != 0u;  // even equal floats are rounded by mixing
#endif
    }
#ifndef SEAMS
    gl_FragDepth = seam ? 1.0 : 0.0;
#endif

    uvec4 result = uvec4(0);
    for (int i = 0; i < RUN; i++) {
        column = taps_at(0, first.x + i);
        for (int n = 0; n < TAPS; n++) {
            pixels[n] = pixel_of(starts[n], i);
            colours[n] = pop(runs[n]);
            saliences[n] = salience_at(pixels[n], pixel_of(starts[n], 0), run_saliences[n]);
            weights[n] = tap_of(column, n % SIDE).weight * tap_of(row, n / SIDE).weight;
        }
        push(result, look_up(column, row));
    }
    texel = to_texel(result);
}
