"""Writing a text file, and putting file names in one."""

import io
import re
from pathlib import Path

from texsynth_gl.files.atomic import FileSet, atomic_file
from texsynth_gl.files.ownership import BLANK_SEAL, seal

# How each kind of file takes a comment; any other is source code in the style of C.
_COMMENTS = dict.fromkeys((".md", ".html", ".mtlx"), "<!-- {} -->")
_COMMENTS |= {".tres": "; {}", ".import": "; {}", ".py": "# {}"}
# Bytes that are not UTF-8, which Python holds as surrogates; the characters that XML forbids; and
# the backslash, which MaterialX and Godot take for the end of a folder's name.
_UNFIT = re.compile(r"[\x00-\x1f\\\ud800-\udfff\ufffe\uffff]")


def write_text(path: Path, text: str, group: FileSet) -> None:
    """The seal goes in a closing comment. JSON has none, so its `text` holds the blank already."""
    if BLANK_SEAL not in text:
        text += f"\n{_COMMENTS.get(path.suffix, '// {}').format(BLANK_SEAL)}\n"
    seal(encoded := io.BytesIO(text.encode()))
    with atomic_file(path, group=group) as file:
        file.write(encoded.getbuffer())


def quotable(name: str) -> str:
    """A name for a file that documents must refer to. What no document can hold becomes its code,
    so that two names stay two: the byte E9 becomes xE9."""
    return _UNFIT.sub(lambda unfit: f"x{ord(unfit[0]) & 0xFF:02X}", name)
