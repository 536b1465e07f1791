#version 330 core
// Where an overlay lies. It is a surface that rises through what is below it, to the level at which
// it would cover the share that its mask names. See engine/passes/cover.py.
//
// Each component of a vector here is one of four pixels. A pixel's word holds the height so far in
// 16 bits, the overlay's depth in 10, and in 6 how deeply the base is buried.
// BELOW: the bytes of a pixel below, which is a height or such a word. CUT_OUT: the overlay has
// opacity. HIGH_FIRST: it takes the high parts first, and keeps their shape.
#include "fetch.glsl"
#include "rows.glsl"

#from texsynth_gl.engine.passes.cover import TOP, EDGE, DEEPEST, BURIALS

uniform usampler2D below, over, opacity, mask;
uniform ivec2 below_at;  // where each of those has the result's first pixel
uniform ivec2 over_at;
uniform ivec2 opacity_at;
uniform usampler2D corners, columns, rows;  // the noise's coarse grid, and each pixel's place in it
uniform isampler2D levels;                  // by share and burial: for the edge, and for the height
uniform ivec2 means;                        // of the base's heights and of the overlay's
uniform int gain;                           // for the overlay's heights, in 4096ths
uniform int spread;                         // of the base's heights
uniform int scale;                          // depth for each unit of height, in 65536ths
uniform int noise;                          // its spread, in units of height
uniform int lift;                           // in 256ths of the depth

out uvec4 texel;

int noise_at(int column, int row) {
    ivec4 cell = ivec4(fetch(corners, ivec2(column, row) >> 6));
    ivec2 sides = cell.xz * (64 - (column & 63)) + cell.yw * (column & 63);
    return (sides.x * (64 - (row & 63)) + sides.y * (row & 63) >> 12) - 32768;
}

void main() {
    ivec2 run = ivec2(gl_FragCoord.xy), p = run * ivec2(4, 1);
    uvec4 ground = four_from(below, p + below_at, BELOW, true);
    ivec4 height = BELOW == 1 ? ivec4(ground & 255u) * 257 : ivec4(ground & 65535u);
    ivec4 buried = BELOW == 4 ? ivec4(ground >> 26) : ivec4(0);
    ivec4 own = ivec4(four_from(over, p + over_at, 2, ALIGNED == 1) & 65535u);
    own = clamp(means.x + ((own - means.y) * gain >> 12), 0, TOP);

    uvec4 shares = words_of(fetch(mask, run), 2);
    ivec4 share = ivec4(shares & 255u), gentle = ivec4(shares >> 8 & 255u);
#ifdef CUT_OUT
    ivec4 solid = ivec4(four_from(opacity, p + opacity_at, 2, ALIGNED == 1) & 65535u) + 1;
    share = share * solid >> 16, gentle = gentle * solid >> 16;
#endif
    ivec4 column = ivec4(fetch(columns, ivec2(run.x, 0))), edge_level, level;
    int row = int(fetch(rows, ivec2(run.y, 0)).x);
    for (int i = 0; i < 4; i++) {
        int wave = noise_at(column[i], row) * noise >> 10;
        edge_level[i] = fetch(levels, ivec2(share[i], buried[i])).x + wave;
        level[i] = fetch(levels, ivec2(gentle[i], buried[i])).y + wave;
    }

#ifdef HIGH_FIRST
    ivec4 gap = own + height - 2 * means.x, sunk = max(gap + level, 0), raised = height;
#else
    // Whichever surface is to give way is lowered, so there is no cliff and none is clipped.
    ivec4 gap = own - height, sunk = max(gap + level, 0), raised = height - max(level, 0) + sunk;
    ivec4 burial = clamp(level, -2 * spread, 2 * spread - 1) * scale >> 21;
    buried = max(buried, clamp(burial + BURIALS / 2, 0, BURIALS - 1) * sign(gentle));
#endif
    raised += min(min(sunk, spread) * lift >> 8, TOP - raised >> 1);
    height += (raised - height) * sign(gentle);

    ivec4 depth = EDGE + (clamp(gap + edge_level, -spread, spread) * scale >> 16);
    depth = clamp(depth + DEEPEST * (share + 1 >> 8), 1, DEEPEST) * sign(share);
    texel = uvec4(height) | uvec4(depth) << 16 | uvec4(buried) << 26;
}
