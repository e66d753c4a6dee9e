"""Questions put to finished audits: limits, comparisons, and the demands of a pipeline."""
