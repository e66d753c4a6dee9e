"""The feedback method's design loop: plan, gains, tube, tightening, until the kernel accepts."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from certify.planning.attempts import Attempt, allowance, attempt, next_backoff
from certify.planning.cells import MOST_CELLS, Splitter, can_split
from certify.planning.definedness import clearance_rows
from certify.planning.gain_search import GainSearch
from certify.planning.gains import Rooms, Trial, Tuner, Weights, riccati
from certify.planning.nlp import Backoff, Nominal, Program
from certify.planning.recentring import centred_backoff, drift
from certify.planning.substeps import refined
from certify.planning.surrogate import Remainders, Surrogate
from certify.support.progress import Progress
from certify.symbolic.plant import Plant
from proofs_checks.design import design_of
from proofs_checks.graph import Tape
from proofs_checks.method import Design
from proofs_checks.rounding import Array
from proofs_checks.shapes import Json
from proofs_checks.zonotopes import Zonotope

ROUNDS = 8
SEARCHES = 5
CONTROLLED_CELLS = 32
LOYALTY = 0.9  # how far a plan gives up its cost to stay where its gains were optimised
HOPELESS = 0.6  # a shortfall, as a share of the room, past which the search gives up


def record(plant: Plant, states: Array, inputs: Array, gains: Array, given: Json) -> Json:
    plan = {"states": states.tolist(), "inputs": inputs.tolist(), "gains": gains.tolist()}
    return {"allowance": allowance(plant, states, gains), "plan": plan} | given


def verify_loop(plant: Plant, start: Zonotope, given: Json, progress: Progress) -> Design:
    """With no input to choose there is nothing to design, and no guard needs room in the box."""
    inputs = np.tile(plant.rest, (plant.steps, 1))
    states = np.nan_to_num(plant.rollout(start.centre, inputs)).clip(-1e100, 1e100)
    gains, given = (
        np.zeros((plant.steps, plant.m, plant.n)),
        {"kept_remainders": 8 * plant.n} | given,
    )
    draft = refined(plant, record(plant, states, inputs, gains, given), progress)
    whole = design_of(plant.model.problem, draft)
    if whole.failure and whole.tube and can_split(plant):
        cuts, shortfall = Splitter(plant, whole).cuts(MOST_CELLS, progress)
        if shortfall == 0 and len(cuts) > 1:
            return design_of(plant.model.problem, draft | {"cuts": cuts})
    return whole


class Designer:
    """Cheap ideas first. Each generator yields attempts; the first that is accepted ends it all."""

    def __init__(self, plant: Plant, start: Zonotope, given: Json, progress: Progress) -> None:
        self.given = dict(given)
        self.plant, self.start, self.progress = plant, start, progress
        self.program, self.remainders = Program(plant, start.centre), Remainders(plant)
        self.effort, self.expected = 0.0, 0.0
        self.best: Attempt | None = None
        self.first = self.program.first_solution(Backoff.none(plant))
        if "hold" not in given and (rows := clearance_rows(plant)):
            slack = plant.along(
                Tape(row.node for row in rows), self.first.states, self.first.inputs
            )
            if not (self.first.converged and (slack.value >= 0).all()):
                self.plant = Plant(plant.model.with_rows(rows))
                self.program = Program(self.plant, start.centre)
                self.first = self.program.first_solution(Backoff.none(self.plant))

    def design(self) -> Design:
        return design_of(self.plant.model.problem, self._best_attempt().design.record)

    def _best_attempt(self) -> Attempt:
        for count, tried in enumerate(self._attempts(), 1):
            self.progress(f"Designing: {count} plans tried")
            if tried.accepted:
                return tried
            if self.best is None or tried.shortfall <= self.best.shortfall:
                self.best = tried
            if self._starts_unsafe():
                break
        assert self.best
        return self._telling(self.best)

    def _telling(self, failed: Attempt) -> Attempt:
        """A failed plan, backed off until its first miss is a real obstacle, not a late digit."""
        for share in (1.01, 1.05, 1.2):
            tube, plan, needed = failed.design.tube, failed.design.plan, failed.needed
            if not (tube and plan and needed) or failed.accepted:
                break
            misses = (-tube.slack / self.program.row_scale).max(axis=1)
            if not misses.max() > 0 or misses[misses > 0][0] > 0.2 * misses.max():
                break
            backoff = Backoff(share * needed.rows, share * needed.rates)
            failed = self._put(
                self.program.solve(backoff, plan.states, plan.inputs, self.effort), plan.gains
            )
        return failed

    def _attempts(self) -> Iterator[Attempt]:
        """The cheapest plan may be too bold to have a tube; gentler ones are tried after it."""
        for seed, effort in enumerate((0.0, 0.9, 1.0)):
            self.effort, before = effort, self.best.shortfall if self.best else np.inf
            nominal = self.first
            if seed:
                nominal = self.program.first_solution(
                    Backoff.none(self.plant), effort, seed * (not self.program.has_cost)
                )
            surrogate = self._about(nominal)
            tuner = Tuner(self.program, Rooms(self.program, surrogate.rows.value))
            tuner.hear(surrogate)
            plain = tuner.sweep(surrogate)[0]
            tuned = tuner.improve(surrogate, plain, 24)
            gains = riccati(surrogate, tuned.weights)
            if self.plant.model.continuous and not seed:
                draft = record(self.plant, nominal.states, nominal.inputs, gains, self.given)
                self.given["substeps"] = refined(self.plant, draft, self.progress)["substeps"]
            if nominal.shortfall > 1e-4:  # even the calm plant fails, which no tube can mend
                yield self._put(nominal, gains)
                return
            for trial in (tuned, plain) if plain is not tuned else (plain,):
                if trial.crowding < 1.1 or self.best is None:
                    yield from self._tighten(nominal, self._retuned(tuner, trial, trial is tuned))
            yield from self._recentre(nominal, tuned.weights)
            if "hold" not in self.given:  # the held set was proved with the number that it has
                self.given["kept_remainders"] = 4 * self.plant.n
            yield from self._search(nominal, gains, tuner.rooms)
            if not seed and tuned.excess > 0.3 and can_split(self.plant):
                yield from self._in_cells(nominal, tuner)
            unmoved = self.best is not None and self.best.shortfall > 0.8 * before
            if self.program.is_linear or self.expected > HOPELESS or unmoved:
                return

    def _starts_unsafe(self) -> bool:
        tube = self.best.design.tube if self.best else None
        model = self.plant.model
        return bool(tube and not model.continuous and (tube.slack[0, ~model.controlled] < 0).any())

    def _about(self, nominal: Nominal) -> Surrogate:
        return Surrogate(self.plant, self.remainders, self.start, nominal)

    def _put(self, nominal: Nominal, gains: Array) -> Attempt:
        gains = np.nan_to_num(gains).clip(-1e100, 1e100)
        return attempt(
            self.program,
            nominal,
            record(self.plant, nominal.states, nominal.inputs, gains, self.given),
        )

    def _recentre(self, nominal: Nominal, weights: Weights) -> Iterator[Attempt]:
        """Plans for the tube's centre, drift included, in place of the calm trajectory."""
        for _ in range(ROUNDS + 4):
            surrogate = self._about(nominal)
            yield (tried := self._put(nominal, riccati(surrogate, weights)))
            drifts, notable = drift(self.program, tried)
            if not notable or not nominal.converged or nominal.shortfall > 1:
                return
            backoff = replace(centred_backoff(self.program, tried, surrogate), drift=drifts)
            nominal = self.program.solve(backoff, nominal.states, nominal.inputs, self.effort)

    def _in_cells(self, nominal: Nominal, tuner: Tuner) -> Iterator[Attempt]:
        """The last resort against remainders, since a split tube admits no local input."""
        surrogate, tuner.curved = self._about(nominal), False
        tuned = tuner.improve(surrogate, tuner.sweep(surrogate)[0], 24)
        tuner.curved = True
        if tuned.crowding < 1:
            backoff = Backoff(1.2 * tuned.needed.rows, 1.2 * tuned.needed.rates)
            backed_off = self.program.solve(backoff, nominal.states, nominal.inputs)
            yield from self._cut_and_tighten(
                backed_off, lambda about, _: riccati(about, tuned.weights)
            )
        # A plant that settles by itself may do best with no feedback and the least input.
        self.effort, none = 1.0, np.zeros((self.plant.steps, self.plant.m, self.plant.n))
        yield from self._cut_and_tighten(
            self.program.first_solution(Backoff.none(self.plant), 1.0), lambda *_: none
        )

    def _cut_and_tighten(
        self, nominal: Nominal, gains: Callable[[Surrogate, int], Array]
    ) -> Iterator[Attempt]:
        whole = self._put(nominal, gains(self._about(nominal), 0))
        yield whole
        cuts, shortfall = Splitter(self.plant, whole.design, share=0.2).cuts(
            CONTROLLED_CELLS, self.progress
        )
        if shortfall < 10:
            self.given |= {"cuts": cuts} if len(cuts) > 1 else {}
            yield from self._tighten(nominal, gains)
            self.given.pop("cuts", None)

    def _retuned(
        self, tuner: Tuner, trial: Trial, adapts: bool
    ) -> Callable[[Surrogate, int], Array]:
        """Gains for each round.

        The weights follow the plan at first, then rest so that it settles.
        """
        weights = [trial.weights]

        def gains(surrogate: Surrogate, rounds: int) -> Array:
            if adapts and rounds == 1:
                tuner.hear(surrogate)
                weights[0] = tuner.improve(surrogate, tuner.trial(surrogate, weights[0]), 6).weights
            return riccati(surrogate, weights[0])

        return gains

    def _tighten(
        self, nominal: Nominal, gains: Callable[[Surrogate, int], Array], near: Array | None = None
    ) -> Iterator[Attempt]:
        """Backs the plan off by its tube, until the two agree or the program stops improving."""
        backoff, stuck, previous = None, 0, np.inf
        for rounds in range(ROUNDS):
            surrogate = self._about(nominal)
            chosen = gains(surrogate, rounds)
            yield (tried := self._put(nominal, chosen))
            stuck += (
                nominal.shortfall > 1e-6 or not nominal.converged
            ) and tried.shortfall > 0.5 * previous
            astray = nominal.shortfall > 1e-6 and tried.shortfall > 3 * previous
            if stuck > 1 or astray or (tried.needed is None and rounds):
                return
            needed, previous = (
                tried.needed or surrogate.widths(chosen, curved=False)[0],
                tried.shortfall,
            )
            backoff = next_backoff(needed, backoff, rounds)
            effort = self.effort if near is None else LOYALTY
            nominal = self.program.solve(backoff, nominal.states, nominal.inputs, effort, near)

    def _search(self, nominal: Nominal, gains: Array, rooms: Rooms) -> Iterator[Attempt]:
        """Optimises the gains on the surrogate, which each answer of the kernel corrects."""
        offset, previous = Backoff.none(self.plant), np.inf
        for _ in range(SEARCHES):
            surrogate = self._about(nominal)
            iterations = min(150, int(2e10 / surrogate.work))
            if iterations < 5:
                return
            self.progress("Optimising the gains")
            gains, near, expected = GainSearch(self.program, surrogate, rooms, gains, offset).run(
                iterations
            )
            self.expected = expected
            estimate = surrogate.widths(gains)[0]
            # Asking the program for more than the search found would send the plan far astray.
            eased = (estimate.rows + offset.rows - 1.1 * max(expected, 0) * rooms.sizes).clip(min=0)
            nominal = self.program.solve(
                Backoff(eased, estimate.rates), nominal.states, near, LOYALTY, near
            )
            closest = None
            for tried in islice(
                self._tighten(nominal, lambda *_, fixed=gains: fixed, near),
                2 if expected > 0 else None,
            ):
                yield tried
                closest = (
                    tried if closest is None or tried.shortfall < closest.shortfall else closest
                )
            if closest and closest.needed:
                nominal = closest.nominal
                estimate = self._about(nominal).widths(gains)[0]
                offset = Backoff(
                    (closest.needed.rows - estimate.rows).clip(
                        -0.5 * estimate.rows, estimate.rows + 0.5 * rooms.sizes
                    ),
                    offset.rates,
                )
            elif np.isfinite(previous):
                return  # the surrogate does not see what makes the tube break off
            if expected > HOPELESS or (expected > 0.02 and expected > 0.8 * previous):
                return
            previous = expected
