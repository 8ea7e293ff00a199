"""The procedures that gave the printed numbers, as far as we know or can infer them.

These classes are for reproducing tables. To analyse data, use the estimators that they derive
from. docs/reproduction.md states what each program does otherwise, and how that is known.
"""
