"""A certificate's run as a Coq term. It is trusted, like the translation. See SpecRuns.v."""

from proofs_checks.prover.translation import Translation, data, floats, listed


def recorded(parts: Translation) -> str:
    """A source only names the backup. That the backup covers the input is for Coq to prove."""
    samples, entries = parts.run["samples"], []
    before = design = parts.design.get("plan"), 0
    for k, sample in enumerate(samples):
        seen = {i: y for i, y in zip(parts.sensed, sample["state"], strict=True) if y is not None}
        measured = data([("Some", float(seen[i])) if i in seen else ("None",) for i in range(len(parts.states))])
        if action := sample.get("action"):
            own = (action["local_plan"], k) if "local_plan" in action else (action.get("replan", {}).get("plan"), k + 1)
            plan = design if action["source"] == "cloud" else own if action["source"] == "local" and own[0] else before
            backup, before = "None" if plan == before else f"(Some ({parts.controller(*plan)}))", plan
            entries.append(f"Entry {measured} {data(floats(action['input']))} {backup}")
    return "Run " + listed(entries, "\n  ") + f"\n  {measured}"
