#version 330 core
// Fills the viewer's canvas until synthesis catches up: with the previous picture, moved with the
// camera, and beyond that picture's edge with the exemplar, dimmed and plainly tiled.
//
// LIT: the target is the four images of view_surface.frag, rather than one of colours.

uniform sampler2D before, exemplar;
// Where to read each: xy is the UV under the canvas's corner, zw the UV step for each pixel.
uniform vec4 before_place, exemplar_place;

layout(location = 0) out vec4 pixel;
#if LIT
uniform sampler2D shape_before, orm_before, glow_before;
layout(location = 1) out vec4 shape;
layout(location = 2) out vec4 orm;
layout(location = 3) out vec4 glow;
#endif

void main() {
    vec2 at = before_place.xy + gl_FragCoord.xy * before_place.zw;
    bool in_previous = at == clamp(at, 0.0, 1.0);
    vec3 tiled = texture(exemplar, exemplar_place.xy + gl_FragCoord.xy * exemplar_place.zw).rgb;
    pixel = in_previous ? textureLod(before, at, 0.0) : vec4(0.6 * tiled, 1.0);
#if LIT
    shape = in_previous ? textureLod(shape_before, at, 0.0) : vec4(0.0, 0.0, 1.0, 0.5);
    orm = in_previous ? textureLod(orm_before, at, 0.0) : vec4(1.0, 1.0, 0.0, 1.0);
    glow = in_previous ? textureLod(glow_before, at, 0.0) : vec4(0.0);
#endif
}
