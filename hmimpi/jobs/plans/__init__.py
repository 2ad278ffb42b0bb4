"""From an input to a complete list of tasks, with every setting decided. Needs neither MPI nor PETSc."""
