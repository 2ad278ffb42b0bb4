"""The parallel solvers, on MPI, PETSc and SLEPc. Their results and resolutions can be imported without those."""
