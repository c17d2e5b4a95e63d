"""Maximum likelihood for Block-Basu, through its profile over the scale ratio."""
