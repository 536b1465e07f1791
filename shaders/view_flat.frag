#version 330 core
// The colours or one map, as they are. ALIGNED: each texel is exactly one pixel of the canvas.
#include "view_picture.glsl"

uniform usampler2D colours;
uniform vec4 colours_place;
uniform float crispness;

const vec2 colours_format = vec2(COLOURS_CHANNELS, COLOURS_WHITE);

out vec4 pixel;

void main() {
    vec2 at = texel_here(colours_place);
#if ALIGNED
    vec4 colour = as_rgba(fetch(colours, colours_format, ivec2(at)), colours_format);
#else
    vec4 colour = filtered(colours, colours_format, at, crispness);
#endif
    pixel = vec4(over_chequers(colour), 1.0);
}
