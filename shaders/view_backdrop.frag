#version 330 core
// What shows until synthesis gets here: the canvas as it was, moved with the camera, and beyond
// that the exemplar, dimmed and plainly tiled.

uniform sampler2D before, exemplar;
uniform vec4 before_place, exemplar_place;  // xy: at the canvas's corner; zw: for each pixel
uniform float alpha;

out vec4 pixel;

void main() {
    vec2 at = before_place.xy + gl_FragCoord.xy * before_place.zw;
    vec3 tiled = texture(exemplar, exemplar_place.xy + gl_FragCoord.xy * exemplar_place.zw).rgb;
    pixel = at == clamp(at, 0.0, 1.0) ? textureLod(before, at, 0.0) : vec4(0.6 * tiled, alpha);
}
