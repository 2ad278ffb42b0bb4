"""What users write: input files and flags, checked before any work."""
