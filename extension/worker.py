"""python -I -S worker.py FOLDER REQUEST: writes a material's files, and reports to job.py."""

import json
import os
import re
import sys
import warnings
from pathlib import Path
from typing import Any

PACKAGES = Path(__file__).with_name("packages")


def say(kind: str, value: Any) -> None:
    """If Blender has gone, this fails and ends the work."""
    print("texsynth says", json.dumps([kind, value]), flush=True)


def plainly(message: object) -> str:
    return re.sub(r"`(\w+)`", r"\1", str(message))


def write(folder: Path, request: dict[str, Any]) -> dict[str, Any]:
    from texsynth_gl import Overlay, Texture
    from texsynth_gl.export.outputs import transparency
    from texsynth_gl.sources.pipeline import pipeline_for
    from texsynth_gl.texture import source_of

    def progress(share: float) -> None:
        say("progress", 0.1 + 0.9 * share)

    source, size = request["source"], (request["size"],) * 2
    options: dict[str, Any] = {"seed": request["seed"], "tile": size, "derive": True}
    # Only what the user has changed replaces a scene's own settings.
    if request["real_width"]:
        options["real_width"] = request["real_width"]
    if request["variation"] != 1:
        options["variation"] = request["variation"]
    if request["overlay"]:
        cover = {"amount": request["amount"], "patchiness": request["patchiness"]}
        # A shader has whole stones baked in, so its Coverage could then no longer be raised.
        whole = False if request["endless"] else None
        options["overlays"] = [Overlay(request["overlay"], whole=whole, **cover)]
    opener = Texture.open if source.lower().endswith(".texsynth") else Texture
    texture = opener(source, **options)
    progress(0)
    pipeline = pipeline_for("a material", source_of(texture))
    material, density = pipeline.material, pipeline.definition.exemplar_density
    width = material.layout.pieces[0].place.width
    result = {"exemplar_width": width, "real_width": density and width / density}
    if request["endless"]:
        mapping = request["mapping"]
        texture.export_shader(folder, size, engine="blender", mapping=mapping, progress=progress)
        return result
    files = texture.export(folder / "tile.png", size, preset="gltf", progress=progress)
    maps = {file.stem.removeprefix("tile_"): file.name for file in files}
    return result | {"maps": maps, "transparency": transparency(material)}


def main() -> None:
    version = "{}.{}".format(*sys.version_info)
    if version not in (PACKAGES / "pythons.txt").read_text("utf-8").split():
        say("error", f"This Blender has Python {version}; install a later release of texsynth")
        return
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    sys.path.insert(0, str(PACKAGES))
    from texsynth_gl import TexsynthError, TexsynthWarning

    warnings.simplefilter("ignore")
    warnings.simplefilter("always", TexsynthWarning)
    warnings.showwarning = lambda message, *_, **__: say("warning", plainly(message))
    try:
        say("result", write(Path(sys.argv[1]), json.loads(sys.argv[2])))
    except TexsynthError as error:
        say("error", plainly(error))
    except MemoryError:
        say("error", "Out of memory; use a smaller size, or the endless mode")


if __name__ == "__main__":
    main()
