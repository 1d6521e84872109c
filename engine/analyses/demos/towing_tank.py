"""A model riser locked in to one mode by a uniform flow."""

from functools import partial

from engine.analyses.demo import Demo
from engine.analyses.simulate_demo import simulated_demo

DEMO = Demo(
    title="Towing-tank riser (simulated)",
    summary="A 12 m model at 1.2 m/s, gauged in both planes. Plan a run, and lay it over this one.",
    page="Simulate",
    build=partial(simulated_demo, "towing-tank", 30.0, {"noise": 0.03, "gain_error": 0.02}),
    order=1,
    analysis="simulate",
)
