"""What lies on the ground: pebbles, moss and fallen leaves, and the land itself."""

import numpy as np

from .studio import SIZE, Array, Studio, colours, mix, quantise, ramp, smoothstep, stretch

_STONES = colours(
    *("7d8388", "687179", "8f8d88", "565b62", "9b9488", "74777a", "858b8e"),
    *("a08d76", "8a7867", "9a7562", "ae9c82", "6f7670", "4c4e54"),
)
_QUARTZ = colours("e6dfd0")[0]


def pebbles() -> dict[str, Array]:
    studio = Studio(11, tileable=False)
    random = studio.random
    speckle, mottle = studio.noise(1.6), studio.noise(12, 2.5)
    studio.albedo = ramp(0.5 + 0.22 * speckle, "332c25", "6b5f50", "9d907a")
    studio.height = 0.25 * speckle
    beds = [(0, 3.6, 2, 1500), (2, 10, 4, 800), (7, 16, 5.5, 330)]
    for floor, largest, smallest, count in beds:
        discs = studio.scatter(np.geomspace(largest, smallest, count), attempts=120)
        for number, (x, y, radius) in enumerate(discs):
            patch, u, v = studio.patch(x, y, 1.7 * radius, random.uniform(0, np.pi))
            long = random.uniform(1.05, 1.32)
            u, v = u / (1.06 * radius * long), v * long / (1.1 * radius)
            around, reach = np.arctan2(v, u), np.hypot(u, v)
            outline = 1 + sum(
                random.uniform(0, most) * np.cos(lobes * around + random.uniform(0, 7))
                for lobes, most in ((2, 0.05), (3, 0.09), (4, 0.04), (5, 0.02))
            )
            dome = np.maximum(1 - (reach / outline) ** 2.4, 0) ** 0.5
            tilt = u * random.normal(0, 0.12) + v * random.normal(0, 0.1)
            height = floor + random.uniform(0, 1.5) + radius * (0.55 * dome + tilt)
            height += 0.07 * mottle[patch] + 0.02 * speckle[patch]
            rare = floor == beds[-1][0] and number % 23 == 20
            colour = _QUARTZ if rare else random.choice(_STONES) * random.uniform(0.8, 1.25)
            grain = 0.06 if rare else random.choice([0.07, 0.1, 0.16, 0.36])
            across = v + random.normal(0, 0.7) * u + 0.03 * mottle[patch] + 0.15 * dome
            strata = random.choice([0, 0, 0.04, 0.12]) * np.sin(across * random.uniform(6, 14))
            tone = np.exp(grain * speckle[patch] + 0.11 * mottle[patch] + strata)
            albedo = colour * tone[..., None]
            if random.random() < 0.12:
                vein = np.exp(-(((across - random.normal(0, 0.3)) * radius / 0.6) ** 2))
                albedo = mix(albedo, _QUARTZ, 0.6 * vein)
            studio.lay(patch, dome > 0, height, albedo)
    normals = studio.shrink(studio.normals()) * [1, -1, 1]  # OpenGL's y points up.
    normals /= np.linalg.norm(normals, axis=-1, keepdims=True)
    return {
        "pebbles.png": studio.photograph(gloss=0.05, exposure=1.2),
        "maps/pebbles_height.png": quantise(stretch(studio.shrink(studio.height)), np.uint16),
        "maps/pebbles_normal.png": quantise(0.5 + 0.5 * normals, np.uint8),
    }


def moss() -> dict[str, Array]:
    studio = Studio(5, tileable=False)
    random = studio.random
    cushions = np.abs(studio.noise(60, 34)) ** 0.8
    ground = 4.5 * studio.blur(cushions, 1.5) + 0.7 * studio.noise(12)
    vigour = 0.26 + 0.24 * cushions + 0.07 * studio.noise(40, 10)
    studio.height = ground.copy()
    studio.albedo = ramp(vigour + 0.1 * studio.noise(2), "1f1a0e", "33401a", "55701f")
    for x, y in random.uniform(0, studio.side, (11000, 2)):
        at = int(y * studio.scale), int(x * studio.scale)
        radius = random.uniform(2.2, 4.4)
        patch, u, v = studio.patch(x, y, radius, random.uniform(0, 7))
        reach = np.hypot(u, v * random.uniform(1, 1.4)) / radius
        leaflets = np.abs(np.cos(np.arctan2(v, u) * random.integers(5, 9) / 2 + 0.7 * reach))
        lift = random.uniform(0, 1)
        age = vigour[at] + 0.22 * lift + random.normal(0, 0.06) - 0.25 * (reach - 0.4)
        albedo = ramp(age, "2e2a12", "38561a", "5c8420", "8fad33", "cbd267")
        if random.random() < 0.02:
            albedo = ramp(age, "3a2412", "7b5424", "b99549")
        height = ground[patch] + 1 + 2.2 * lift - 0.9 * reach + 0.3 * leaflets
        studio.lay(patch, reach < 0.25 + 0.75 * leaflets**2, height, albedo)
    return {"moss.png": studio.photograph(gloss=0.01, exposure=1.25)}


