"""Names that only make sense beside each other, or say nothing; and the account of every file."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tests.material.made import MAPS, SIDE, eight, noise, save, zipped
from texsynth_gl.files.read import read_picture
from texsynth_gl.material.images import Images

COLOUR = MAPS["color"]
_ROWS, _COLUMNS = np.indices((SIDE, SIDE, 1))[:2] - SIDE // 2
HELD = {
    "c": "color",
    "c2": COLOUR[..., ::-1],
    "n": "normal-gl",
    "dx": "normal-dx",
    "h": "height",
    "r": "roughness",
    "m": "metallic",
    "ao": eight(0.7 + 0.3 * noise(5)),
    "grey": "data",
    "glow": "emission",
    "orm": "orm",
    "mask": "mask",
    "c+h": np.dstack([COLOUR, eight(noise(5))]),
    "n+r": np.dstack([MAPS["normal-gl"], MAPS["roughness"]]),
    "r+m": np.dstack([MAPS["roughness"], MAPS["metallic"]]),
    "rg": MAPS["orm"] * np.uint8([1, 1, 0]),
    "cut": np.dstack([COLOUR, MAPS["opacity"]]),
    "mer": np.dstack([MAPS["metallic"], MAPS["ao"] * 0, MAPS["roughness"]]),
    "thumb": COLOUR[::2, ::2],
    "small": MAPS["data"][::2, ::2],
    "wide": COLOUR[:40],
    "ball": COLOUR * (np.hypot(_ROWS, _COLUMNS) < 40),
    "text": None,
}

# Each file, what it holds, and how its line in the account goes on.
FOLDERS = {
    "a role's word in the material's name": """
        Paint_Metallic_BaseColor.png c color | Paint_Metallic_Roughness.png r roughness
        Paint_Metallic_Metallic.png m metallic""",
    "a material called by a role": """
        Metallic_BaseColor.png c color | Metallic_Roughness.png r roughness""",
    "bare colours called by a role": """
        rusty_metal.png c color | rusty_metal_rough.png r roughness | rusty_metal_ao.png ao ao""",
    "unknown tails": """
        w_diff_final.png c color | w_nrm_Non-Color.png n normal | w_rough_v2.png r roughness""",
    "an everyday word after the role": """
        w_Color.png c color | w_Normal_base.png n normal | w_AlphaMask.png grey opacity""",
    "the role first": "diff_brick.png c color | nrm_brick.png n normal | r_brick.png r roughness",
    "the role first, and a role's word after it": """
        color_Arm-Chair.png c color | ao_Arm-Chair.png ao ao | normal_Arm-Chair.png n normal""",
    "initials first": """
        D_Metal.png c color | N_Metal.png n normal | M_Metal.png m metallic
        R_Metal.png r roughness""",
    "initials for two roles": """
        T_w_1K_B-O.png cut color, opacity in alpha | T_w_1K_N-R.png n+r normal, OpenGL, roughness
        T_w_1K_O-R-M.png orm packed ao, roughness, metallic | T_w_1K_DM.png grey data""",
    "only the alpha's word is known": """
        w_X-Opacity.png cut color, opacity in alpha | w_N.png n normal | w_ORM.png orm packed""",
    "metal, emission and roughness": """
        ore.png c color | ore_mers.tga mer packed metallic, data, roughness""",
    "a preview beside names with one ending": """
        w.png thumb left out, a preview | w_diff_v2.png c color | w_ao_v2.png ao ao""",
    "called like a preview": "sample.png c color | sample_roughness.png r roughness",
    "no marks": "rockdiff.png c color | rocknrm.png n normal | rockddx.png grey data",
    "a number and a letter": "rock01d.png c color | rock01n.png dx normal, DirectX",
    "a game's own suffix": "roof.png c color | roof_local.png n normal | roof_add.png glow data",
    "two roles in a name": """
        roof_alb_ht.png c+h color, height in alpha | roof_normrough.png n+r normal, OpenGL, r""",
    "packed by words": """
        w_Color.png c color | w_OcclusionRoughMetal.png orm packed ao, roughness, metallic
        w_MetalRough.png orm packed data, roughness, metallic
        w_RoughAO.png rg packed roughness, ao | w_rough_metal.png r+m roughness, metallic in""",
    "packed by initials": """
        w_Color.png c color | w_ARD.png orm packed ao, roughness, height | w_moss.png orm data
        w_MOHS.png mask packed metallic, ao, height, gloss""",
    "Blender's glTF": """
        w_color.png c color | w_ao-w_metallic-w_roughness.png orm packed ao, roughness, metallic""",
    "letters that mean something else": """
        w_c.png c color | w_d.png h height | w_n.png n normal | w_g.png glow data""",
    "a for albedo": "w_a.png c color | w_n.png n normal | w_r.png r roughness",
    "normals called bump": "w_diffuse.png c color | w_bump.png n normal | w_height.png h height",
    "other layers": """
        R_Albedo.png c color | R_Normal.png dx normal, DirectX | R_Coat_Color.png c2 data
        R_Coat_Normal.png n normal | R_Coat_Roughness.png r data""",
    "numbered colours": """
        R_Color01.png c color | R_Color02.png c2 left out, another | R_Normal.png n normal""",
    "numbered before the role": """
        R_1_Albedo.png c color | R_2_Albedo.png c2 left out, another | R_Normal.png n normal""",
    "lettered colours": """
        R_Color_A.png c color | R_Color_B.png c2 left out, another | R_Normal.png n normal""",
    "numbered with no role": """
        brick1.png c color | brick2.png c2 left out, another | brick_normal.png n normal""",
    "previews in any format and language": """
        R_Color.jpg c color | R_Color.png thumb left out, R_Color.jpg | R_Normal.png n normal
        R.webp thumb left out, a preview | R_Vorschau.jpg thumb left out, a preview
        R_Kugel.png ball left out, a preview | R_thumb.bmp c2 left out, a preview""",
    "German": "Mauer_Farbe.png c color | Mauer_Höhe.png h height | Mauer_Rauheit.png r roughness",
    "Chinese": "砖墙颜色.png c color | 砖墙法线贴图.png n normal | 砖墙粗糙度.png r roughness",
    "a language that isn't known": """
        seinä_väri.png c color | seinä_suunta.png dx normal, DirectX | seinä_korkeus.png h height
        seinä_varjo.png ao data | seinä_karheus.png r data | seinä_seos.png orm data""",
    "occlusion is no height": "w_color.png c color | w_normal.png n normal | w_varjo.png ao data",
    "things that are no maps": """
        w_albedo.png c color | w_wear.png small data | w_cavity.png wide left out, not the shape
        w_normal.png n normal | licence.txt text left out, not a picture
        more.7z text left out, an archive""",
}
ONLY_IN_A_FOLDER = {
    "numbers alone": "1.png c color | 2.png n normal | 3.png h height | 4.png r data",
    "a folder for each map": "Albedo/a.png c color | Roughness/a.jpg r roughness",
    "strays": """
        albedo.png c color | IMG_1.png c2 left out, a photo | dirt.png text left out, unreadable
        .hidden.png c left out, hidden""",
    "a longer number": "w1_d.png c color | w1_s.png grey data | w10_h.png h left out, named as",
    "normals alone": "w_normal.png n normal | w_normal.jpg n left out, w_normal.png",
}


@pytest.mark.parametrize(
    ("case", "form"),
    [
        *((case, form) for case in FOLDERS for form in ("folder", "glob")),
        *((case, form) for case in ONLY_IN_A_FOLDER for form in ("folder", "zip")),
    ],
)
def test_every_file_is_taken_or_left_out_with_a_reason(case, form, tmp_path):
    text = (FOLDERS | ONLY_IN_A_FOLDER)[case].strip().replace("\n", "|")
    files = [file.split(maxsplit=2) for file in text.split("|")]
    folder = save(tmp_path / "in", {name: HELD[held] for name, held, _ in files})
    source = {"folder": Path, "zip": zipped, "glob": lambda f: sorted(f.iterdir())}[form](folder)
    lines = [line.split(": ", 1) for line in Images().changed({"exemplar": source}).account()]
    said = [(name, what) for names, what in lines for name in names.split(", ")]
    assert sorted(name for name, _ in said) == sorted(Path(file[0]).name for file in files)
    for name, _, what in files:
        assert dict(said)[Path(name).name].startswith(what.strip()), name


def test_maps_that_share_a_word_are_all_carried_along(tmp_path):
    words = ["sheen_amount", "sheen_angle", "mask", "wear_mask", "cavity1", "cavity2", "edge_rough"]
    files = {f"v_{word}_1k.png": "data" for word in words}
    files |= {"v_diff_1k.png": "color", "v_rough_1k.png": "roughness", "v_mask_1k.jpg": "data"}
    maps = Images().changed({"exemplar": save(tmp_path, files)}).maps
    assert {name: group[0].kind.role for name, group in maps.items()} == {
        "roughness": "roughness",
        **{word.replace("_", ""): "data" for word in words},
    }


def test_a_folder_that_is_not_searched_is_named(tmp_path):
    files = {"w_color.png": "color", "old/w_ao.png": "ao", "previews/w.png": "preview"}
    assert Images().changed({"exemplar": save(tmp_path, files)}).account()[1:] == [
        "old/: left out, a folder, not searched",
        "previews/: left out, previews",
    ]


def test_an_export_beside_its_material_is_left_out(tmp_path):
    save(tmp_path, {"Rock.png": "emission", "Rock_height.png": "height", "Rock_ao.png": "ao"})
    assert len(Images().changed({"exemplar": tmp_path}).maps) == 2
    Image.fromarray(COLOUR).save(tmp_path / "Rock_Color.jpg")
    Image.fromarray(MAPS["ao"][..., 0]).save(tmp_path / "Rock_Displacement.jpg")
    assert Images().changed({"exemplar": tmp_path}).account() == [
        "Rock_Color.jpg: color",
        "Rock_Displacement.jpg: height",
        "Rock.png, Rock_ao.png, Rock_height.png: left out, written by texsynth",
    ]


def test_photos_beside_a_material_are_not_decoded(tmp_path, monkeypatch):
    def read(source, **options):
        decoded.append(Path(source).name)
        return read_picture(source, **options)

    decoded = []
    monkeypatch.setattr("texsynth_gl.material.sets.listing.read_picture", read)
    files = {"albedo.png": "color", "ao.png": "ao", "a.jpg": COLOUR[:40], "b.jpg": COLOUR[::2, ::2]}
    Images().changed({"exemplar": save(tmp_path, files)})
    assert sorted(decoded) == ["albedo.png", "ao.png"]
