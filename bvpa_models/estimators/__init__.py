"""Arrays in, estimates out, with a leading batch axis. No pandas and no warnings."""
