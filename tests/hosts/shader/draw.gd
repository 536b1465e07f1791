# Draws surface/material_godot3.tres on a quad, and the baked maps beside it.
extends SceneTree


func _initialize():
	call_deferred("draw_all")


func draw_all():
	var view = Viewport.new()
	view.own_world = true
	view.render_target_v_flip = true
	view.render_target_update_mode = Viewport.UPDATE_ALWAYS
	root.add_child(view)
	var camera = Camera.new()
	camera.set_orthogonal(1.0, 0.1, 10.0)
	camera.translation.z = 1.0
	var sun = DirectionalLight.new()
	sun.rotation = Vector3(-0.8, 0.5, 0.0)
	var quad = MeshInstance.new()
	quad.mesh = QuadMesh.new()
	quad.mesh.size = Vector2(2.0, 1.0)
	var rig = Spatial.new()
	view.add_child(rig)
	for node in [camera, sun, quad]:
		rig.add_child(node)

	var ours = load("res://surface/material_godot3.tres")
	var unlit = unshaded(ours)
	var baked = SpatialMaterial.new()
	baked.albedo_texture = picture("color")
	baked.normal_enabled = true
	baked.normal_texture = picture("normal")
	baked.roughness_texture = picture("roughness")

	var shots = [["near", unlit, 1], ["far", unlit, 8], ["lit", ours, 1], ["baked_lit", baked, 1]]
	shots.append(["layered", unshaded(load("res://layered/material_godot3.tres")), 1])
	var projected = load("res://triplanar/material_godot3.tres")
	projected.set_shader_param("floor_texsynth_size", 1.0)
	var file = File.new()
	file.open("res://sides.json", File.READ)
	for side in parse_json(file.get_as_text()):
		var axes = []
		for axis in side:
			axes.append(Vector3(axis[0], axis[1], axis[2]))
		var place = Transform(axes[0], axes[1], axes[2], axes[0] + axes[1] / 2)
		shots.append(["side%d" % (shots.size() - 5), projected, 1, place])

	for shot in shots:
		if shot.size() > 3:
			rig.transform = shot[3]
		quad.material_override = shot[1]
		view.size = Vector2(512, 256) / shot[2]
		for _frame in 3:
			yield(VisualServer, "frame_post_draw")
		var image = view.get_texture().get_data()
		image.convert(Image.FORMAT_RGB8)
		image.save_png("res://%s.png" % shot[0])
	quit()


func unshaded(material):
	var copy = material.duplicate()
	copy.shader = Shader.new()
	copy.shader.code = material.shader.code.replace("render_mode ", "render_mode unshaded, ")
	return copy


func picture(name):
	var image = load("res://baked_%s.png" % name).get_data()
	var texture = ImageTexture.new()
	texture.create_from_image(image, Texture.FLAG_FILTER)
	return texture
