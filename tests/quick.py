"""The quick tier, ``pytest --quick``: under a minute, with only the extra ``quick``."""

import os

from tests.support import ROOT

# Modules that import no heavy peer. A new one is in the full run only, until it is listed here.
MODULES = """
    calibration/test_covariance
    ccsds/test_attitudes ccsds/test_frames ccsds/test_objects ccsds/test_orbits ccsds/test_parameters
    core/test_graph core/test_motion core/test_rates core/test_rotation core/test_time
    formats/test_loads formats/test_native formats/test_overlay formats/test_tables formats/test_urdf_*
    formats/test_xacro mjcf/test_reading plot/test_cameras rigs/test_* ros/test_samples sdf/test_*
    space/test_conics space/test_pointing spice/test_frame_kernels spice/test_live
    validation/test_checks validation/test_diagnose validation/test_diff validation/test_loops
    test_pickles
"""
_PATHS = {path for name in MODULES.split() for path in (ROOT / "tests").glob(f"{name}.py")}


def pytest_ignore_collect(collection_path):
    return (collection_path.match("test_*.py") and collection_path not in _PATHS) or None


def pytest_configure():
    # Compiling alone takes longer than the whole tier.
    os.environ["FRAMES_NO_NUMBA"] = "1"


def _is_left_out(item):
    compiled = hasattr(item, "callspec") and item.callspec.params.get("backend") == "compiled"
    return compiled or "data" in item.fixturenames or item.get_closest_marker("slow")


def pytest_collection_modifyitems(config, items):
    config.hook.pytest_deselected(items=list(filter(_is_left_out, items)))
    items[:] = [item for item in items if not _is_left_out(item)]
