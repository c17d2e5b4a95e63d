"""What the data say against a fit, as warnings, notes and reasons for none."""
