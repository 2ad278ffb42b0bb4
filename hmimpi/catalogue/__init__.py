"""The serial stage: from a scan's file, a states.json or a shipped table to the levels that it holds."""
