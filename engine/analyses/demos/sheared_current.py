"""A long riser whose vibration travels from the fast water down into the slow."""

from functools import partial

from engine.analyses.demo import Demo
from engine.analyses.simulate_demo import simulated_demo

DEMO = Demo(
    title="Long riser in sheared current (simulated)",
    summary="Ten minutes from 60 gauges on a 900 m riser, with waves that travel down it.",
    page="Modes",
    build=partial(simulated_demo, "sheared-current", 600.0, {"noise": 0.03, "gain_error": 0.02}),
    order=2,
    analysis="modes",
)
