// A weighted mean of texels, whose weights add up to 4096. With ALPHA, colour is weighted by opacity
// too: what is hidden under transparent pixels must not bleed out. Needs BITS.

#ifdef FLOAT
struct Mixture {
    vec4 sum;
};
const Mixture EMPTY = Mixture(vec4(0));

void add(inout Mixture mixture, uvec4 texel, uint weight) {
    vec4 value = uintBitsToFloat(texel);
#ifdef ALPHA
    float alpha = value[ALPHA];
    value *= alpha;
    value[ALPHA] = alpha;
#endif
    mixture.sum += value * (float(weight) / 4096.0);
}

uvec4 mean(Mixture mixture, uvec4 nearest) {
    vec4 sum = mixture.sum;
#ifdef ALPHA
    float alpha = sum[ALPHA];
    sum = alpha > 0.0 ? sum / alpha : uintBitsToFloat(nearest);
    sum[ALPHA] = alpha;
#endif
    return floatBitsToUint(sum);
}
#else
struct Mixture {
    uvec4 sum;
    uint opacity;
};
const Mixture EMPTY = Mixture(uvec4(0), 0u);

void add(inout Mixture mixture, uvec4 texel, uint weight) {
    uvec4 part = texel * weight;
#ifdef ALPHA
    // Scaled down, rounding up, so that the sum of 16-bit colours still fits.
    uint alpha = part[ALPHA], share = (alpha + (1u << (BITS - 3)) - 1u) >> (BITS - 3);
    mixture.opacity += share;
    part = texel * share;
    part[ALPHA] = alpha;
#endif
    mixture.sum += part;
}

uvec4 mean(Mixture mixture, uvec4 nearest) {
    uvec4 result = (mixture.sum + 2048u) >> 12;
#ifdef ALPHA
    uint alpha = result[ALPHA], opacity = mixture.opacity;
    result = opacity > 0u ? (mixture.sum + opacity / 2u) / max(opacity, 1u) : nearest;
    result[ALPHA] = alpha;
#endif
    return result;
}
#endif
