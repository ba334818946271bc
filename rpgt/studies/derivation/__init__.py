"""The steps of the worked derivation, as data."""
