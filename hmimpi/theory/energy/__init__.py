"""A level's energy with its corrections, its decay rate and its polarisability. docs/energies.md has the theory."""
