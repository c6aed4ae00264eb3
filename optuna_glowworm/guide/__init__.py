"""The surrogate model, and the choice of the move that is worth a real trial."""
