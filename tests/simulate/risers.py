"""The published risers that the simulator is tested, calibrated and timed on."""

import csv

from engine.core import Setup

DELTA_DIAMETER = 0.028


def delta_flume(speed=0.6, top_tension=670.0, **riser):
    """Chaplin et al. (2005); case 6 by default. The lower 5.94 m is in the current."""
    pipe = {
        "length": 13.12,
        "outer_diameter": DELTA_DIAMETER,
        "mass": 1.847,
        "bending_stiffness": 29.9,
        "axial_stiffness": 5.88e6,
        "submerged_weight": 12.1,
        "top_tension": top_tension,
        "damping_ratio": 0.0033,
    }
    current = {"position": [0, 5.94, 5.941, 13.12], "speed": [speed, speed, 0, 0]}
    return Setup.create({"riser": pipe | riser, "water": {"density": 1000}, "current": current})


def gulf_stream(top=0.3, bottom=0.9):
    """The 2006 Gulf Stream pipe (Jhingran 2008, table 3) in a linear shear."""
    pipe = {
        "datum": "top",
        "length": 152.524,
        "outer_diameter": 0.0363,
        "inner_diameter": 0.0249,
        "mass": 0.76,
        "bending_stiffness": 613,
        "axial_stiffness": 3.32e6,
        "top_tension": 3520,
        "submerged_weight": 1.93,
    }
    return Setup.create({"riser": pipe, "current": {"position": [0, 152.524], "speed": [top, bottom]}})


def ndp(slow, fast):
    """The 38 m Norwegian Deepwater Programme riser (Shi et al. 2018, table 1), at mid-range tension."""
    pipe = {
        "length": 38,
        "outer_diameter": 0.027,
        "mass": 0.933,
        "bending_stiffness": 598.8,
        "top_tension": 5000,
    }
    current = {"position": [0, 38], "speed": [slow, fast]}
    return Setup.create({"riser": pipe, "water": {"density": 1000}, "current": current})


def pipe_in_air(sensor=(), **riser):
    """The cantilever of Huang's table 7.1."""
    pipe = {
        "length": 4.7244,
        "outer_diameter": 0.07334,
        "inner_diameter": 0.06375,
        "mass": 7850 * 0.001033,
        "bending_stiffness": 2e11 * 6.094e-7,
        "supports": "fixed-free",
    }
    return Setup.create({"riser": pipe | riser, "water": {"density": 0}, "sensor": sensor})


def delta_flume_cases(shared):
    """Each measured case as (setup, its row of numbers)."""
    with (shared / "data/delta-flume/blind_cases.csv").open(encoding="utf-8") as stream:
        rows = [{key: float(value) for key, value in row.items()} for row in csv.DictReader(stream)]
    return [(delta_flume(row["U_mps"], row["mean_top_tension_N"]), row) for row in rows]
