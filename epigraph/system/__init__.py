"""Files and signals, handled with care."""
