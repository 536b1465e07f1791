#version 330 core
// One triangle that covers the target. It may relay the fragment shader's numbers too:
// `Shader` in engine/gl/shaders.py says why. FOR_EACH_NUMBER lists them.

#ifndef FOR_EACH_NUMBER
#define FOR_EACH_NUMBER(apply)
#endif
#define DECLARE(type, name, given) uniform type given; flat out type name;
#define RELAY(type, name, given) name = given;

FOR_EACH_NUMBER(DECLARE)

void main() {
    FOR_EACH_NUMBER(RELAY)
    gl_Position = vec4(gl_VertexID == 1 ? 3.0 : -1.0, gl_VertexID == 2 ? 3.0 : -1.0, 0.0, 1.0);
}
