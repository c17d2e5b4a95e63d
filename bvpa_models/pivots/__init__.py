"""How each model turns its replicates into draws; see docs/intervals.md."""
