"""Curves against R, the nuclear motion on them, and the numerical error of an average."""
