"""The rows of a model at instants within a step."""

from certify.symbolic.plant import Plant
from proofs_checks.graph import Tape


def checkpoints(plant: Plant) -> list[Tape]:
    """The rows at a sample and, in continuous time, at a few later instants of its step."""
    model, graph = plant.model, plant.model.graph
    tapes, variables = [model.slacks], list(model.variables)
    if model.continuous and any(
        row.kind == "constraint" and model.between(row.first)[i] for i, row in enumerate(model.rows)
    ):
        part = model.dt / plant.pieces
        onward = model.integrate(graph.number(part), -(-plant.first_substeps // plant.pieces))
        for _ in range(plant.pieces):
            variables[: len(model.own)] = onward.run(graph.rebuild, variables)
            variables[-2] = graph.sum([(1, variables[-2])], part)
            tapes.append(Tape(model.slacks.run(graph.rebuild, variables)))
    return tapes
