#version 330 core
// The viewer's lit views: shades the four images of view_surface.frag as the metallic-roughness
// material of glTF 2.0 (its appendix B), under a sun and a sky. The sky's light is the split sum of
// Karis 2013, from the tables of sky.py. As there, n is the normal, v the direction to the eye,
// h the half vector and f0 the reflectance head-on; nl is n.l, and so on.
//
// UNLIT: shows `base` as it is. LANDSCAPE: fades the ground's edge into haze.
// CANVAS: transparent parts show chequers, not the background.
#include "view_screen.glsl"

uniform sampler2D base, shape, orm, glow;
uniform sampler2D sky;       // BANDS panoramas from smooth to rough, and then the diffuse one
uniform sampler2D response;  // by n.v and roughness: the factor on f0, and the term beside it
uniform vec3 sun, sunlight, background;

in vec2 place;  // the UV in the four images
in vec3 to_eye, tangent, outward;
out vec4 pixel;

const float PI = 3.14159265, DIELECTRIC = 0.04;
const float LEAST_ALPHA = 0.02;  // gives the sun a size, or a mirror would never show it
const float SHOULDER = 0.8;      // brighter light is eased towards white, and not clipped
const float SHARPER = -0.75;     // a mipmap bias; without it, slanted surfaces blur

// The UV of a direction in the sky's panorama.
vec2 on_panorama(vec3 direction) {
    // The sky turns with the sun. atan is undefined straight up, hence the nudge.
    vec2 turned = vec2(dot(direction.xy, sun.xy), direction.y * sun.x - direction.x * sun.y);
    return vec2(atan(turned.y, turned.x + 1e-7) / (2.0 * PI), acos(clamp(direction.z, -1.0, 1.0)) / PI);
}

// Reads one of the panoramas that are stacked in `sky`, without bleeding into the next.
vec3 sky_band(vec2 at, float band) {
    float margin = 0.5 * float(BANDS + 1) / float(textureSize(sky, 0).y);  // half a row
    float down = (band + clamp(at.y, margin, 1.0 - margin)) / float(BANDS + 1);
    return textureLod(sky, vec2(at.x, down), 0.0).rgb;
}

// The sun's light that is reflected to the eye: Lambert, and GGX with Smith's visibility.
vec3 from_sun(vec3 n, vec3 v, vec3 diffuse, vec3 f0, float roughness) {
    vec3 h = normalize(sun + v);
    float nl = max(dot(n, sun), 0.0), nv = max(dot(n, v), 1e-3), nh = max(dot(n, h), 0.0);
    float alpha = max(roughness * roughness, LEAST_ALPHA), a2 = alpha * alpha;
    float spread = nh * nh * (a2 - 1.0) + 1.0;
    float d = a2 / (PI * spread * spread);
    float vis = 0.5 / (nl * sqrt(a2 + (1.0 - a2) * nv * nv) + nv * sqrt(a2 + (1.0 - a2) * nl * nl));
    float grazing = pow(clamp(1.0 - dot(v, h), 0.0, 1.0), 5.0);
    vec3 specular = mix(f0, vec3(1.0), grazing) * d * vis;
    return sunlight * nl * (diffuse / PI * (1.0 - mix(DIELECTRIC, 1.0, grazing)) + specular);
}

// The sky's light that is reflected to the eye, blended between the two nearest roughnesses.
vec3 from_sky(vec3 n, vec3 v, vec3 diffuse, vec3 f0, float roughness) {
    vec2 split = textureLod(response, vec2(dot(n, v), roughness), 0.0).xy;
    // A rough surface's lobe leans from the mirror direction towards the normal.
    vec2 at = on_panorama(normalize(mix(reflect(-v, n), n, pow(roughness, 4.0))));
    float band = min(roughness, 0.999) * float(BANDS - 1);
    vec3 mirrored = mix(sky_band(at, floor(band)), sky_band(at, floor(band) + 1.0), fract(band));
    vec3 scattered = diffuse * (1.0 - DIELECTRIC * split.x - split.y);
    return mirrored * (f0 * split.x + split.y) + sky_band(on_panorama(n), float(BANDS)) * scattered;
}

// The light leaving this fragment, given its base colour. Both are linear.
vec3 lit(vec3 colour) {
    vec3 v = normalize(to_eye), up = normalize(outward), across = normalize(tangent);
    vec3 n = normalize(mat3(across, cross(up, across), up) * texture(shape, place, SHARPER).xyz);
    n = normalize(n + v * max(0.02 - dot(n, v), 0.0));  // a bump can't face away and be seen
    vec3 surface = texture(orm, place, SHARPER).rgb;
    vec3 diffuse = colour * (1.0 - surface.b), f0 = mix(vec3(DIELECTRIC), colour, surface.b);
    // Bumps on the solid's far side from the sun lie in its shadow.
    float sunny = smoothstep(-0.1, 0.1, dot(up, sun));
    vec3 light = sunny * from_sun(n, v, diffuse, f0, surface.g);
    light += surface.r * from_sky(n, v, diffuse, f0, surface.g);  // occlusion spares the sun
    light += to_linear(texture(glow, place, SHARPER).rgb);
    vec3 excess = max(light - SHOULDER, 0.0);
    return light - excess + (1.0 - SHOULDER) * excess / (excess + 1.0 - SHOULDER);
}

void main() {
    vec4 colour = texture(base, place, SHARPER);
#if !UNLIT
    colour.rgb = to_srgb(lit(to_linear(colour.rgb)));
#endif
#if LANDSCAPE
    colour.a *= 1.0 - smoothstep(0.72, 1.0, length(2.0 * place - 1.0));
#endif
#if CANVAS
    pixel = vec4(over_chequers(colour), 1.0);
#else
    pixel = vec4(mix(background, colour.rgb, colour.a), 1.0);
#endif
}