def leaves() -> dict[str, Array]:
    studio = Studio(8, tileable=True)
    random = studio.random
    blotch, grain, crinkle = studio.noise(14, 3), studio.noise(1.8), studio.noise(7)
    studio.albedo = ramp(0.5 + 0.2 * blotch, "1c130c", "4a301a")
    studio.height -= 3
    layers = 6
    for layer in range(layers):
        for x, y, radius in studio.scatter(random.uniform(11, 17, 46), attempts=3):
            length = 1.35 * radius
            patch, u, v = studio.patch(x, y, 1.45 * length, random.uniform(0, 7))
            u, v = u / length, v / length
            v = v + random.normal(0, 0.13) * u**2
            side = np.abs(v)
            ribs = (u - 0.9 * side) * random.uniform(3.6, 4.6) + 0.25 * np.sign(v)
            width = np.maximum(1 - u**2, 0) ** 0.85 * (1 - 0.28 * u) * random.uniform(0.48, 0.62)
            blade = side < width * (1 + 0.07 * (2 * ribs % 1))
            stalk = (side < 0.028) & (u < 0) & (u > -1.35)
            midrib = np.exp(-((side * length / 0.55) ** 2))
            vein = np.maximum(midrib, 0.6 * np.exp(-(((ribs % 1 - 0.5) / 0.1) ** 2)))
            turned = random.uniform(0.17, 0.55 + 0.45 * layer / (layers - 1))
            ripeness = turned + 0.04 * blotch[patch] - 0.2 * side + random.normal(0, 0.07) * u
            albedo = ramp(
                ripeness, "4f3626", "7d5234", "96402c", "b96232", "d08f40", "d9b351", "a3a24c"
            )
            albedo = mix(albedo, albedo * 1.3 + [0.1, 0.07, 0.015], vein)
            spots = smoothstep(1.7, 2.6, 0.75 * crinkle[patch] + 0.6 * grain[patch])
            albedo *= np.exp(0.08 * grain[patch] - 0.9 * spots)[..., None]
            curl = random.normal(0.1, 0.3) * v**2 + 0.14 * side + random.normal(0, 0.06) * v
            height = 1.9 * layer + random.uniform(0, 1) + length * (curl - 0.04 * u**2)
            height += 0.14 * np.cos(2 * np.pi * ribs) + 0.08 * crinkle[patch]
            # A leaf rests on those below it, where their planes would cut through each other.
            below = studio.height[patch]
            studio.lay(patch, blade | stalk, np.maximum(height, below + 0.3), albedo)
    return {"leaves.png": studio.photograph(gloss=0.02, exposure=0.98)}


def terrain() -> dict[str, Array]:
    """Hills raised by noise while rivers cut them down, by the stream power law."""
    studio = Studio(3, tileable=True, supersampling=1)
    # The zero lines of noise join up, which gives every river a valley to end in.
    relief = np.abs(studio.noise(130, 90) + 0.22 * studio.noise(30, 14))
    uplift = smoothstep(0.05, 0.6, relief)
    height = 9 * relief + 0.2 * studio.noise(10, 3)
    for _ in range(200):
        slope, downhill = _steepest_descent(height, studio.random)
        cut = np.minimum(0.06 * _catchment(downhill) ** 0.5, 0.9) * slope
        height = height + 0.16 * uplift - cut
        height += 0.06 * (studio.blur(height, 1) - height)
    return {"terrain.png": quantise(stretch(studio.blur(height, 0.6)) ** 0.7, np.uint16)}


def _steepest_descent(height: Array, random: np.random.Generator) -> tuple[Array, Array]:
    """Each pixel's slope, and the flat index of the neighbour it drains to, or SIZE² in a pit."""
    index = np.arange(SIZE * SIZE).reshape(SIZE, SIZE)
    slope, downhill = np.zeros_like(height), np.full_like(index, SIZE * SIZE)
    for step in [(dy, dx) for dy in (-1, 0, 1) for dx in (-1, 0, 1) if dy or dx]:
        drop = (height - np.roll(height, step, (0, 1))) / np.hypot(*step)
        drop *= random.uniform(0.6, 1, height.shape)  # Or rivers would follow the grid.
        downhill = np.where(drop > slope, np.roll(index, step, (0, 1)), downhill)
        slope = np.maximum(slope, drop)
    return slope, downhill


def _catchment(downhill: Array) -> Array:
    """How many pixels drain through each one. Every round doubles the distance water has run."""
    target = np.append(downhill, downhill.size)
    area = np.ones(target.size)
    for _ in range(7):
        area += np.bincount(target, area, target.size)
        target = target[target]
    return area[:-1].reshape(downhill.shape)
