"""The course of a run: its stretches, its new plans, its lost samples, and who chose each input."""

from functools import cached_property

import numpy as np

from proofs_checks.rounding import Array
from proofs_checks.samples import Run, Stretch

NEW_PLAN, OPENING = "replan", "opening"  # sources that a record files under "local"


class Course:
    """Steps are counted from the start of the whole run. Arrays begin at the run's `first`."""

    def __init__(self, run: Run, certified: bool) -> None:
        self.run, self.certified = run, certified
        self.scale = float(run.design.model.dt)  # from steps to a plot's axis
        self.steps = np.arange(run.steps.start, run.steps.stop)
        self.lost = np.isnan(run.states)  # by sample, then state
        self.gaps = [stretch for stretch in run.stretches if stretch.cause]

    @cached_property
    def sources(self) -> list[str]:
        """A later piece restates its first input with a proof of its own, whoever chose it.

        An observer's local input has such a proof too, but keeps to the design's plan.
        """
        is_observed = self.run.design.model.is_observed and not self.run.may_replan
        proved = "local" if is_observed else NEW_PLAN
        return [
            (OPENING if self.run.first and not j else proved)
            if "replan" in action and action["source"] == "local"
            else action["source"]
            for j, action in enumerate(self.run.actions)
        ]

    @property
    def new_plans(self) -> list[int]:
        return [self.run.first + j for j, source in enumerate(self.sources) if source == NEW_PLAN]

    @property
    def lost_steps(self) -> list[int]:
        return list(self.steps[self.lost.any(axis=1)].tolist())

    @property
    def proved(self) -> list[Stretch]:
        """None if the run fails for a cause that no stretch has, since that may void them all."""
        stands = self.certified or self.gaps
        return [stretch for stretch in self.run.stretches if stands and not stretch.cause]

    @cached_property
    def is_proved(self) -> Array:
        """By sample, whether the step from it is certified; at the last, the step to it."""
        found = np.full(len(self.steps), self.certified)
        for stretch in self.proved:
            end = stretch.last + (stretch.last == self.steps[-1])
            found[stretch.first - self.run.first : end - self.run.first] = True
        if self.gaps and self.gaps[-1].last == self.steps[-1]:
            found[-1] = False
        return found

    def slack(self) -> Array:
        """A lower bound, by sample and row.

        The box around a noisy or lost sample may reach past a limit that the proof keeps. A stretch
        proves its inputs and the states that they lead to, and not the state that it starts from.
        """
        slack, has_input = self.run.slack().lo, self.run.design.model.controlled
        is_kept = np.full(slack.shape, self.certified)
        for stretch in self.proved:
            first, last = stretch.first - self.run.first, stretch.last - self.run.first
            is_kept[first:last, has_input] = is_kept[first + 1 : last + 1, ~has_input] = True
        return np.where(is_kept, np.fmax(slack, 0), slack)
