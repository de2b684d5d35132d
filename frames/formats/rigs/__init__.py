"""Calibrations of sensor rigs, as the tools and data sets of the field write them."""

from __future__ import annotations

from frames.formats.registry import refine, register_format
from frames.formats.rigs import autoware, colmap, euroc, kalibr, kitti, nuscenes, opencv, vins

_INTRINSICS = "the intrinsics and noise models of the sensors"
# Some files of such a set hold no pose.
_IN_SETS = (opencv, nuscenes, colmap)


def register() -> None:
    for name, module in {
        "vins": vins,
        "kalibr": kalibr,
        "euroc-sensor": euroc,
        "kitti-calib": kitti,
        "opencv": opencv,
        "nuscenes": nuscenes,
        "colmap": colmap,
        "autoware": autoware,
    }.items():
        register_format(
            name,
            recognises=module.recognises,
            read=module.read,
            together=module in _IN_SETS,
            not_kept={autoware: "", colmap: "intrinsics and points"}.get(module, _INTRINSICS),
        )
        # Those that are read together come after the descriptions anyway.
        refine(name, calibration=module not in _IN_SETS)
