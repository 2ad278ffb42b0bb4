"""What each command prints or writes, as text, JSON, CSV or LaTeX."""
