import pytest

from tests.samples import clouds
from texsynth_gl import InputError, Texture


@pytest.mark.parametrize("engine", ["glsl", "threejs", "blender", "godot", "hlsl"])
def test_a_shader_replaces_its_own_files_and_none_of_the_users(tmp_path, engine):
    made = Texture(clouds(32, 32), size=64, backend="cpu")
    files = made.export_shader(tmp_path, engine=engine)
    assert made.export_shader(tmp_path, engine=engine) == files
    (tmp_path / "README.md").write_text("mine")
    with pytest.raises(InputError, match=r"README\.md.*didn't write"):
        made.export_shader(tmp_path, engine=engine)
    assert (tmp_path / "README.md").read_text() == "mine"
