#version 330 core
// The colours under a distant light. x runs right, y down and z towards the eye.
//
// NORMALS: `shape` is a normal map and not heights. LAND: colour by height, as a map does.
// TERRAIN: the height goes to alpha, for view_terrain.vert.
#include "view_picture.glsl"

uniform usampler2D colours, shape;
uniform vec4 colours_place, shape_place;
uniform vec3 light;
uniform float depth;  // of white over black, in texels; for normals, a factor on their slopes
uniform float green;  // 1 where a normal map's green points down, -1 where up

const vec2 colours_format = vec2(COLOURS_CHANNELS, COLOURS_WHITE);
const vec2 shape_format = vec2(SHAPE_CHANNELS, SHAPE_WHITE);

out vec4 pixel;

float height_at(vec2 at) {
    return dot(filtered(shape, shape_format, at, 1.0).rgb, vec3(0.25, 0.5, 0.25));
}

vec3 land(float height, float flatness) {
    vec3 colour = mix(vec3(0.27, 0.42, 0.24), vec3(0.52, 0.54, 0.32), smoothstep(0.1, 0.45, height));
    float bare = max(smoothstep(0.4, 0.65, height), 0.8 - 0.8 * smoothstep(0.45, 0.75, flatness));
    colour = mix(colour, vec3(0.52, 0.46, 0.41), bare);
    return mix(colour, vec3(0.94, 0.95, 0.98), smoothstep(0.68, 0.8, height));
}

void main() {
    vec2 at = texel_here(shape_place);
#if NORMALS
    float height = 0.0;
    vec3 normal = 2.0 * filtered(shape, shape_format, at, 1.0).rgb - 1.0;
    // The floor keeps a black or flat-lying texel from normalising to nothing.
    normal = normalize(vec3(normal.xy * vec2(1.0, green) * depth, max(normal.z, 0.01)));
#else
    float height = height_at(at);
    vec2 slope = vec2(height_at(at + vec2(1, 0)), height_at(at + vec2(0, 1))) - height;
    vec3 normal = normalize(vec3(-slope * depth, 1.0));
#endif

#if LAND
    vec3 colour = land(height, normal.z);
#else
    vec3 colour = over_chequers(filtered(colours, colours_format, texel_here(colours_place), 1.0));
#endif
    // The sky lights what the sun misses. Level ground keeps its own colour.
    colour *= 0.3 + 0.2 * normal.z + 0.5 * max(dot(normal, light), 0.0) / light.z;
#if TERRAIN
    pixel = vec4(colour, height);
#else
    pixel = vec4(colour, 1.0);
#endif
}
