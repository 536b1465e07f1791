"""A leaf under the microscope, lit from behind."""

import numpy as np

from .studio import SIZE, Array, Studio, mix, ramp, smoothstep


def cells() -> dict[str, Array]:
    studio = Studio(4, tileable=True)
    random = studio.random
    sites = np.array(studio.scatter(np.linspace(14, 8, 125), attempts=25))
    cell, inset = _tessellate(studio, sites)
    red = cell == np.hypot(*(sites[:, :2] - 0.42 * SIZE).T).argmin()

    for x, y, radius in studio.scatter(random.uniform(1.6, 2.4, 2600), attempts=6):
        room = inset[int(y * studio.scale), int(x * studio.scale)]
        # Chloroplasts crowd along the walls, around a clear vacuole.
        if room > 2.2 and random.random() < 1.45 - room / 9:
            patch, u, v = studio.patch(x, y, 1.5 * radius, random.uniform(0, np.pi))
            dome = np.sqrt(np.maximum(1 - (u / 1.25 / radius) ** 2 - (v / radius) ** 2, 0))
            studio.height[patch] = np.maximum(studio.height[patch], dome * random.uniform(0.5, 1))
    plastids = studio.blur(studio.height, 0.3) * smoothstep(1, 2.4, inset)

    light = random.normal(0.6, 0.075, len(sites))[cell] + 0.02 * studio.noise(10, 2)
    light += 0.3 * smoothstep(0, 11, inset) - 0.12 - 0.36 * plastids
    green = ramp(light, "17401c", "2f7025", "64a232", "a6cb55", "e0eda0")
    sap = np.where(red[..., None], ramp(light, "560d1c", "a81e2d", "df4a42", "f7a183"), green)
    wall = ramp(smoothstep(-0.6, 0.7, inset) + 0.08 * studio.noise(3), "8fae62", "e2ecbb")
    studio.albedo = mix(wall, sap, smoothstep(0.7, 1.4, inset))
    studio.albedo *= 1 - 0.45 * np.exp(-(((inset - 1.7) / 0.7) ** 2))[..., None]
    studio.height = 1.6 * np.exp(-((np.maximum(inset, 0) / 1.6) ** 2)) + 0.8 * plastids
    studio.height += 2.2 * smoothstep(0, 12, inset)
    return {"cells.png": studio.photograph(gloss=0.05, sun=0.55, exposure=1.1)}


def _tessellate(studio: Studio, sites: Array) -> tuple[Array, Array]:
    """Each point's cell, and its distance from the walls, which meet in rounded corners."""
    x, y = studio.x + 0.9 * studio.noise(36), studio.y + 0.9 * studio.noise(36)
    rounding = 2.2
    nearest = np.full_like(x, np.inf)
    cell = np.zeros(x.shape, int)
    crowd = np.zeros_like(x)
    for number, (site_x, site_y, radius) in enumerate(sites):
        patch, _, _ = studio.patch(site_x, site_y, 48, 0)
        dx = (x[patch] - site_x + SIZE / 2) % SIZE - SIZE / 2
        dy = (y[patch] - site_y + SIZE / 2) % SIZE - SIZE / 2
        # The power distance gives straight walls, and more room to larger sites.
        distance = (dx**2 + dy**2 - radius**2) / 24
        cell[patch] = np.where(distance < nearest[patch], number, cell[patch])
        nearest[patch] = np.minimum(nearest[patch], distance)
        crowd[patch] += np.exp(-distance / rounding)
    rivals = np.maximum(crowd * np.exp(nearest / rounding) - 1, 1e-9)
    return cell, -rounding * np.log(rivals) / 2
