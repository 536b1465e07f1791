"""Handing a fragment shader its numbers through the vertex shader, for llvmpipe alone.

That driver loads a uniform anew for every fragment, which comes to a tenth of our passes, and has
a flat input for nothing. But each such program takes 6 ms longer to start in every process.
"""

import re

_NUMBER = re.compile(r"^uniform (u?int|[iu]?vec\d) (\w+);", re.MULTILINE)
_FEW = 3  # numbers, which aren't worth a vertex shader of their own

# A program that renders only once clears this before it starts OpenGL.
wanted = True


def relayed(source: str) -> tuple[str, list[tuple[str, str]]]:
    """The source with flat inputs in place of its numbers, and the type and name of each."""
    numbers = _NUMBER.findall(source)
    if not wanted or len(numbers) <= _FEW:
        return source, []
    return _NUMBER.sub(r"flat in \1 \2;", source), numbers
