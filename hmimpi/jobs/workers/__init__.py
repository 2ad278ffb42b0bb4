"""What a rank group computes: a row of a scan or a study, or a single point."""
