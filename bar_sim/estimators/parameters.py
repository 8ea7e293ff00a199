"""The types of the parameters that the estimators share."""

from collections.abc import Mapping, Sequence
from typing import Any

from bar_sim._util.numeric import Floats
from bar_sim.tuning import TuningRule

#: A fixed value of λ or ξ, the values to choose from, or None for the default.
Values = float | Sequence[float] | Mapping[str, float] | Floats | None
#: The number of folds, each subject's fold, or a scikit-learn splitter.
Folds = Any
#: Columns of X, by name or position.
Columns = str | int | Sequence[str | int] | None
#: "terms", or a label for each coefficient.
Groups = str | Sequence[Any] | Mapping[str, Any] | None
Tuning = str | TuningRule
