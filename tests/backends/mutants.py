"""A driver whose shaders' branches can be broken on purpose.

Every condition, `min`, `max` and `clamp` gets a uniform that forces its outcome, so that one
compiled shader stands for all of its mutants (mutant schemata: Untch, Offutt and Harrold 1993).
"""

import re
from contextlib import contextmanager
from typing import NamedTuple

from texsynth_gl.engine.gl import headless, shaders
from texsynth_gl.engine.gl.headless import Worker

# What each construct becomes. Its uniform is 0 to leave it alone, and 1 or 2 to force either side.
# `(b - b)` gives a scalar the other argument's size.
MACROS = """
#define BRANCH(way, c) (way == 0 ? (c) : way == 1)
#define SIDES(way, a, b, own) (way == 0 ? own : way == 1 ? (a) + ((b) - (b)) : (b) + ((a) - (a)))
#define BROKEN_min(way, a, b) SIDES(way, a, b, min(a, b))
#define BROKEN_max(way, a, b) SIDES(way, a, b, max(a, b))
#define BROKEN_clamp(way, a, b, c) (way == 0 ? clamp(a, b, c) : way == 1 ? max(a, b) : min(a, c))
"""
# Where a condition starts, when looking back from its question mark.
BEFORE_A_CONDITION = re.compile(r"[(\[,;{}:?]|(?<![=!<>])=(?!=)|\breturn")


class Mutant(NamedTuple):
    file: str
    line: int
    column: int
    way: int

    def __str__(self):
        return f"{self.file}:{self.line}:{self.column} forced to its side {self.way}"

    @property
    def uniform(self):
        return f"broken_{self.file.replace('.', '_')}_{self.line}_{self.column}"


def condition_start(text, end):
    depth, starts = 0, {found.end() for found in BEFORE_A_CONDITION.finditer(text)}
    for at in range(end, 0, -1):
        if not depth and at in starts:
            return at
        depth += (text[at - 1] in ")]") - (text[at - 1] in "([")
    raise ValueError(text[:end])


def closing_bracket(text, start):
    depth = 1
    for at in range(start, len(text)):
        depth += (text[at] == "(") - (text[at] == ")")
        if not depth:
            return at
    raise ValueError(text[start:])


def breakable(name, text):
    """A file's text with every branch under the control of a uniform, and those uniforms."""
    text, insertions, uniforms = re.sub(r"//.*", "", text), [], {}
    for found in re.finditer(r"\?|\bif \(|\b(?:min|max|clamp)\(", text):
        start, end = found.span()
        place = text.count("\n", 0, start) + 1, start - text.rfind("\n", 0, start)
        uniform = Mutant(name, *place, 0).uniform
        uniforms[uniform] = [Mutant(name, *place, way) for way in (1, 2)]
        if found[0] == "?":
            insertions += [(condition_start(text, start), f" BRANCH({uniform}, "), (start, ")")]
        elif found[0] == "if (":
            insertions += [(end, f" BRANCH({uniform}, "), (closing_bracket(text, end), ")")]
        else:
            insertions += [(start, "BROKEN_"), (end, f"{uniform}, ")]
    # Where several meet, a bracket's own insertion comes first, and a function's prefix last.
    order = {" ": 1, "B": 2}
    insertions.sort(key=lambda one: (one[0], order.get(one[1][0], 0)), reverse=True)
    for at, insertion in insertions:
        text = text[:at] + insertion + text[at:]
    return text, uniforms


class Broken:
    """A shader that draws with these mutants."""

    def __init__(self, shader, mutants):
        self.shader, self.ways = shader, {one.uniform: one.way for one in mutants}

    def draw(self, target, /, **values):
        own = (name for name in self.shader._numbers if name.startswith("broken_"))
        self.shader.draw(target, **values, **{name: self.ways.get(name, 0) for name in own})


class BreakableDriver(headless.HeadlessDevice):
    """It makes no trial by itself. `used` has the variants that work has called for, each with the
    size of the tables that it was given."""

    @classmethod
    def start(cls, folder, monkeypatch):
        """Breakable copies of the shaders go into `folder`."""
        known, expand = {}, shaders.expand
        for path in shaders.resources.folder("shaders").iterdir():
            text = path.read_text("utf-8")
            text, uniforms = (text, {}) if path.suffix == ".vert" else breakable(path.name, text)
            declared = "".join(f"uniform int {name};\n" for name in uniforms)
            head, _, rest = text.partition("\n") if text.startswith("#version") else ("", "", text)
            macros = MACROS if head else ""
            (folder / path.name).write_text(f"{head}\n{macros}{declared}{rest}", "utf-8")
            known |= uniforms
        monkeypatch.setattr(
            shaders, "expand", lambda path, given: expand(folder / path.name, given)
        )
        worker = Worker()
        driver = worker.call(lambda: cls(worker, relay_uniforms=False))
        driver.known, driver.broken, driver.used = known, [], {}
        return driver

    def programs(self, variant, like=(1, 1)):
        self.used.setdefault(variant, like)
        programs = (self._shader(name, **defines) for name, defines in variant.programs())
        mutants = [mutant for owner, mutant in self.broken if owner == variant]
        return [Broken(shader, mutants) for shader in programs]

    @contextmanager
    def breaking(self, mutants):
        """Each comes with the variant that is to draw with it."""
        self.broken = mutants
        try:
            yield
        finally:
            self.broken = []

    def mutants_of(self, variant):
        """The compiler has dropped the uniforms of code that this variant leaves out."""
        programs = self.run(lambda: self.programs(variant))
        names = {name for program in programs for name in program.shader._numbers}
        return [mutant for name in sorted(names) for mutant in self.known.get(name, ())]
