"""The parts of the discrete-event simulation. They read the model alone, so as to check the solver."""
