"""The dependencies' markers."""

import pytest

from tools import wheels


@pytest.mark.parametrize("name", wheels.SYSTEMS)
def test_each_system_asks_only_for_what_has_wheels_there(name):
    """As `tools/wheels.py` found them; it asks the index, and this keeps the markers right."""
    wanted = wheels.requirements(wheels.SYSTEMS[name], "3.12", [])

    def allows(package, version):
        bounds = [one.specifier for one in wanted if one.name == package]
        return bool(bounds) and all(version in bound for bound in bounds)

    assert allows("imgui-bundle", "1.92.5") == ("macOS 13" not in name)
    assert allows("imgui-bundle", "1.93.0") == ("macOS 13" not in name and "Intel" not in name)
    assert allows("moderngl", "5.13.0") == ("Intel" not in name)
    assert allows("moderngl", "5.12.0") == ("Intel" in name) and not allows("moderngl", "5.14.0")
    assert not allows("imgui-bundle", "1.92.0") and not allows("pykdtree", "1.4.3")
