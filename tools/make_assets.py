"""Paint the sample exemplars in assets/. Seeds are fixed, so every run gives the same pictures."""

import argparse
from pathlib import Path

from PIL import Image

from samples import built, ground, living

PAINTERS = {
    "pebbles": ground.pebbles,
    "bricks": built.bricks,
    "cells": living.cells,
    "terrain": ground.terrain,
    "planks": built.planks,
    "moss": ground.moss,
    "leaves": ground.leaves,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(PAINTERS)}; all by default")
    parser.add_argument("--folder", type=Path, default=Path(__file__).parent.parent / "assets")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in PAINTERS]:
        parser.error(f"there is no sample called {unknown[0]}; choose from {', '.join(PAINTERS)}")
    for name in arguments.names or PAINTERS:
        for file_name, pixels in PAINTERS[name]().items():
            path = arguments.folder / file_name
            path.parent.mkdir(parents=True, exist_ok=True)
            Image.fromarray(pixels).save(path, optimize=True)
            print(path)


if __name__ == "__main__":
    main()
