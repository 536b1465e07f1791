"""Making a material. From a button it runs beside the interface, and a script's call waits."""

from typing import Any, ClassVar

import bpy

from . import materials, settings
from .job import Job, JobError
from .shader.material import give

RUNNING: list[Job] = []
_TICK_SECONDS = 0.2


def cancel_all() -> None:
    while RUNNING:
        RUNNING.pop().close()


def _targets(context: Any) -> list[Any]:
    chosen = context.selected_objects or [context.object]
    return [one for one in chosen if one and hasattr(one.data, "materials") and not one.library]


def _redraw(context: Any) -> None:
    for window in context.window_manager.windows:
        for area in window.screen.areas:
            if area.type == "PROPERTIES":
                area.tag_redraw()


class TEXSYNTH_OT_material(bpy.types.Operator):
    """Give the selected objects a seamless material from a photo, a scene, or a set of maps"""

    bl_idname, bl_label = "texsynth.material", "Make Material"
    bl_options: ClassVar = {"UNDO"}
    __annotations__ = settings.properties() | {
        "filepath": bpy.props.StringProperty(subtype="FILE_PATH", options=settings.PATH)
    }
    _from_button = False

    def invoke(self, context: Any, _: Any) -> set[str]:
        self._from_button = not bpy.app.background
        for name in settings.NAMES:
            if not self.properties.is_property_set(name):
                setattr(self, name, getattr(context.scene.texsynth, name))
        if self.filepath or not self._from_button or not _targets(context):
            return self.execute(context)
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def draw(self, _: Any) -> None:
        self.layout.label(text="For a folder, open it and pick no file.")

    def execute(self, context: Any) -> set[str]:
        objects = _targets(context)
        if not objects:
            return self._fail("Select an object that can have a material")
        if not self.filepath:
            return self._fail("Pick a photo, or a folder or zip of maps")
        if self.overlay and self.mask:
            if not settings.is_endless(self):
                return self._fail("A baked tile can't follow a mask; set the mode to Endless")
            if not any(self.mask in getattr(one.data, "color_attributes", ()) for one in objects):
                return self._fail(f"No selected object has a colour attribute named {self.mask}")
        # Undo may replace every object while the work goes on, but their names last.
        self._names = [one.name for one in objects]
        # Blender keeps this folder through upgrades, and deletes it with the extension.
        cache = bpy.utils.extension_path_user(__package__, path="cache", create=True)
        try:
            self._job = Job(self._request(), cache)
        except JobError as error:
            return self._fail(str(error))
        RUNNING.append(self._job)
        if not self._from_button:
            return self._finish(context)
        manager = context.window_manager
        context.scene.texsynth.source, manager.texsynth_progress = self._job.request["source"], 0
        self._timer = manager.event_timer_add(_TICK_SECONDS, window=context.window)
        manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def _request(self) -> dict[str, Any]:
        request = {name: getattr(self, name) for name in settings.NAMES}
        for name, value in settings.suited(self).items():
            if not self.properties.is_property_set(name):
                request[name] = value
        request["endless"] = settings.is_endless(self)
        request["mapping"] = "object" if self.mapping == "AUTO" else self.mapping.lower()
        request["mask"] = self.overlay and self.mask
        request["source"] = bpy.path.abspath(self.filepath)
        request["overlay"] = self.overlay and bpy.path.abspath(self.overlay)
        return request

    def modal(self, context: Any, event: Any) -> set[str]:
        if self._job not in RUNNING or (event.type, event.value) == ("ESC", "PRESS"):
            self.cancel(context)
            self.report({"INFO"}, "texsynth: cancelled")
            return {"CANCELLED"}
        if event.type != "TIMER":
            return {"PASS_THROUGH"}
        context.window_manager.texsynth_progress = 100 * self._job.progress
        _redraw(context)
        return self._finish(context) if self._job.done else {"PASS_THROUGH"}

    def cancel(self, context: Any) -> None:
        """Also when the file browser is closed, when Blender quits, and once the work is done."""
        if not hasattr(self, "_job"):
            return
        self._job.close()
        if self._job in RUNNING:
            RUNNING.remove(self._job)
        if self._from_button:
            context.window_manager.event_timer_remove(self._timer)
            _redraw(context)

    def _finish(self, context: Any) -> set[str]:
        try:
            result = self._job.result()
            objects = [bpy.data.objects[name] for name in self._names if name in bpy.data.objects]
            material = materials.make(self._job.folder, self._job.request, result, objects)
        except JobError as error:
            return self._fail(str(error))
        finally:
            self.cancel(context)
        give(material, objects)
        for warning in self._job.warnings:
            self.report({"WARNING"}, f"texsynth: {warning}")
        self.report({"INFO"}, f"texsynth: made {material.name}")
        return {"FINISHED"}

    def _fail(self, message: str) -> set[str]:
        self.report({"ERROR"}, message)
        return {"CANCELLED"}


class TEXSYNTH_OT_cancel(bpy.types.Operator):
    """Stop making the material"""

    bl_idname, bl_label = "texsynth.cancel", "Cancel"

    def execute(self, _: Any) -> set[str]:
        cancel_all()
        return {"FINISHED"}
