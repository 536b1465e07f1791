"""What people build: a brick wall and a plank floor."""

import numpy as np

from .studio import Array, Studio, colours, mix, ramp, smoothstep

BRICK_PERIOD = (70.6, 27.7)
"""Not whole pixels, as in a photograph."""

_CLAYS = colours(
    *("a05841", "96503c", "a9644a", "8b4a3a", "a25d45", "ae7154", "925442", "80493d", "734a41")
)


def bricks() -> dict[str, Array]:
    studio = Studio(21, tileable=False)
    random = studio.random
    length, course = BRICK_PERIOD
    row, down = np.divmod(studio.y + 9, course)
    column, along = np.divmod(studio.x + 0.5 * length * (row % 2), length)
    brick = (row * 8 + column).astype(int)

    def each(spread: float) -> Array:
        return random.normal(0, spread, brick.max() + 1)[brick]

    u = along - length / 2 + each(0.6)
    v = down - course / 2 + each(0.35) + each(0.008) * u
    sand, rough, cloud = studio.noise(1.5), studio.noise(7, 1.8), studio.noise(30, 5)
    corner = 2
    past_x = np.abs(u) - (length / 2 - 2 - corner) + each(0.3)
    past_y = np.abs(v) - (course / 2 - 1.9 - corner)
    inset = corner - np.hypot(np.maximum(past_x, 0), np.maximum(past_y, 0))
    inset -= np.minimum(np.maximum(past_x, past_y), 0)
    inset += 0.22 * rough - 1.8 * smoothstep(0.9, 2.4, studio.noise(12, 5))
    clay = smoothstep(-0.3, 0.3, inset)

    pits = smoothstep(2.0, 2.9, studio.noise(3.2, aspect=1.4))
    creases = studio.noise(5, 2, aspect=4)
    face = 1.9 + each(0.25) + 0.13 * rough + 0.07 * creases + 0.12 * cloud - 0.7 * pits
    studio.height = smoothstep(-0.4, 1.5, inset) * face + 0.05 * sand + 0.1 * rough * (1 - clay)

    fired = random.choice(_CLAYS, brick.max() + 1)[brick]
    fired *= np.exp(each(0.1) + 0.1 * cloud + 0.08 * rough + 0.12 * sand - 0.6 * pits)[..., None]
    scorch = smoothstep(0.3, 2.4, 0.7 * studio.noise(26, 4, aspect=2) + each(0.02) * u + each(0.5))
    fired = mix(fired, colours("4a3634")[0], 0.7 * scorch)
    bloom = smoothstep(0.6, 3, 0.7 * studio.noise(22, 2) + each(0.5) + 0.4 * sand)
    fired = mix(fired, colours("cdb8a4")[0], 0.4 * bloom)
    fired = mix(fired, colours("dcc3a0")[0], 0.6 * smoothstep(2.4, 3, studio.noise(2.2)))
    mortar = ramp(0.6 + 0.16 * sand + 0.1 * cloud, "7b7365", "b5ab98", "dad2c0")
    studio.albedo = mix(mortar, fired, clay)
    return {"bricks.png": studio.photograph(gloss=0.004, sun=0.8, exposure=1.05)}


def planks() -> dict[str, Array]:
    studio = Studio(14, tileable=False)
    random = studio.random
    width = 36.4
    fibre, streak = studio.noise(1.6, aspect=14), studio.noise(12, 2.5, aspect=16)
    wander, pores = studio.noise(30, 14, aspect=5), studio.noise(1.4, aspect=5)
    for row in range(int(studio.side / width) + 1):
        band = (studio.y[:, 0] + 10) // width == row
        x, v = studio.x[band], (studio.y[band] + 10) % width - width / 2
        u = x - (50 + (row * 97 + random.uniform(0, 30)) % 220)
        tone, rings = np.zeros_like(x), np.zeros_like(x)
        for board in (u < 0, u >= 0):
            board_tone, board_rings = _board(random, x, v, wander[band])
            tone, rings = np.where(board, board_tone, tone), np.where(board, board_rings, rings)
        inset = np.minimum(width / 2 - np.abs(v), np.abs(u) + 0.2) + 0.08 * streak[band]
        nail = np.hypot(np.abs(u) - 6, np.abs(v) - 9.5 + random.normal(0, 0.8))
        tone += 0.05 * fibre[band] + 0.055 * streak[band] - 0.2 * rings
        tone -= 0.13 * smoothstep(1.3, 2.4, pores[band]) + 0.12 * np.exp(-inset / 2.5)
        tone -= 0.25 * np.exp(-((nail / 3) ** 2))
        wood = ramp(tone, "352013", "68422a", "94663f", "b88d5c", "d4b385")
        wood = mix(wood, colours("3b3837")[0], smoothstep(1.6, 1.2, nail))
        studio.albedo[band] = mix(wood, colours("1b120c")[0], smoothstep(0.8, 0.3, inset))
        studio.height[band] = 1.8 * smoothstep(0.1, 1.6, inset) + 0.1 * rings + 0.03 * fibre[band]
        studio.height[band] += 0.5 * (smoothstep(1.4, 0, nail) - smoothstep(2.2, 1.2, nail))
    return {"planks.png": studio.photograph(gloss=0.02, sun=0.7)}


def _board(random: np.random.Generator, x: Array, v: Array, wander: Array) -> tuple[Array, Array]:
    """The tone and the dark late wood of a board sawn at a slight angle through a trunk's rings."""
    knot_x, knot_v = random.uniform(0, x.max()), random.uniform(-9, 9)
    knot = np.hypot((x - knot_x) / 1.5, v - knot_v) / random.uniform(2.5, 4)
    depth = random.uniform(8, 22) + (x - x.mean()) * random.choice([-1, 1]) * 0.05
    radius = np.hypot(v - random.normal(0, 10), depth) + 0.55 * wander + 7 / (1 + 0.25 * knot**2)
    years = radius / random.uniform(2.6, 4)
    phase = (years + 0.3 * np.sin(1.7 * years)) % 1
    rings = smoothstep(0.3, 0.88, phase) * smoothstep(1, 0.88, phase)
    return random.uniform(0.55, 0.78) - 0.42 * smoothstep(1.5, 0.6, knot), rings
