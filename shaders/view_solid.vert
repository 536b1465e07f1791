#version 330 core
// A grid over the pictures of view_surface, bent into a solid and displaced by their heights.
// An instance is one row's strip. The world's z is up.
//
// CANVAS fills the screen undisplaced. A SPHERE or CYLINDER turns with the eye and shows only its
// near side, so an endless texture needs no seam or pole on it. Anything else lies on the ground.

uniform sampler2D shape;
uniform int cells;
uniform float lift;  // of white over black, in halves of the picture's side
uniform mat3 eye;    // its right, its up, and the way from the origin to it
uniform float range;
uniform vec2 focal;  // in halves of the screen's width and height

out vec2 place;
out vec3 to_eye, tangent, outward;

const float QUARTER_TURN = 1.5707963, NEAR = 0.05, FAR = 8.0;

void main() {
    place = vec2(gl_VertexID >> 1, gl_InstanceID + (gl_VertexID & 1)) / float(cells);
    vec2 level = vec2(1.0, -1.0) * (2.0 * place - 1.0);
    // One sample for each cell, so finer bumps are averaged and don't turn to spikes.
    float detail = log2(float(textureSize(shape, 0).x) / float(cells));
    float height = (textureLod(shape, place, detail).w - 0.5) * lift;
    tangent = vec3(1.0, 0.0, 0.0);
    outward = vec3(0.0, 0.0, 1.0);
#if CANVAS
    vec3 position = vec3(level * range / focal, 0.0);
#elif SPHERE || CYLINDER
    // Distances from the picture's middle are kept, and its edge is a quarter turn away.
    vec2 arc = QUARTER_TURN * level * vec2(1.0, float(SPHERE));
    float angle = max(length(arc), 1e-6);
    vec3 normal = vec3(arc * sin(angle) / angle, cos(angle));
    tangent = eye * (tangent - normal.x * (normal + outward) / (1.0 + normal.z));
    outward = eye * normal;
    vec3 position = outward * (1.0 + QUARTER_TURN * height);
    position += eye[1] * QUARTER_TURN * level.y * float(CYLINDER);
#else
    vec3 position = vec3(level, height);
#endif
    to_eye = range * eye[2] - position;
    vec3 seen = -to_eye * eye;
    float z = (-seen.z * (FAR + NEAR) - 2.0 * FAR * NEAR) / (FAR - NEAR);
    gl_Position = vec4(focal * vec2(seen.x, -seen.y), z, -seen.z);  // the top row comes first
}
