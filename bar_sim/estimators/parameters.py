"""The types of the parameters that the estimators share."""

from collections.abc import Sequence

from bar_sim._numeric import Floats, Ints

#: A fixed value of λ or ξ, the values to choose from, or None for the default.
Values = float | Sequence[float] | Floats | None
#: The number of folds, or each subject's fold.
Folds = int | Sequence[int] | Ints
#: Columns of X, by name or position.
Columns = str | int | Sequence[str | int] | None
