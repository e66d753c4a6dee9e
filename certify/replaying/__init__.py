"""Audit a recorded run against a problem's limits and its model."""

from certify.replaying.result import Replay, replay

__all__ = ["Replay", "replay"]
