"""From a laboratory's measured lines to the ion's state, and on to its g."""
