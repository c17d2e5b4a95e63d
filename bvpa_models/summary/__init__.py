"""What is printed: summaries, tests of slopes and verdicts."""
