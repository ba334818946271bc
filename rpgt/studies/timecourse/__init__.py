"""The expected reward of a model at given times: by its generator, or by its Markov renewal equations."""
