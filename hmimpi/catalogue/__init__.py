"""Loading an ion's levels from a scan's file, a states.json or a table in the package. It needs no MPI."""
