"""The rules.

`power`, `state` and `keeping` watch every command: each has a class that is made before the command, and is asked for
its `violations` afterwards. The actions call on `results` and `doubts` for what they have produced.
"""
