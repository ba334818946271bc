"""Files as plain documents: reading and writing, with no knowledge of what a model means."""
