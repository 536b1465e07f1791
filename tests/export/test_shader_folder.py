import pytest

from tests.samples import clouds
from texsynth_gl import InputError, TexsynthWarning, Texture
from texsynth_gl.files.ownership import is_untouched


@pytest.mark.parametrize("engine", ["glsl", "threejs", "blender", "godot", "hlsl"])
def test_a_shader_replaces_its_own_files_and_none_of_the_users(tmp_path, engine):
    made = Texture(clouds(32, 32), size=64, backend="cpu")
    files = made.export_shader(tmp_path, engine=engine)
    assert made.export_shader(tmp_path, engine=engine) == files
    assert all(map(is_untouched, files))
    code = max(files, key=lambda file: file.suffix != ".png" and file.stat().st_size)
    sealed = code.read_text("utf-8")
    code.write_text(f"\n{sealed}", "utf-8")
    with pytest.raises(InputError, match=f"{code.name}.*was edited"):
        made.export_shader(tmp_path, engine=engine)
    assert code.read_text("utf-8") == f"\n{sealed}"
    (tmp_path / "README.md").write_text("mine")
    with pytest.raises(InputError, match=r"README\.md.*didn't write"):
        made.export_shader(tmp_path, engine=engine)
    assert (tmp_path / "README.md").read_text() == "mine"


def test_import_files_that_godot_has_rewritten_stay_and_stop_nothing(tmp_path):
    made = Texture(clouds(32, 32), size=64, backend="cpu")
    made.export_shader(tmp_path, engine="godot4")
    settings = tmp_path / "index.png.import"
    rewritten = settings.read_text().replace("[params]", 'uid="uid://abc"\n[params]')
    settings.write_text(rewritten)
    made.replace(seed=2).export_shader(tmp_path, engine="godot4")
    assert settings.read_text() == rewritten
    settings.write_text(rewritten.replace("compress/mode=0", "compress/mode=2"))
    with pytest.warns(TexsynthWarning, match=r"kept .*index\.png\.import.*compress/mode=0"):
        made.export_shader(tmp_path, engine="godot4")
