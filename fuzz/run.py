"""Fuzz what a stranger may write: `python fuzz/run.py formula|filter|saved [libFuzzer's options]`.

Each input must give a result or InputError, and must not open a file, start a process or run code.
"""

import codecs
import json
import sys
import tempfile
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import atheris
import numpy as np
import pandas as pd

with atheris.instrument_imports(include=["bar_sim", "formulaic"]):
    # Loaded now, since an import during an input would count as opening a file.
    import formulaic.transforms  # noqa: F401

    from bar_sim import InputError
    from bar_sim.analysis.saving import file as saved_file
    from bar_sim.formulas import formula
    from bar_sim.io import row_filter, sheet

ROOT = Path(__file__).resolve().parents[1]
FORBIDDEN = ("open", "exec", "os.", "subprocess.", "socket.", "shutil.", "ctypes.", "import")
FORMULAS = [
    "a*arm + bs(b, df=4) + C(k, Treatment(2))",
    "(a + b + `c d`)^2 - a:b + arm/log(b + 9) + {a ** 2} + 2:k %in% arm",
    "cr(a, df=3, constraints='center') + poly(b, 2) + scale(`c d`, ddof=0) + center(a)",
    "I((a > 0) & ~(arm in ['x', 'y'])) + bs(a, knots=[0], degree=2, extrapolation='clip')",
    "C(arm, [[1], [0], [-1]], levels=['z', 'y', 'x']) + I(['`', open('made', 'w'), '`'])",
    "I(__import__('os').system('true')) + I(eval('1')) + I((lambda: a)())",
]
FILTERS = ["a >= 0 and arm = x,y", "`c d` < 1.5 and k != 2", "lab<0 = 1 and arm == 'x'", "k=1,2"]
rng = np.random.default_rng(0)
TABLE = pd.DataFrame(rng.normal(size=(30, 3)).round(2), columns=["a", "b", "c d"])
TABLE = TABLE.assign(k=np.resize([1.0, 2, 3], 30), arm=pd.Categorical(np.repeat([*"xyz"], 10)))
TABLE["lab<0"] = TABLE.k % 2
SHEET = sheet.Sheet(
    list(TABLE), [list(map(str, TABLE[name])) for name in TABLE], list(range(30)), ","
)


def fuzz_formula(data: bytes) -> None:
    given = formula.Formula(data.decode(errors="replace"))
    if set(given.variables()) <= set(TABLE):
        learnt, expanded = given.learn(TABLE)
        again = formula.Formula(**json.loads(json.dumps(vars(learnt)))).expand(TABLE[3:5]).matrix
        np.testing.assert_allclose(again, expanded.matrix[3:5], 1e-6, 1e-6)


def fuzz_filter(data: bytes) -> None:
    text = data.decode(errors="replace")
    with suppress(InputError):
        row_filter.without_codes(SHEET, [text], None, lambda _: None)
    row_filter.filtered(SHEET, [text], None, lambda _: None)


def fuzz_saved(data: bytes) -> None:
    fit = saved_file.from_json(data, "the input")
    levels = fit.coding.encoding.levels
    rows = pd.DataFrame({name: (own or [0.5, 1.0])[:1] * 2 for name, own in levels.items()})
    for use in (
        lambda: fit.predict(rows),
        lambda: fit.predict_survival(rows, [0, 1], fit.strata and fit.strata[0]),
        lambda: fit.predict_proba(rows),
        lambda: fit.predict_events(rows, [1]),
        lambda: fit.score(rows, ([1, 2], [1, 0])),
        fit.summary,
    ):
        with suppress(InputError):
            use()


def mutate_json(data: bytes, most: int, seed: int) -> bytes:
    """Change one entry, since a change of a random byte seldom leaves valid JSON."""
    choice = np.random.default_rng(seed)
    try:
        content = parent = json.loads(data)
        while True:
            keys = list(parent) if isinstance(parent, dict) else range(len(parent))
            value = parent[key := keys[choice.integers(len(keys))]]
            if not (value and isinstance(value, dict | list)) or choice.random() < 0.2:
                break
            parent = value
    except (ValueError, TypeError, RecursionError):
        return atheris.Mutate(data, most)
    others: list[Any] = [None, 0, -1, 1e308, 10**400, True, "", [], {}, [value], {"a": value}]
    if isinstance(value, str) and choice.random() < 0.8:
        others = [atheris.Mutate(value.encode(errors="replace"), 300).decode(errors="replace")]
    others += FORMULAS * (key == "text" and choice.random() < 0.2)
    parent[key] = others[choice.integers(len(others))]
    if choice.random() < 0.1:
        del parent[key]
    return (
        atheris.Mutate(data, most) if choice.random() < 0.1 else json.dumps(content).encode()[:most]
    )


def main() -> None:
    fits = (path.read_bytes() for path in ROOT.glob("tests/**/saved*/*.json"))
    targets: dict[str, tuple[Callable[[bytes], None], list[bytes]]] = {
        "formula": (fuzz_formula, [text.encode() for text in FORMULAS]),
        "filter": (fuzz_filter, [text.encode() for text in FILTERS]),
        "saved": (fuzz_saved, [json.dumps(json.loads(fit)).encode() for fit in fits]),
    }
    (target, seeds), corpus = targets[sys.argv[1]], Path(tempfile.mkdtemp())
    warnings.simplefilter("ignore")
    for codec in (
        "utf-8-sig",
        "utf-16",
        "utf-16-le",
        "utf-16-be",
        "utf-32",
        "utf-32-le",
        "utf-32-be",
    ):
        codecs.lookup(codec)  # JSON may come in these, and Python loads each on first use.
    for number, seed in enumerate(seeds):
        (corpus / str(number)).write_bytes(seed)
        with suppress(InputError):
            target(seed)

    events: list[tuple[str, Any]] = []
    sys.addaudithook(
        lambda *event: events.append(event) if event[0].startswith(FORBIDDEN) else None
    )

    def one_input(data: bytes) -> None:
        events.clear()
        with suppress(InputError):
            target(data)
        assert not events, events

    mutator = {"custom_mutator": mutate_json} if target is fuzz_saved else {}
    atheris.Setup([sys.argv[0], str(corpus), *sys.argv[2:]], one_input, **mutator)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
