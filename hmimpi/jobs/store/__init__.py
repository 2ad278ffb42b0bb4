"""The HDF5 result file: its layout, reading it, and writing it so that it survives a kill."""
