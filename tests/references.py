"""The reference answers that lie beside the checkout, where they do."""

import json

import rjmix

FILES = {"enzyme": "enzyme.csv", "acidity": "acidity.csv"}


def exact_cases(folder):
    """Name to (observations, prior, expected)."""
    cases = {}
    for case in json.loads((folder / "reference" / "exact_cases.json").read_text()):
        if "lower" in case:
            observations = rjmix.Observations.between(case["lower"], case["upper"])
        else:
            observations = rjmix.Observations(
                case["x"], case.get("errors"), case.get("resolution", 0)
            )
        cases[case["name"]] = observations, rjmix.Prior(**case["prior"]), case["expected"]
    return cases


def real_cases(folder):
    """Name to (values, expected)."""
    cases = {}
    for case in json.loads((folder / "reference" / "posteriors.json").read_text()):
        name = case["name"]
        values = (
            rjmix.read(folder / "data" / FILES[name]).x
            if name in FILES
            else rjmix.datasets.galaxy()
        )
        cases[name] = values, case
    return cases
