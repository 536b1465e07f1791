"""Scene files: they reopen whole, and a bad one is refused by name."""

import json
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.samples import box_mask, clouds, examples
from texsynth_gl import Feature, InputError, Stroke, TexsynthWarning, Texture
from texsynth_gl.analysis.result import Summary
from texsynth_gl.rules import Ribbons, Rules
from texsynth_gl.texture import source_of

FIXTURES = Path(__file__).parents[1] / "fixtures"
SCENES = sorted(p.stem for p in FIXTURES.glob("*.texsynth") if p.stat().st_size < 400_000)


def painted():
    return Texture(
        clouds(48, 40),
        maps={"hé ight": clouds(96, 80, 1, np.uint16), "glow": clouds(24, 20, 3, np.float32)},
        source_randomness=box_mask((48, 40), 5, 5, 8, 8),
        output_randomness=clouds(9, 9, 1),
        features=[Feature((30, 20), (5, 9), 6, 9, 1)],
        strokes=[Stroke("output_randomness", ((0, 0), (30, 9)), 4, 0.25)],
        randomness=(1, 0.5),
        seed=9,
        tile=(70, 0),
        size=(70, 50),
        origin=(-3, 4),
    )


def rewritten(source, target, change):
    """A copy of a scene, with `change` applied to the dict of its members."""
    with zipfile.ZipFile(source) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    change(members)
    with zipfile.ZipFile(target, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return target


def edited(target, change, source=FIXTURES / "v1-painted.texsynth", encoding="utf-8"):
    def edit(members):
        document = json.loads(members["document.json"])
        change(document)
        members["document.json"] = json.dumps(document, indent=2).encode(encoding)

    return rewritten(source, target, edit)


def test_a_scene_reopens_to_the_same_pixels_without_analysing(tmp_path, monkeypatch):
    made = painted()
    made.save(tmp_path / "a.texsynth")
    monkeypatch.setattr("texsynth_gl.sources.making.analysis_of", lambda _: pytest.fail("analysed"))
    again = Texture.open(tmp_path / "a.texsynth")
    assert (again.settings, again.size, again.origin) == (made.settings, (70, 50), (-3, 4))
    for name in (None, *made.maps):
        np.testing.assert_array_equal(again.render(map=name), made.render(map=name))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_document_saved_by_an_editor_opens(tmp_path, encoding):
    path = edited(
        tmp_path / "a.texsynth", lambda d: d["settings"].update(seed=5), encoding=encoding
    )
    assert Texture.open(path).settings["seed"] == 5


def with_layout(folder, **fields):
    def change(document):
        document["analysis"]["rules"]["layout"].update(fields)

    return edited(folder / "layout.texsynth", change, FIXTURES / "v3-default.texsynth")


def test_a_layout_without_a_version_has_the_first(tmp_path):
    paths = FIXTURES / "v3-default.texsynth", with_layout(tmp_path, version=1)
    np.testing.assert_array_equal(*(Texture.open(path, backend="cpu").render(40) for path in paths))


@pytest.mark.parametrize("fields", [{"version": 2}, {"version": 2, "sparkle": 1}])
def test_a_newer_layout_says_to_upgrade(tmp_path, fields):
    with pytest.raises(InputError, match=r"layout\.texsynth.*later release.*upgrade"):
        Texture.open(with_layout(tmp_path, **fields))


def test_a_new_rule_with_a_default_changes_no_fingerprint_or_document(tmp_path, monkeypatch):
    class LaterRibbons(Ribbons, frozen=True, kw_only=True, tag="ribbons"):
        sparkle: int = 3

    class LaterRules(Rules, frozen=True, kw_only=True):
        layout: LaterRibbons
        shine: bool = False

    class LaterSummary(Summary, frozen=True, kw_only=True):
        rules: LaterRules

    def saved_again(source):
        texture = Texture.open(source, backend="cpu")
        texture.save(tmp_path / "again.texsynth")
        with zipfile.ZipFile(tmp_path / "again.texsynth") as archive:
            return source_of(texture).fingerprint(), archive.read("document.json")

    scene = FIXTURES / "v3-default.texsynth"
    today = saved_again(scene)
    monkeypatch.setattr("texsynth_gl.scene.format.Summary", LaterSummary)
    assert saved_again(scene) == today
    # Away from its default, the new rule does count.
    fingerprint, document = saved_again(with_layout(tmp_path, sparkle=4))
    assert fingerprint != today[0]
    assert b'"sparkle":4' in document


def test_a_newer_scene_says_to_upgrade(tmp_path):
    path = edited(tmp_path / "new.texsynth", lambda d: d.update(version=5, sparkle=1))
    with pytest.raises(InputError, match=r"new\.texsynth.*version 5.*upgrade"):
        Texture.open(path)


@pytest.mark.parametrize("share", [0, 0.01, 0.5, 0.999])
def test_a_truncated_scene_is_refused(tmp_path, share):
    data = (FIXTURES / "v1-painted.texsynth").read_bytes()
    (tmp_path / "cut.texsynth").write_bytes(data[: int(share * len(data))])
    with pytest.raises(InputError, match=r"cut\.texsynth.*cut short"):
        Texture.open(tmp_path / "cut.texsynth")


@pytest.mark.parametrize(
    ("header", "words"),
    [
        ({"descr": "|u1", "shape": (90000, 90000, 3)}, "over the limit"),
        ({"descr": "<f4", "shape": (16000, 16000, 4)}, "cut short"),
        ({"descr": "|O", "shape": (1, 1, 1)}, "not an image"),
    ],
)
def test_an_oversized_or_pickled_array_is_refused_from_its_header(tmp_path, header, words):
    with (tmp_path / "a.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(file, header | {"fortran_order": False})
    lie = {"images/0.npy": (tmp_path / "a.npy").read_bytes()}
    path = rewritten(FIXTURES / "v1-painted.texsynth", tmp_path / "a", lambda m: m.update(lie))
    with pytest.raises(InputError, match=words):
        Texture.open(path)


def opens_or_is_refused(path):
    with warnings.catch_warnings(action="ignore", category=TexsynthWarning):
        try:
            pixels = Texture.open(path, backend="cpu").render(12, (0, 0))
        except InputError as error:
            assert path.name in str(error) and "\n" not in str(error)
        else:
            assert pixels.shape[:2] == (12, 12)


@examples(50, 200)
@given(name=st.sampled_from(SCENES), data=st.data())
def test_damaged_bytes(tmp_path_factory, name, data):
    path = tmp_path_factory.getbasetemp() / "damaged.texsynth"

    def spoiled(content):
        content = bytearray(content)
        places = st.integers(0, len(content) - 1) | st.integers(-min(700, len(content)), 120)
        for place in data.draw(st.lists(places, min_size=1, max_size=20)):
            content[place] = data.draw(st.integers(0, 255))
        return bytes(content)

    def spoil(members):  # behind a checksum that is right
        member = data.draw(st.sampled_from(sorted(members)))
        members[member] = spoiled(members[member])

    if data.draw(st.booleans()):
        rewritten(FIXTURES / f"{name}.texsynth", path, spoil)
    else:
        path.write_bytes(spoiled((FIXTURES / f"{name}.texsynth").read_bytes()))
    opens_or_is_refused(path)


def slots(node):
    for key in range(len(node)) if isinstance(node, list) else node:
        yield node, key
        if isinstance(node[key], dict | list):
            yield from slots(node[key])


ODD = [None, True, False, 0, 1, 2, 5, -1, 11, 16384, 2**40, 0.0, 1e-30, 1e300, "", [], {}, [0, 0]]


@examples(60, 400)
@given(name=st.sampled_from(SCENES), data=st.data())
def test_damaged_values(tmp_path_factory, name, data):
    def spoil(document):
        every = list(slots(document))
        node, key = every[data.draw(st.integers(0, len(every) - 1))]
        node[key] = data.draw(st.sampled_from(ODD))

    path = tmp_path_factory.getbasetemp() / "edited.texsynth"
    opens_or_is_refused(edited(path, spoil, FIXTURES / f"{name}.texsynth"))


@pytest.mark.parametrize(
    "kind",
    [
        {"role": "normal", "channels": ["x", "x", "z"]},
        {"role": "color", "channels": ["color"]},
        {"role": "packed", "channels": ["x", "y", "z"]},
        {"role": "shiny", "channels": ["data"] * 3},
    ],
)
def test_a_role_that_does_not_suit_its_image_is_refused(tmp_path, kind):
    path = edited(tmp_path / "a.texsynth", lambda d: d["images"]["exemplar"][0].update(kind=kind))
    with pytest.raises(InputError, match=r"a\.texsynth.*role"):
        Texture.open(path)
