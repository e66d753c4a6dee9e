"""A certificate's run as a Coq term. It is trusted, like the translation. See SpecRuns.v."""

from proofs_checks.prover.translation import Translation, data, floats, listed


def recorded(parts: Translation) -> str:
    """A source only names the backup. That the backup covers the input is for Coq to prove."""
    samples, seen, entries = parts.run["samples"], [], []
    before = design = parts.design.get("plan"), 0
    for ys in [s["state"] for s in samples] + [[None] * len(parts.sensed)]:  # none after the end
        at = {i: ("Some", float(y)) for i, y in zip(parts.sensed, ys, strict=True) if y is not None}
        seen.append(data([at.get(i, ("None",)) for i in range(len(parts.states))]))
    for k, act in enumerate(s["action"] for s in samples if "action" in s or s is not samples[-1]):
        new = (act["replan"].get("plan"), k + 1) if "replan" in act else (act.get("local_plan"), k)
        plan = {"cloud": design, "local": new if new[0] else before}.get(act["source"], before)
        backup, before = "None" if plan == before else f"(Some ({parts.controller(*plan)}))", plan
        entries.append(f"Entry {seen[k]} {data(floats(act['input']))} {backup}")
    return "Run " + listed(entries, "\n  ") + f"\n  {seen[len(entries)]}"
