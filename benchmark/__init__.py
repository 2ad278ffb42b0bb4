"""The speed and memory figures. Not part of the package; `run/benchmark` runs it."""
