#version 330 core
// Gathers a material's maps, however they are packed, into the four images that view_solid.frag
// lights. Each map has a sampler, a place and a NAME_FORMAT, as view_picture.glsl explains.
// x runs right, y up the picture and z out of it, as in glTF.
//
// A map that the material lacks has no format defined.
// GLOSS: the `roughness` sampler holds gloss, which is 1 - roughness.
// SLOPES: the normals are computed from the heights.
// LAND: the colour comes from the height, as in an atlas of the world.
// NORMAL_X: the channel that holds a normal's x. NORMAL_HAS_Z: z is stored, and needn't be rebuilt.
#include "view_screen.glsl"
#include "view_picture.glsl"

uniform usampler2D colours, normals, heights, roughness, metallic, ao, opacity, emission;
uniform vec4 colours_place, normals_place, heights_place, roughness_place, metallic_place;
uniform vec4 ao_place, opacity_place, emission_place;
uniform vec2 steepness;  // a factor on the slopes of the normals; negative where green points down
uniform float depth;     // the height of white over black, in texels of the heights

layout(location = 0) out vec4 base;   // sRGB and opacity
layout(location = 1) out vec4 shape;  // normal and height
layout(location = 2) out vec4 orm;    // occlusion, roughness, metallic
layout(location = 3) out vec4 glow;   // sRGB

const vec4 CLAY = vec4(0.7, 0.7, 0.7, 1.0);  // for a material that has no colours

vec4 read(usampler2D image, ivec4 format, vec4 place) {
    return as_rgba(filtered(image, format, texel_here(place), 1.0), format);
}

#ifdef HEIGHTS_FORMAT
// The height at an offset in texels. A colour picture's brightness stands in for its height.
float height_at(vec2 offset) {
    return dot(read(heights, HEIGHTS_FORMAT, heights_place + vec4(offset, 0.0, 0.0)).rgb,
               vec3(0.25, 0.5, 0.25));
}
#endif

// Grass below, rock on heights and steep slopes, snow on the peaks. `flatness` is the normal's z.
vec3 land(float height, float flatness) {
    vec3 colour = mix(vec3(0.27, 0.42, 0.24), vec3(0.52, 0.54, 0.32), smoothstep(0.1, 0.45, height));
    float bare = max(smoothstep(0.4, 0.65, height), 0.8 - 0.8 * smoothstep(0.45, 0.75, flatness));
    colour = mix(colour, vec3(0.52, 0.46, 0.41), bare);
    return mix(colour, vec3(0.94, 0.95, 0.98), smoothstep(0.68, 0.8, height));
}

void main() {
    base = CLAY;
    shape = vec4(0.0, 0.0, 1.0, 0.5);
    orm = vec4(1.0, 1.0, 0.0, 1.0);
    glow = vec4(0.0);
#ifdef HEIGHTS_FORMAT
    shape.w = height_at(vec2(0.0));
#endif
#if SLOPES
    vec2 slope = vec2(shape.w - height_at(vec2(1.0, 0.0)), height_at(vec2(0.0, 1.0)) - shape.w);
    shape.xyz = normalize(vec3(slope * depth, 1.0));
#endif
#ifdef NORMALS_FORMAT
    vec4 stored = 2.0 * filtered(normals, NORMALS_FORMAT, texel_here(normals_place), 1.0) - 1.0;
    vec2 lean = vec2(stored[NORMAL_X], stored.y);
    float upright = NORMAL_HAS_Z > 0 ? stored.z : sqrt(max(1.0 - dot(lean, lean), 0.0));
    // The floor keeps a black or flat-lying texel from normalising to nothing.
    shape.xyz = normalize(vec3(lean * steepness, max(upright, 0.01)));
#endif
#if LAND
    base.rgb = land(shape.w, shape.z);
#endif
#ifdef COLOURS_FORMAT
    base = read(colours, COLOURS_FORMAT, colours_place);
#endif
#ifdef OPACITY_FORMAT
    base.a = read(opacity, OPACITY_FORMAT, opacity_place).r;
#endif
#ifdef AO_FORMAT
    orm.r = read(ao, AO_FORMAT, ao_place).r;
#endif
#ifdef ROUGHNESS_FORMAT
    orm.g = abs(float(GLOSS) - read(roughness, ROUGHNESS_FORMAT, roughness_place).r);
#endif
#ifdef METALLIC_FORMAT
    orm.b = read(metallic, METALLIC_FORMAT, metallic_place).r;
#endif
#ifdef EMISSION_FORMAT
    glow = read(emission, EMISSION_FORMAT, emission_place);
#endif
}
