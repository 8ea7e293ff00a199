"""A reader of a printed equation, who knows nothing else about the model."""

import re

import numpy as np


def numbers(text):
    return np.array([float(word) for word in text.split(",")])


def linear_predictors(text, frame):
    """By symbol, the value in each row."""
    names = {name: frame[name].to_numpy() for name in frame}
    names |= {"max": np.maximum, "log": np.log, "exp": np.exp}
    sums = re.findall(r"(?m)^(η\w*) = (.*(?:\n    .*)*)", text.split("Interpolate")[0])
    return {symbol: eval(_as_python(own), names) + np.zeros(len(frame)) for symbol, own in sums}


def _as_python(text):
    text = re.sub(r"\[(\w+) = ([A-Za-z]\w*)\]", r"(\1 == '\2')", text.replace("\n", " "))
    text = re.sub(r"\[(\w+) = (.*?)\]", r"(\1 == \2)", text)
    return text.translate(str.maketrans({"×": "*", "^": "**", "[": "(", "]": ")", "≥": ">="}))


def predictions(equation, frame, time=None):
    text = equation.replace("−", "-")
    found = linear_predictors(text, frame)
    eta = list(found.values())[-1]

    def find(pattern):
        return (match := re.search(pattern, text, re.M)) and match[1]

    if "probability = 1 / (1 + exp(-η))" in text:
        return found | {"probability": 1 / (1 + np.exp(-eta))}
    if "expected count = exp(η)" in text:
        return found | {"count": np.exp(eta)}
    if "mean = η" in text:
        return found
    if steps := find(r"as given:\n(.*)"):
        starts, values = numbers(steps.replace(":", ",")).reshape(-1, 2).T
        reached = np.searchsorted(starts, np.log(time) - eta, "right")
        return found | {"survival": np.append(1, values)[reached]}
    centred = eta + float(find(r"\(η(?:_death)? ([-+] [^)]+)\)").replace(" ", ""))
    if corners := find(rf"^t = {time:g}: (.*)"):
        s, values = np.array(re.findall(r"S0\((.*?)\) = ([^,]+)", corners), float).T
        return found | {"survival": (values * np.exp(-np.outer(centred, s))).min(axis=1)}
    baseline = float(find(rf"S0\({time:g}\) = ([^,\n]+)"))
    m, w = (numbers(find(rf"^{name} = (.*)") or "1") for name in "mw")
    survival = baseline ** np.outer(np.exp(centred), m) @ w
    if r := float(find(r"\^\(-1 / (.*)\)") or 0):
        survival = (1 + (baseline**-r - 1) * np.outer(np.exp(centred), m)) ** (-1 / r) @ w
    if "incidence(t) = 1 - " in text:
        return found | {"incidence": 1 - survival}
    if counts := find(rf"^M\({time:g}\) = (.*)"):
        grid = numbers(find(r"Interpolate log M in η_death:\nη_death = (.*)"))
        shift = float(find(r"exp\(η_recurrence ([-+] [^)]+)\)").replace(" ", ""))
        rate = np.exp(found["η_recurrence"] + shift)
        found["recurrences"] = rate * np.exp(np.interp(eta, grid, np.log(numbers(counts))))
    return found | {"survival": survival}
