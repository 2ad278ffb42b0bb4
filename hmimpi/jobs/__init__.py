"""The MPI stage: from an input, through a plan and rank groups, to a result file."""
