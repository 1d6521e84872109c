from engine.core import Setup


def in_air(**riser):
    values = {"length": 10.0, "mass": 2.0, "bending_stiffness": 50.0, "top_tension": 800.0} | riser
    return Setup.create({"riser": values, "water": {"density": 0}})
