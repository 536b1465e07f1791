// A sample is one word: a position in the exemplar, 15 bits each way, and two flags.
// engine/packing.py explains the flags.

#from texsynth_gl.engine.packing import PINNED, EXEMPT, SEAM, FULL_SCALE

uint to_word(ivec2 u) {
    return uint(u.x) | uint(u.y) << 16;
}

ivec2 position_of(uint word) {
    return ivec2(word & 0x7FFFu, word >> 16 & 0x7FFFu);
}

// An evened sheet has four signed offsets of 16 bits in the two words after each sample's own.
ivec4 offsets_of(uvec4 texel) {
    return ivec4(texel.y << 16, texel.y, texel.z << 16, texel.z) >> 16;
}

uvec4 with_offsets(uint word, ivec4 offsets) {
    offsets = clamp(offsets, -FULL_SCALE, FULL_SCALE);
    return uvec4(word, offsets.xz & 0xFFFF | offsets.yw << 16, 0);
}

// Brings u back from up to one period away. A period of 0 leaves that axis alone.
ivec2 wrap_once(ivec2 u, ivec2 period) {
    ivec2 before = -ivec2(lessThan(u, ivec2(0))), past = -ivec2(greaterThanEqual(u, period));
    return u + (period & before) - (period & past);
}

// A pin replaces its sample; a bare flag is added to it.
//
// The test means `(pin & ~EXEMPT) != 0u`, which llvmpipe miscompiles in Mesa 25 and 26, as it does
// the simpler ways to write it. So the pin's upper half is folded onto its lower half first.
uint pinned(uint word, uint pin) {
    return ((pin | pin >> 15 & 0xFFFEu) & 0xFFFFu) != 0u ? pin : word | pin;
}
