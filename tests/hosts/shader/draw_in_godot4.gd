# Draws each export's material.tres on a quad, and the baked maps and the preset beside them.
extends SceneTree

var view := SubViewport.new()
var rig := Node3D.new()
var quad := MeshInstance3D.new()


func _initialize():
	draw_all.call_deferred()


func draw_all():
	view.own_world_3d = true
	view.render_target_update_mode = SubViewport.UPDATE_ALWAYS
	root.add_child(view)
	view.add_child(rig)
	var camera := Camera3D.new()
	camera.set_orthogonal(1.0, 0.1, 10.0)
	camera.position.z = 1.0
	var sun := DirectionalLight3D.new()
	sun.rotation = Vector3(-0.8, 0.5, 0.0)
	# The mesh is half the size that it is drawn at, and its vertices are painted.
	var shape := QuadMesh.new()
	shape.size = Vector2(1.0, 0.5)
	var arrays := shape.get_mesh_arrays()
	arrays[Mesh.ARRAY_COLOR] = PackedColorArray([1, 2, 3, 4].map(func(_n): return Color(0, 0.4, 1)))
	quad.mesh = ArrayMesh.new()
	quad.mesh.add_surface_from_arrays(Mesh.PRIMITIVE_TRIANGLES, arrays)
	quad.scale = Vector3(2, 2, 2)
	for node in [camera, sun, quad]:
		rig.add_child(node)

	var baked := StandardMaterial3D.new()
	baked.albedo_texture = load("res://baked_color.png")
	baked.normal_enabled = true
	baked.normal_texture = load("res://baked_normal.png")
	baked.roughness_texture = load("res://baked_roughness.png")
	await draw("baked_lit", baked)
	var preset: ORMMaterial3D = load("res://preset/Wall.tres")
	assert(preset.heightmap_enabled and preset.heightmap_texture.get_width() == 512)
	preset.heightmap_enabled = false  # its parallax would move the pixels
	await draw("preset", preset)
	await draw("lit", load("res://surface/material.tres"))
	await draw("near", unshaded("surface"))
	await draw("far", unshaded("surface"), 8)
	await draw("layered", unshaded("layered"))

	var live := unshaded("live")
	live.set_shader_parameter("overlay1_share_amount", 1.0)
	live.set_shader_parameter("overlay1_share_paint", Vector4(0, 1, 0, 0))
	await draw("painted", live)
	live.set_shader_parameter("overlay1_share_paint", Vector4.ZERO)
	live.set_shader_parameter("overlay1_share_slope", Vector2(50, 150))  # the quad stands at 90
	await draw("sloped", live)

	var projected := load("res://triplanar/material.tres")
	projected.set_shader_parameter("floor_texsynth_size", 1.0)
	var sides: Array = JSON.parse_string(FileAccess.get_file_as_string("res://sides.json"))
	for n in sides.size():
		var axes: Array = sides[n].map(func(axis): return Vector3(axis[0], axis[1], axis[2]))
		rig.transform = Transform3D(axes[0], axes[1], axes[2], axes[0] + axes[1] / 2)
		await draw("side%d" % n, projected)

	var attached := load("res://object/material.tres")
	attached.set_shader_parameter("floor_texsynth_size", 1.0)
	attached.set_shader_parameter("floor_texsynth_offset", Vector3(-1, 0.5, 0))
	rig.transform = Transform3D(Basis.from_euler(Vector3(0.4, 0.9, 0.6)), Vector3(0.3, 1.7, 2.9))
	await draw("moved", attached)
	quit()


func draw(name: String, material: Material, shrink := 1):
	quad.material_override = material
	view.size = Vector2i(512, 256) / shrink
	for _frame in 2:
		await RenderingServer.frame_post_draw
	var image := view.get_texture().get_image()
	image.convert(Image.FORMAT_RGB8)
	image.save_png("res://%s.png" % name)


func unshaded(folder: String) -> ShaderMaterial:
	var copy: ShaderMaterial = load("res://%s/material.tres" % folder).duplicate()
	var code := copy.shader.code.replace("render_mode ", "render_mode unshaded, ")
	copy.shader = Shader.new()
	copy.shader.code = code
	return copy
