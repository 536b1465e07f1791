// Positions in the atlas, and in its lattice. Needs fetch.glsl, packing.glsl and quotient.glsl.

uniform ivec2 size;
uniform ivec2 period;  // its size where it tiles, or 0

// As if it tiled both ways. No patch reaches anywhere near 64 sizes out.
ivec2 modulo_size(ivec2 u) {
    u += 64 * size;
    return u - size * ivec2(quotient(u.x, size.x), quotient(u.y, size.y));
}

ivec2 inside(ivec2 u) {
    return clamp(wrap_once(u, period), ivec2(0), size - 1);
}

#ifdef LATTICE
// A phase counts turns in 2^32 parts, so whole turns fall away by themselves.
uniform ivec4 waves;  // for each of two, its phase for a pixel across and down
uniform ivec4 turns;  // the move that takes each through one turn, in 32nds of a pixel
uniform isampler2D drift;
uniform int drift_shift;

// How far u is from the wanted phases, in 4096ths of a turn.
ivec2 phase_error(ivec2 u, ivec2 wanted) {
    ivec2 phase = waves.xz * u.x + waves.yw * u.y + (fetch(drift, inside(u) >> drift_shift).xy << 24);
    return phase - wanted >> 20;
}

ivec2 snapped(ivec2 u, ivec2 error) {
    return u - (error.x * turns.xy + error.y * turns.zw + (1 << 16) >> 17);
}
#endif
