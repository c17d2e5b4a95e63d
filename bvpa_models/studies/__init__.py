"""What is built from many fits: comparison, stability and Monte Carlo."""
