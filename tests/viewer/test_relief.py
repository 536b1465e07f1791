"""The Material view's derived maps, their controls, and the view of a tile."""

from tests.samples import asset_path


def test_a_photo_gets_a_relief_that_the_controls_change(launch):
    viewer = launch(asset_path("bricks"))
    viewer.click("Material")
    assert viewer.until("state.shown.maps") == ("normal", "height", "roughness", "ao")
    assert not viewer.ask("document.changed"), "looking is no edit"
    viewer.click("Maps")
    seen = [viewer.picture()]
    for control in ("Relief", "Invert"):
        viewer.click(viewer.place(control, 0.2))
        seen.append(viewer.picture())
    assert len({picture.tobytes() for picture in seen}) == len(seen)
    viewer.click("Reset")
    assert (viewer.picture() == seen[0]).all()

    viewer.click("Settings", "Make it tile")
    assert viewer.ask("state.camera.visible().width > document['tile'][0]")
