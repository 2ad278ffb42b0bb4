"""Reading a laboratory's table. One rule holds: a number is used only if its column and its unit are unambiguous.

Anything else is refused, with the row, the cause and the remedy. What is ignored, and might matter, gets a warning.
"""
