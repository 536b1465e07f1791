"""The one place that picks the code for a layout, by the type and version in a texture's rules.

To change the ribbon layout in a way that no defaulted rule can switch: copy its NumPy form into
frozen/, point the old version's case at that copy, and give new textures the next version.
"""

from collections.abc import Callable

from texsynth_gl.engine.layout.interface import LayoutInputs, PatchLayout
from texsynth_gl.engine.layout.ribbons import RibbonLayout
from texsynth_gl.files.archive import DamagedError
from texsynth_gl.rules import Quilting, Rules


def layout_for(rules: Rules) -> Callable[[LayoutInputs], PatchLayout]:
    """The class that lays out patches by these rules. Frozen code is imported only when needed."""
    if isinstance(rules.layout, Quilting):
        from texsynth_gl.scene.frozen.quilting import QuiltLayout

        return QuiltLayout
    if rules.layout.version == 1:
        return RibbonLayout
    raise DamagedError(
        f"its layout is version {rules.layout.version}, from a later release; upgrade texsynth"
    )
