"""The force that the simulator applies, beside the strain that results."""

import numpy as np

from engine.simulate import Settings, kernels
from engine.simulate.plan import Problem, make_plan
from engine.simulate.stepper import Stepper
from engine.structure import total_mass


def simulated_force(setup, stations, duration):
    """(positions, rate, cross-flow curvature, force with that of the added mass, top tension)."""
    plan = make_plan(Problem.of(setup, Settings(duration=duration, refinement=2)))
    stepper, beam = Stepper(plan), plan.beam
    for _ in stepper.lead_in():
        pass
    wanted = setup.riser.length * np.arange(1, stations + 1) / (stations + 1)
    points = np.abs(beam.load_points - wanted[:, None]).argmin(axis=1)
    positions = beam.load_points[points]
    bend, move = beam.curvature(positions), beam.displacement(positions)
    added = total_mass(setup, positions) - setup.profile("mass", positions, "")
    velocity, load, rows = *np.zeros((2, 2, len(beam.load_points))), []
    for output in range(plan.samples * plan.skip):
        # The next step's force, from a copy of the state, since finding it also steps the wake.
        state = kernels.State(*(part.copy() for part in stepper._state))
        kernels._gather(stepper._points, state.velocity, velocity)
        kernels._fluid_forces(stepper._fluid, state, velocity, plan.time_step, load)
        (block,) = stepper.blocks(output + 1)
        force = (load[1] / beam.load_lengths)[points] - added * (move @ block.acceleration[0, 1])
        rows.append([bend @ block.displacement[0, 1], force, np.full(stations, block.extra_tension[0])])
    curvature, force, extra = np.transpose(rows, (1, 2, 0))
    return positions, 1 / plan.output_step, curvature, force, setup.riser.top_tension + extra[0]
