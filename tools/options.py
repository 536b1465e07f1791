"""Write `SettingOptions` in texsynth_gl/options.py from the declarations in settings.py.

Editors and type checkers read source and run nothing, so the keyword arguments of `Texture` must be
spelled out for them. Run this as `.venv/bin/python tools/options.py` after changing a setting.
"""

import re
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from texsynth_gl import settings

OPTIONS = Path(settings.__file__).with_name("options.py")


def spelled(annotation: Any) -> str:
    """The type that a caller may pass, as source: without its bounds, and without None."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return spelled(arguments[0])
    if origin in (Union, UnionType):
        return " | ".join(spelled(one) for one in arguments if one is not NoneType)
    if origin is tuple and arguments[-1] is ...:
        return f"Sequence[{spelled(arguments[0])}]"
    if origin is tuple:
        return f"tuple[{', '.join(map(spelled, arguments))}]"
    if origin is Literal:  # a choice of numbers is a bound, since callers compute them
        words = ", ".join(f'"{word}"' for word in arguments)
        return "int" if isinstance(arguments[0], int) else f"Literal[{words}]"
    return "ColourSource" if annotation is settings.Palette else annotation.__name__


def main() -> None:
    declared = settings.DECLARED
    fields = "".join(f"    {name}: {spelled(declared[name])} | None\n" for name in settings.NAMES)
    source = OPTIONS.read_text(encoding="utf-8")
    source = re.sub(r"(class SettingOptions.*\n)(    .*\n)+", rf"\g<1>{fields}", source)
    OPTIONS.write_text(source, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main()
