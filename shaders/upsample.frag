#version 330 core
// Upsampling and jitter (Lefebvre and Hoppe 2005, sections 3.1, 3.2, 4.2 and 4.3). A fragment makes
// the four children of one sample. `field` is the parent; the other uniforms describe this level.
#include "fetch.glsl"
#include "packing.glsl"
#include "quotient.glsl"
#include "hash.glsl"
#include "field.glsl"

uniform ivec2 parent_first;  // the parent of block 0
uniform ivec2 parent_skip;   // 1 where each repeat of the parent ends in a sample with no children
uniform int amplitude;       // h r, in sixteenths of a pixel
uniform uint salt;
uniform int shift;           // from pixels to texels of `freedom`

// A control that isn't in use is a single texel that changes nothing.
uniform usampler2D freedom;     // R_E, over the exemplar
uniform usampler2D randomness;  // R_S, over the output
uniform usampler2D pins;

out uvec4 children;

int modulate(int value, uint scale) {
    return value * int(scale + (scale >> 7)) >> 8;
}

void main() {
    ivec2 block = ivec2(gl_FragCoord.xy);
    ivec2 parent = position_of(sample_at(parent_first + block + repeats_before(2 * block) * parent_skip));
    ivec2 index = canvas_index(2 * block);
    for (int child = 0; child < 4; child++) {
        ivec2 delta = ivec2(child & 1, child >> 1);
        ivec2 p = 2 * block + delta;
        ivec2 u = wrap_once(parent + (delta - 1) * spacing + (spacing >> 1), size);

        int reach = modulate(modulate(amplitude, fetch(randomness, p).r), fetch(freedom, u >> shift).r);
        uint hash = hash_at(index + delta, salt);
        ivec2 jitter = ivec2(uvec2(hash, hash >> 16) & 0xFFFu) - 2048;
        u = wrap_once(u + ((jitter * reach + (1 << 14)) >> 15), size);

        children[child] = pinned(to_word(u), fetch(pins, p).r);
    }
}
