"""What every part uses: constants, ions, units, the description of a quantity, and shared numerics."""
