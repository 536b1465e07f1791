"""Describing a preset's pictures to the module that writes its document."""

from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from texsynth_gl.export.documents.description import Description
from texsynth_gl.export.documents.text import quotable, write_text
from texsynth_gl.export.outputs import Output, transparency
from texsynth_gl.export.plan import ExportPlan
from texsynth_gl.files.atomic import FileSet
from texsynth_gl.image.geometry import Rect
from texsynth_gl.sources.source import Source


def write_document(
    plan: ExportPlan, outputs: Sequence[Output], source: Source, window: Rect, group: FileSet
) -> None:
    assert plan.document
    path = Path(plan.document)
    files = {one.slot: Path(plan.file(one)).name for one in outputs if one.slot}
    linear = frozenset(slot for slot, file in files.items() if _is_linear(file, slot, outputs))
    across, down = (
        period > 0 and side % period == 0
        for period, side in zip(source.definition.settings.tile, window.size, strict=True)
    )
    name = quotable(path.stem)
    description = Description(
        name, files, window.size, (across, down), linear, transparency(source.material)
    )
    text = import_module(f"texsynth_gl.export.documents.{path.suffix[1:]}").text(description)
    write_text(path, text, group)


def _is_linear(file: str, slot: str, outputs: Sequence[Output]) -> bool:
    """EXR always is, and TIFF keeps the floats that it is given."""
    output = next(one for one in outputs if one.slot == slot)
    kept = output.colour == "linear" and output.dtype.kind == "f"
    return file.lower().endswith(".exr") or (kept and file.lower().endswith((".tif", ".tiff")))
