"""Rank groups: starting them, handing out tasks, and stopping or failing together."""
