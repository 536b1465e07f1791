# An editor plugin that quits once the project's pictures are imported.
tool
extends EditorPlugin


func _enter_tree():
	get_editor_interface().get_resource_filesystem().connect("resources_reimported", self, "leave")


func leave(_paths):
	# Godot 3.2 sometimes crashes in a thread of its own when its editor quits this early.
	printerr("the pictures are imported")
	OS.kill(OS.get_process_id())
