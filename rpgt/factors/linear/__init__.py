"""The linear solvers behind the method `matrix`, and the proof that an answer holds in every entry."""
