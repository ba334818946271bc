"""The parts of `rpgt.formulas`."""
