"""A Godot 4 material resource."""

from texsynth_gl.export.documents.description import Description

_PROPERTIES = {
    "color": ("albedo_texture",),
    "orm": ("orm_texture", "ao_enabled = true"),
    "normal": ("normal_texture", "normal_enabled = true"),
    # Godot's own scale of 5 tears the picture at a glancing view.
    "height": ("heightmap_texture", "heightmap_enabled = true", "heightmap_scale = 1.0"),
    "emission": ("emission_texture", "emission_enabled = true"),
}
_TRANSPARENCY = {"blend": 1, "cut": 2}  # BaseMaterial3D's ALPHA and ALPHA_SCISSOR


def _quoted(words: str) -> str:
    escaped = words.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n")
    return f'"{escaped}"'


def text(material: Description) -> str:
    files = {slot: material.files[slot] for slot in _PROPERTIES if slot in material.files}
    lines = [f'[gd_resource type="ORMMaterial3D" load_steps={len(files) + 1} format=3]', ""]
    # A path with no res:// counts from this file, so the folder can go anywhere in a project.
    lines += [
        f'[ext_resource type="Texture2D" path={_quoted(file)} id="{slot}"]'
        for slot, file in files.items()
    ]
    lines += ["", "[resource]", f"resource_name = {_quoted(material.name)}"]
    if material.transparency in _TRANSPARENCY:
        lines.append(f"transparency = {_TRANSPARENCY[material.transparency]}")
    for slot in files:
        texture, *switches = _PROPERTIES[slot]
        lines += [*switches, f'{texture} = ExtResource("{slot}")']
    return "\n".join(lines) + "\n"
