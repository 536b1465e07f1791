// Sharpening the taps' weights at a seam: `claims` in engine/pixels/taps.py gives the reasons.
// Needs quotient.glsl, TAPS and WHOLE.

uniform usampler2D salience;   // a word holds the bytes of its texel and of the next three
uniform ivec2 salience_scale;  // from pixels of the image to its texels, in 16.16 fixed point
uniform int sharpness;         // a claim 4 / sharpness short of the best gets nothing; -1: any does

// A run's salience is fetched once, at its first pixel. The others count along from there.
uint salience_from(ivec2 first) {
    return fetch(salience, first * salience_scale >> 16).r;
}

int salience_at(ivec2 pixel, ivec2 first, uint word) {
    int along = (pixel.x * salience_scale.x >> 16) - (first.x * salience_scale.x >> 16);
    along += along < 0 ? textureSize(salience, 0).x : 0;
    return int(word >> 8 * along & 255u);
}

void sharpen(inout int weights[TAPS], ivec2 pixels[TAPS], int saliences[TAPS], int nearest) {
    // Taps that look at the same pixel of the image belong to one patch, and pool their weights.
    int claims[TAPS];
    int lead = 0;
    for (int n = 0; n < TAPS; n++) {
        int pooled = 0;
        for (int m = 0; m < TAPS; m++) {
            pooled += pixels[m] == pixels[n] ? weights[m] : 0;
        }
        claims[n] = pooled * (saliences[n] + 1);
        // A tie goes to the nearest tap, then to the one beside it.
        lead = max(claims[n] << 4 | 15 - (n ^ nearest), lead);
    }
    int best = lead >> 4, winner = (15 - (lead & 15)) ^ nearest;

    int total = 0;
    for (int n = 0; n < TAPS; n++) {
        weights[n] *= max(4 * best - (best - claims[n]) * max(sharpness, 0), 0) >> 4;
        total += weights[n];
    }

    // What rounding leaves over goes to the winner, so one patch alone is copied exactly.
    int unit = (total + WHOLE - 1) >> 12, rest = WHOLE;
    for (int n = 0; n < TAPS; n++) {
        weights[n] = sharpness < 0 ? 0 : quotient(weights[n], unit);
        rest -= weights[n];
    }
    for (int n = 0; n < TAPS; n++) {
        weights[n] += n == winner ? rest : 0;
    }
}
