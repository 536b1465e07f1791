// Reading pictures that are held as runs.glsl writes them, four pixels to a texel. Needs fetch.glsl.
//
// A result's runs are in step with those of its first input. ALIGNED: so are all the others.

// A word for each pixel of a texel. What lies above a pixel's own bytes means nothing.
uvec4 words_of(uvec4 t, int bytes) {
    return bytes == 1 ? t.xxxx >> uvec4(0, 8, 16, 24)
        : bytes == 2 ? t.xxyy >> uvec4(0, 16, 0, 16)
        : bytes == 3 ? uvec4(t.x, t.x >> 24 | t.y << 8, t.y >> 16 | t.z << 16, t.z >> 8)
        : t;
}

// The four pixels from p to the right. Unless they are `aligned` they may lie in two texels.
uvec4 four_from(usampler2D picture, ivec2 p, int bytes, bool aligned) {
    uvec4 words = words_of(fetch(picture, ivec2(p.x >> 2, p.y)), bytes);
    if (aligned) {
        return words;
    }
    uvec4 next = words_of(fetch(picture, ivec2((p.x >> 2) + 1, p.y)), bytes);
    if ((p.x & 2) != 0) {
        words = uvec4(words.zw, next.xy), next = next.zwxy;
    }
    return (p.x & 1) != 0 ? uvec4(words.yzw, next.x) : words;
}
