"""Each paper's procedure as its authors' program computes it, which gives the printed numbers.

These classes are for reproducing tables. To analyse data, use the estimators that they derive
from. docs/reproduction.md states what each program does otherwise, and how that is known.
"""
