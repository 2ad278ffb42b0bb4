"""Reading a laboratory's table. One rule holds: a number is used only if its column and its unit have one reading.

Anything else is refused, with the row, the cause and the remedy. What is passed over, and might matter, gets a warning.
"""
