// Who has the say at a pixel on a seam; synthesis/pixels/weights.py gives the reasons. Needs TAPS.

const int WHOLE = 1 << 12;

uniform usampler2D salience;
uniform ivec2 salience_scale;  // from pixels of the image to its texels, in 16.16 fixed point
uniform int sharpness;         // a claim 4 / sharpness short of the best gets nothing; -1: any does

void sharpen(inout int weights[TAPS], ivec2 pixels[TAPS]) {
    // Taps that look at the same pixel of the image belong to one patch, and pool their weights.
    int claims[TAPS];
    int best = 0, winner = 0;
    for (int n = 0; n < TAPS; n++) {
        int pooled = 0;
        for (int m = 0; m < TAPS; m++) {
            pooled += pixels[m] == pixels[n] ? weights[m] : 0;
        }
        claims[n] = pooled * (int(texelFetch(salience, pixels[n] * salience_scale >> 16, 0).r) + 1);
        winner = claims[n] > best ? n : winner;
        best = max(claims[n], best);
    }

    int unit = (1 << 30) / best, total = 0;
    for (int n = 0; n < TAPS; n++) {
        int shortfall = (best * unit >> 22) - (claims[n] * unit >> 22);
        weights[n] = weights[n] * max(256 - (shortfall * max(sharpness, 0) >> 2), 0) >> 4;
        total += weights[n];
    }

    // What rounding leaves over goes to the winner, so one patch alone is copied exactly.
    int scale = sharpness < 0 ? 0 : (1 << 30) / total, rest = WHOLE;
    for (int n = 0; n < TAPS; n++) {
        weights[n] = weights[n] * scale >> 18;
        rest -= weights[n];
    }
    for (int n = 0; n < TAPS; n++) {
        weights[n] += n == winner ? rest : 0;
    }
}
