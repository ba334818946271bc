"""The model: a checked state-transition diagram with its parameters, clocks and measures."""
