"""The statistics, with one file for each question.

Each turns an engine's sums into a result, and none of them sees a row.
"""
