// The last steps to the screen, for the viewer's shaders: the sRGB curve, and transparency.

vec3 to_srgb(vec3 light) {
    light = clamp(light, 0.0, 1.0);
    return mix(12.92 * light, 1.055 * pow(light, vec3(1.0 / 2.4)) - 0.055, step(0.0031308, light));
}

vec3 to_linear(vec3 colour) {
    return mix(colour / 12.92, pow((colour + 0.055) / 1.055, vec3(2.4)), step(0.04045, colour));
}

// Lays a colour over grey squares of 8 pixels, which show where it is transparent.
vec3 over_chequers(vec4 colour) {
    ivec2 square = ivec2(gl_FragCoord.xy) >> 3;
    return mix(vec3(((square.x ^ square.y) & 1) == 0 ? 0.25 : 0.32), colour.rgb, colour.a);
}
