// Reads a Panner's view of a map. The view holds unsigned integers, which the driver can't filter,
// so filtering is done here.
//
// A `format` describes the view's texels. It is a constant rather than a uniform, since a software
// rasteriser would run both sides of every branch on a uniform.
//   x: the number of channels, not counting an alpha channel that holds other data
//   y: the stored value of white, or 0 if the words are the bits of floats
//   z: the one channel to show, or -1 for all
//   w: 1 if the colours are linear, and must be encoded as sRGB for the screen
//
// ALIGNED: each texel is exactly one pixel of the canvas, so nothing needs filtering.

// One texel's stored values. Beyond the view's edge, the edge repeats.
vec4 fetch(usampler2D image, ivec4 format, ivec2 texel) {
    uvec4 words = texelFetch(image, clamp(texel, ivec2(0), textureSize(image, 0) - 1), 0);
    return format.y > 0 ? vec4(words) : uintBitsToFloat(words);
}

// This fragment's position in the view, in texels. `place`.xy is the position under the canvas's
// corner, and `place`.zw the texels for each pixel of the canvas.
vec2 texel_here(vec4 place) {
    return place.xy + gl_FragCoord.xy * place.zw;
}

// The stored channels, with white at 1. Bilinear; a `crispness` over 1 narrows the blend, so that
// magnified pixels show as squares.
vec4 filtered(usampler2D image, ivec4 format, vec2 at, float crispness) {
#if ALIGNED
    vec4 value = fetch(image, format, ivec2(at));
#else
    ivec2 texel = ivec2(floor(at - 0.5));
    vec2 share = clamp((at - vec2(texel) - 1.0) * crispness + 0.5, 0.0, 1.0);
    vec4 top = mix(fetch(image, format, texel), fetch(image, format, texel + ivec2(1, 0)), share.x);
    vec4 bottom = mix(
        fetch(image, format, texel + ivec2(0, 1)), fetch(image, format, texel + 1), share.x);
    vec4 value = mix(top, bottom, share.y);
#endif
    return value / float(max(format.y, 1));
}

// Stored channels as an sRGB colour with opacity. One channel is grey, and two are grey and alpha.
vec4 as_rgba(vec4 value, ivec4 format) {
    if (format.z >= 0) return vec4(vec3(value[max(format.z, 0)]), 1.0);
    vec4 colour = vec4(value.rgb, format.x > 3 ? value.a : 1.0);
    if (format.x < 3) colour = vec4(value.rrr, format.x > 1 ? value.g : 1.0);
    return format.w > 0 ? vec4(to_srgb(colour.rgb), colour.a) : colour;
}
