#version 330 core
// The viewer's flat views: draws the colours, one map or one channel, unlit.
// COLOURS_FORMAT, the place and the crispness are explained in view_picture.glsl.
#include "view_screen.glsl"
#include "view_picture.glsl"

uniform usampler2D colours;
uniform vec4 colours_place;
uniform float crispness;

out vec4 pixel;

void main() {
    vec4 value = filtered(colours, COLOURS_FORMAT, texel_here(colours_place), crispness);
    pixel = vec4(over_chequers(as_rgba(value, COLOURS_FORMAT)), 1.0);
}
