"""Files in and out, with a room for the case file, for results, for each kind of data and each outside
format.

One rule holds for every reader: whatever in a file could change the answer is applied, warned of or refused.
Bad input raises `InputError`, whose message names the file, the place and the fix.
"""
