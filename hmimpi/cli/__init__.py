"""What the commands share: their flags, the text that they print, and their figures."""
