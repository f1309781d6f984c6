"""One small parser for each kind of value that people write, shared by every reader.

They follow one rule: a value is given only if all of its text is accounted for. Otherwise the answer is
None, and the reader names the option that states the value.
"""
