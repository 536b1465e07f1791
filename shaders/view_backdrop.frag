#version 330 core
// What shows until synthesis gets here: the canvas as it was, moved with the camera, and beyond
// that the exemplar, dimmed and plainly tiled. LIT: all four pictures of view_surface.

uniform sampler2D before, exemplar;
uniform vec4 before_place, exemplar_place;  // xy: at the canvas's corner; zw: for each pixel

layout(location = 0) out vec4 pixel;
#if LIT
uniform sampler2D shape_before, orm_before, glow_before;
layout(location = 1) out vec4 shape;
layout(location = 2) out vec4 orm;
layout(location = 3) out vec4 glow;
#endif

void main() {
    vec2 at = before_place.xy + gl_FragCoord.xy * before_place.zw;
    bool held = at == clamp(at, 0.0, 1.0);
    vec3 tiled = texture(exemplar, exemplar_place.xy + gl_FragCoord.xy * exemplar_place.zw).rgb;
    pixel = held ? textureLod(before, at, 0.0) : vec4(0.6 * tiled, 1.0);
#if LIT
    shape = held ? textureLod(shape_before, at, 0.0) : vec4(0.0, 0.0, 1.0, 0.5);
    orm = held ? textureLod(orm_before, at, 0.0) : vec4(1.0, 1.0, 0.0, 1.0);
    glow = held ? textureLod(glow_before, at, 0.0) : vec4(0.0);
#endif
}
