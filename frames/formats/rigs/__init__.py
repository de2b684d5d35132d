"""Calibrations of sensor rigs, as the tools and data sets of the field write them."""

from __future__ import annotations

from frames.formats.registry import register_format
from frames.formats.rigs import autoware, colmap, euroc, kalibr, kitti, nuscenes, opencv, vins

_INTRINSICS = "the intrinsics and noise models of the sensors"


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
            # These come in sets, of which some files hold no pose.
            together=module in (opencv, nuscenes, colmap),
            not_kept={autoware: "", colmap: "intrinsics and points"}.get(module, _INTRINSICS),
        )
