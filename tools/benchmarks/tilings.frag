// Follows an export's texsynth.glsl, and draws its maps in one of three ways.
//
// WAY: PLAIN, HEX or OURS. REPEATS: how often the exemplar fits in a period. THREE: sums colour,
// normal and orm, so that none is optimised away. GROUND: in perspective, under a sky.
// OUTPUTS: the names of the export's maps.
#define PLAIN 0
#define HEX 1
#define OURS 2

uniform sampler2D plain_color, plain_normal, plain_orm;

in vec3 ray;
out vec4 fragment;

vec2 hash(vec2 corner) {
    vec3 mixed = fract(corner.xyx * vec3(0.1137, 0.1379, 0.0971));
    mixed += dot(mixed, mixed.zxy + 29.71);
    return fract((mixed.xy + mixed.yz) * mixed.zx);
}

vec4 three_taps(sampler2D map, mat3x2 taps, vec3 weights, vec2 dx, vec2 dy) {
    return weights.x * textureGrad(map, taps[0], dx, dy) + weights.y * textureGrad(map, taps[1], dx, dy)
        + weights.z * textureGrad(map, taps[2], dx, dy);
}

// Mikkelsen 2022, at its cheapest: tiles aren't turned, and the colours' weights serve every map.
void hex_tiling(vec2 st, out vec4 color, out vec4 normal, out vec4 orm) {
    vec2 dx = dFdx(st), dy = dFdy(st);
    vec2 skewed = mat2(1.0, 0.0, -0.57735027, 1.15470054) * st * 3.46410162;
    vec2 cell = floor(skewed), within = skewed - cell;
    float upper = step(1.0, within.x + within.y);
    vec3 weights = abs(vec3(1.0 - within.x - within.y, within.yx - upper));
    mat3x2 taps = mat3x2(
        st + hash(cell + upper), st + hash(cell + vec2(upper, 1.0 - upper)),
        st + hash(cell + vec2(1.0 - upper, upper)));

    mat3x4 colors = mat3x4(
        textureGrad(plain_color, taps[0], dx, dy), textureGrad(plain_color, taps[1], dx, dy),
        textureGrad(plain_color, taps[2], dx, dy));
    vec3 squares = weights * weights, brightness = vec4(0.299, 0.587, 0.114, 0.0) * colors;
    weights *= squares * squares * squares * mix(vec3(1.0), brightness, 0.6);
    weights /= weights.x + weights.y + weights.z;
    color = colors * weights;
#ifdef THREE
    normal = three_taps(plain_normal, taps, weights, dx, dy);
    orm = three_taps(plain_orm, taps, weights, dx, dy);
#endif
}

void main() {
    vec2 uv = ray.xy / max(ray.z, 0.0005);
#if WAY == OURS
    vec4 OUTPUTS;
    texsynth(uv, OUTPUTS);
#elif WAY == HEX
    vec4 color, normal, orm;
    hex_tiling(uv * REPEATS, color, normal, orm);
#else
    vec4 color = texture(plain_color, uv * REPEATS);
#ifdef THREE
    vec4 normal = texture(plain_normal, uv * REPEATS), orm = texture(plain_orm, uv * REPEATS);
#endif
#endif

    fragment = color;
#ifdef THREE
    fragment = vec4((color + normal + orm).rgb / 3.0, 1.0);
#endif
#ifdef GROUND
    fragment = mix(vec4(0.8, 0.85, 0.9, 1.0), color, smoothstep(0.0, 0.02, ray.z));
#endif
}
