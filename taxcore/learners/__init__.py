"""The designer: learners that see a structure and observations, never a cost function."""
