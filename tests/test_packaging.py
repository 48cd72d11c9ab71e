import tomllib
from graphlib import TopologicalSorter
from pathlib import Path

import grimp

ROOT = Path(__file__).parents[1]


def test_the_wheel_lists_every_package():
    """The list is typed out because two folders install under other names, which setuptools cannot discover."""
    setuptools = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]
    present = {
        ".".join([name, *marker.parent.relative_to(ROOT / folder).parts])
        for name, folder in setuptools["package-dir"].items()
        for marker in (ROOT / folder).rglob("__init__.py")
    }
    assert set(setuptools["packages"]) == present


def test_no_modules_import_each_other_in_a_circle():
    """Imports inside functions count, and so do those for types alone."""
    graph = grimp.build_graph("nvna_cal", "nvna_drivers", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    order = list(TopologicalSorter(imports).static_order())  # its CycleError names a circle
    assert order.index("nvna_cal.run.solving") < order.index("nvna_cal.calibration.calibration")
    assert "nvna_drivers.keysight" in order
