// A texel by its index, or the nearest one at the edge.
//
// No texture here is filtered, so sampling the middle of a texel gives what texelFetch does. That
// is as quick on a GPU, and llvmpipe is spared working out a mipmap level for every fragment.

vec2 middle_of(ivec2 texel, ivec2 size) {
    return (vec2(texel) + 0.5) / vec2(size);
}

uvec4 fetch(usampler2D table, ivec2 texel) {
    return textureLod(table, middle_of(texel, textureSize(table, 0)), 0.0);
}

ivec4 fetch(isampler2D table, ivec2 texel) {
    return textureLod(table, middle_of(texel, textureSize(table, 0)), 0.0);
}
