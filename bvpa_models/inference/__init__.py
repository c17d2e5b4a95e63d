"""The bootstrap, and intervals from draws of the parameters."""
