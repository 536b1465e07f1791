// Reading a Panner's view, which holds unsigned integers and so can't be filtered by the driver.

// `format`: x is the number of channels, y the value of white, or 0 where words are float bits.
// It is a constant, since a software rasteriser would run every branch on a uniform.
vec4 fetch(usampler2D image, vec2 format, ivec2 texel) {
    uvec4 words = texelFetch(image, clamp(texel, ivec2(0), textureSize(image, 0) - 1), 0);
    return format.y > 0.0 ? vec4(words) : uintBitsToFloat(words);
}

vec4 as_rgba(vec4 value, vec2 format) {
    value /= max(format.y, 1.0);
    if (format.x < 2.5) return vec4(value.rrr, format.x > 1.5 ? value.g : 1.0);
    return vec4(value.rgb, format.x > 3.5 ? value.a : 1.0);
}

// `place`: xy is the texel under the canvas's corner, zw the texels for each pixel of the canvas.
vec2 texel_here(vec4 place) {
    return place.xy + gl_FragCoord.xy * place.zw;
}

// Bilinear. A `crispness` over 1 narrows the blend, so that magnified pixels show as squares.
vec4 filtered(usampler2D image, vec2 format, vec2 at, float crispness) {
    ivec2 texel = ivec2(floor(at - 0.5));
    vec2 share = clamp((at - vec2(texel) - 1.0) * crispness + 0.5, 0.0, 1.0);
    vec4 top = mix(fetch(image, format, texel), fetch(image, format, texel + ivec2(1, 0)), share.x);
    vec4 bottom = mix(
        fetch(image, format, texel + ivec2(0, 1)), fetch(image, format, texel + 1), share.x);
    return as_rgba(mix(top, bottom, share.y), format);
}

vec3 over_chequers(vec4 colour) {
    ivec2 square = ivec2(gl_FragCoord.xy) >> 3;
    return mix(vec3(((square.x ^ square.y) & 1) == 0 ? 0.25 : 0.32), colour.rgb, colour.a);
}
