"""RPGT itself: circuits, the base state and the factors V_0j of an irreducible chain."""
