#version 330 core
// A grid over the square picture `ground`, lifted by its alpha. An instance is one row's strip.

uniform sampler2D ground;
uniform int cells;
uniform float lift;    // of white over black, in halves of the picture's side
uniform vec2 turn;     // cosine and sine of the angle around the vertical
uniform vec2 tilt;     // the same of the angle above the horizon
uniform float aspect;

out vec2 place;

const float DISTANCE = 1.25, FOCAL = 2.4, NEAR = 0.05, FAR = 4.0;

void main() {
    place = vec2(gl_VertexID >> 1, gl_InstanceID + (gl_VertexID & 1)) / float(cells);
    vec2 level = mat2(turn.x, turn.y, -turn.y, turn.x) * (2.0 * place - 1.0);
    float height = (textureLod(ground, place, 0.0).a - 0.5) * lift;
    float down = level.y * tilt.y - height * tilt.x;
    float away = DISTANCE - level.y * tilt.x - height * tilt.y;
    float z = (away * (FAR + NEAR) - 2.0 * FAR * NEAR) / (FAR - NEAR);
    gl_Position = vec4(FOCAL * level.x / aspect, FOCAL * down, z, away);
}
