#version 330 core
// The ground is lit already. Haze hides where it ends.

uniform sampler2D ground;
uniform vec3 haze;

in vec2 place;
out vec4 pixel;

void main() {
    float far = smoothstep(0.72, 1.0, length(2.0 * place - 1.0));
    pixel = vec4(mix(texture(ground, place).rgb, haze, far), 1.0);
}
