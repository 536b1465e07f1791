#version 330 core
// The mesh of the viewer's lit views: a grid over the images of view_surface.frag, bent into a solid
// and displaced by their heights. There are no vertex buffers: each instance is the triangle strip
// of one row of cells. The world's z is up.
//
// CANVAS fills the screen undisplaced. A SPHERE or CYLINDER turns with the eye and shows only its
// near side, so an endless texture needs no seam or pole on it. Anything else lies on the ground.

uniform sampler2D shape;
uniform int cells;   // along each side of the grid
uniform float lift;  // the height of white over black, in halves of the picture's side
uniform mat3 eye;    // the eye's axes: right, up, and from the origin towards the eye
uniform float range; // the eye's distance from the origin
uniform vec2 focal;  // the focal length, in halves of the screen's width and height

out vec2 place;
out vec3 to_eye, tangent, outward;

const float QUARTER_TURN = 1.5707963, NEAR = 0.05, FAR = 8.0;

void main() {
    place = vec2(gl_VertexID >> 1, gl_InstanceID + (gl_VertexID & 1)) / float(cells);
    vec2 planar = vec2(1.0, -1.0) * (2.0 * place - 1.0);  // from -1 to 1, with y up
    // One sample for each cell, so finer bumps are averaged and don't turn to spikes.
    float detail = log2(float(textureSize(shape, 0).x) / float(cells));
    float height = (textureLod(shape, place, detail).w - 0.5) * lift;
    tangent = vec3(1.0, 0.0, 0.0);
    outward = vec3(0.0, 0.0, 1.0);
#if CANVAS
    vec3 position = vec3(planar * range / focal, 0.0);
#elif SPHERE || CYLINDER
    // Wrap the grid so that distances from its middle are kept, and its edge is a quarter turn away.
    vec2 arc = QUARTER_TURN * planar * vec2(1.0, float(SPHERE));
    float angle = max(length(arc), 1e-6);
    vec3 normal = vec3(arc * sin(angle) / angle, cos(angle));
    tangent = eye * (tangent - normal.x * (normal + outward) / (1.0 + normal.z));
    outward = eye * normal;
    vec3 position = outward * (1.0 + QUARTER_TURN * height);
    position += eye[1] * QUARTER_TURN * planar.y * float(CYLINDER);
#else
    vec3 position = vec3(planar, height);
#endif
    to_eye = range * eye[2] - position;
    vec3 seen = -to_eye * eye;
    float z = (-seen.z * (FAR + NEAR) - 2.0 * FAR * NEAR) / (FAR - NEAR);
    gl_Position = vec4(focal * vec2(seen.x, -seen.y), z, -seen.z);  // the top row comes first
}
