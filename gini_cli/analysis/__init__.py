"""The statistics. Each turns an engine's sums into a result, and none of them sees a row.

There is a file for each command: score, curves, lift, calibration, minimax, trend, drift and
report. The other files are what they share, and `doubts` has the checks of the input.
"""
