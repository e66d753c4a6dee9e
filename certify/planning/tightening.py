"""Step 3 of the design loop: the plan is backed off by its tube, until the two agree."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from certify.planning.attempts import Attempt, next_backoff
from certify.planning.gains import GainChoice, Tuner, Weights, riccati
from certify.planning.nlp import Backoff, Nominal
from certify.planning.search_state import SearchState
from certify.planning.surrogate import Surrogate
from certify.planning.thresholds import GainTuning, Nlp, Shortcut, Tightening
from proofs_checks.rounding import Array

# The gains for a round of tightening, from the surrogate of that round's plan and its number.
GainRule = Callable[[Surrogate, int], Array]


def back_off_generously(
    state: SearchState, undisturbed: Nominal, choice: GainChoice
) -> Iterator[Attempt]:
    """Spares a large problem the rounds of step 3, if a wide berth costs next to nothing."""
    if state.tube_work < Shortcut.LEAST_WORK or not (undisturbed.converged and choice.tuned.fits):
        return
    nominal, needed = undisturbed, choice.tuned.needed
    for _ in range(Shortcut.ROUNDS):
        if not _is_padding_cheap(nominal, needed):
            return
        backoff = needed.scaled(Shortcut.PADDING)
        nominal = state.program.solve(backoff, nominal.states, nominal.inputs, state.effort_weight)
        is_solved = nominal.converged and nominal.shortfall < Nlp.FEASIBLE
        if not (is_solved and _is_padding_cheap(nominal, needed)):
            return
        tried = state.check(nominal, riccati(state.surrogate(nominal), choice.tuned.weights))
        yield tried
        if tried.needed is None:
            return
        needed = tried.needed


def _is_padding_cheap(nominal: Nominal, needed: Backoff) -> bool:
    """By a plan's multipliers. Those of the padded plan overstate the price, if it is convex."""
    price = (Shortcut.PADDING - 1) * np.sum(nominal.multipliers * needed.rows)
    return bool(price <= Shortcut.MOST_PRICE * abs(nominal.cost))


def tighten(
    state: SearchState, nominal: Nominal, choice: GainChoice, reference: Array | None = None
) -> Iterator[Attempt]:
    """Step 3. Tightens under the tuned weights, then under the plain ones if they differ."""
    candidates = [(choice.tuned, _retuned_gains(choice.tuner, choice.tuned.weights))]
    if choice.plain is not choice.tuned:
        candidates.append((choice.plain, riccati_gains(choice.plain.weights)))
    for trial, gain_rule in candidates:
        may_fit = trial.utilisation < Tightening.MOST_UTILISATION
        if may_fit or state.best is None:  # the checker sees one plan, whatever the estimate says
            yield from tightening_rounds(state, nominal, gain_rule, reference)


def tighten_for_linear_tube(
    state: SearchState, nominal: Nominal, tuner: Tuner
) -> Iterator[Attempt]:
    """Step 3, where the estimate of the remainders may have misled the choice of gains."""
    if not state.program.is_linear and (linear := plan_for_linear_tube(state, nominal, tuner)):
        state.keep_remainders()
        yield from tightening_rounds(state, *linear)


def plan_for_linear_tube(
    state: SearchState, nominal: Nominal, tuner: Tuner
) -> tuple[Nominal, GainRule] | None:
    """Gains that are tuned as if there were no remainders, and the plan backed off for those."""
    surrogate, tuner = state.surrogate(nominal), replace(tuner, with_remainders=False)
    tuned = tuner.improve(surrogate, tuner.sweep(surrogate), GainTuning.ROUNDS)
    if not tuned.fits:
        return None
    backoff = tuned.needed.scaled(Tightening.LINEAR_PADDING)
    return state.program.solve(
        backoff, nominal.states, nominal.inputs, state.effort_weight
    ), riccati_gains(tuned.weights)


def tightening_rounds(
    state: SearchState, nominal: Nominal, gain_rule: GainRule, reference: Array | None = None
) -> Iterator[Attempt]:
    """Checks the plan, backs it off by what its tube took, and solves again while that helps.

    With `reference` inputs, the plan stays near those at the expense of its cost.
    """
    effort_weight = state.effort_weight if reference is None else state.proximal_weight
    backoff, stalls, last_shortfall = None, 0, np.inf
    for round_number in range(Tightening.ROUNDS):
        surrogate = state.surrogate(nominal)
        gains = gain_rule(surrogate, round_number)
        tried = state.check(nominal, gains)
        yield tried

        misses_backoff = nominal.shortfall > Nlp.FEASIBLE
        unsolved = misses_backoff or not nominal.converged
        if unsolved and tried.shortfall > Tightening.PROGRESS * last_shortfall:
            stalls += 1
        diverging = misses_backoff and tried.shortfall > Tightening.DIVERGENCE * last_shortfall
        broke_off_after_backoff = tried.needed is None and round_number > 0
        if stalls > Tightening.STALLS_ALLOWED or diverging or broke_off_after_backoff:
            return
        last_shortfall = tried.shortfall

        # A tube that broke off gives no back-off, so the linearised tube's stands in.
        needed = tried.needed or surrogate.widths(gains, with_remainders=False).needed
        backoff = next_backoff(needed, backoff, round_number)
        nominal = state.program.solve(
            backoff, nominal.states, nominal.inputs, effort_weight, reference
        )


def fixed_gains(gains: Array) -> GainRule:
    """The same gains, wherever the plan moves."""
    return lambda _surrogate, _round_number: gains


def riccati_gains(weights: Weights) -> GainRule:
    """Gains that follow the plan, under fixed weights."""
    return lambda surrogate, _round_number: riccati(surrogate, weights)


def _retuned_gains(tuner: Tuner, weights: Weights) -> GainRule:
    """Gains that follow the plan, with weights tuned once more when it is first backed off."""

    def gain_rule(surrogate: Surrogate, round_number: int) -> Array:
        nonlocal weights
        if round_number == Tightening.RETUNING_ROUND:
            tuner.update_multipliers(surrogate.nominal)
            present = tuner.trial(surrogate, weights)
            weights = tuner.improve(surrogate, present, GainTuning.RETUNING_ROUNDS).weights
        return riccati(surrogate, weights)

    return gain_rule
