"""Problem files, other libraries' models, and the scenarios of a run."""
