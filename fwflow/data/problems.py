"""Builds the named problems, and problems on a user's data."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fwflow import checks
from fwflow.data.catalogue import PROBLEMS, parse_problem
from fwflow.data.dataset import (
    Dataset,
    amended,
    holds_ratings,
    standardized,
    standardized_targets,
    with_targets,
)
from fwflow.data.files import FilePath
from fwflow.data.loading import load_named
from fwflow.data.specs import build_objective, parse_domain, parse_loss, parse_numbers, parse_start
from fwflow.data.synthetic import sensing
from fwflow.domains import ConvexHull
from fwflow.errors import InputError, unknown_name
from fwflow.objectives import BaseObjective, Huber, Quadratic
from fwflow.problem import Problem


def load_problem(
    name: str,
    *,
    seed: int = 0,
    domain: Any = None,
    x0: Any = None,
    data_dir: FilePath | None = None,
    **options: Any,
) -> Problem:
    """A named problem; `fwflow list` shows them all.

    Options are keywords, or follow the name: "sensing:rows=500,columns=500" and
    "triangle:target=0.1,0.3". `domain` replaces the problem's own set; it is a domain object, or
    text such as "l1:5". `seed` matters to the two sensing problems only. Problems that need a
    file look for it in `data_dir`, or else in $FWFLOW_DATA.
    """
    text = name
    name, written = parse_problem(text)
    settings = _settings(name, written, options)
    domain = parse_domain(PROBLEMS[name].domain if domain is None else domain)
    x0 = parse_start(x0)
    title = text.strip() if written else name

    if name == "triangle":
        target = checks.array(settings["target"], "triangle: target", 1)
        checks.same_length("triangle: target", len(target), "the dimension of the plane", 2)
        distance = Quadratic(np.eye(2), -target, constant=0.5 * float(target @ target))
        triangle = ConvexHull([[-1, 0], [1, 0], [0, 1]]) if domain is None else domain
        return _toy(title, distance, triangle, x0, [0.0, 1.0])
    if name == "huber":
        return _toy(title, Huber(settings["epsilon"]), domain, x0, [1.0])

    loss = settings.pop("loss")
    parse_loss(loss)  # A misspelt loss is refused before a large file is read.
    if name == "movielens":
        if (huber := settings["huber"]) is not None:
            if loss != "completion":
                raise InputError("movielens: both huber and loss are set. Keep one.")
            loss = f"completion-huber:{checks.positive(huber, 'movielens: huber')!r}"
        data = load_named(name, data_dir)
        data = with_targets(data, data.y - 3, "Ratings are shifted by -3.")
    elif PROBLEMS[name].seeded:
        data = sensing(name, seed, **settings)
    else:
        data = load_named(name, data_dir)
    if settings.get("standardize"):
        data = standardized(data)
        data = standardized_targets(data) if name == "diabetes" else data
    return problem_on(amended(data, name=title), loss, domain, x0)


def problem_on(data: Dataset, loss: str | None, domain: Any, x0: Any) -> Problem:
    """A loss on `data`. A loss or a domain that is left open is chosen, with a note."""
    if loss is None:
        two_labels = len(np.unique(data.y)) == 2
        loss = "completion" if holds_ratings(data) else "logistic" if two_labels else "squares"
        data = amended(data, f"The loss is {loss}; choose another with --loss.")
    if domain is None:
        if holds_ratings(data):
            raise InputError(f"{data.name}: ratings need a radius. Add --domain nuclear:RADIUS.")
        domain = "l1:1"
        data = amended(data, f"The domain is {domain}; choose another with --domain.")
    objective, notes = build_objective(loss, data)
    return Problem(
        objective,
        parse_domain(domain),
        parse_start(x0),
        name=data.name,
        notes=(*data.notes, *notes),
    )


def _toy(name: str, objective: BaseObjective, domain: Any, x0: Any, usual: list[float]) -> Problem:
    """A toy problem keeps its `usual` start on any domain that holds it."""
    if x0 is not None:
        return Problem(objective, domain, x0, name=name)
    try:
        return Problem(objective, domain, usual, name=name)
    except InputError:
        note = f"The usual start {usual} is outside this domain, so the domain's own is used."
        return Problem(objective, domain, name=name, notes=[note])


def _settings(name: str, written: Mapping[str, str], given: Mapping[str, Any]) -> dict[str, Any]:
    """The defaults of a problem, overridden by the options after its name and the keywords."""
    settings = dict(PROBLEMS[name].options)
    for key in written.keys() & given.keys():
        raise InputError(f"{name}: {key} is set both after the name and apart from it. Keep one.")
    for key, value in {**written, **given}.items():
        key = key.replace("standardise", "standardize")
        if key in ("seed", "domain", "x0", "radius"):
            flag = "domain" if key == "radius" else key
            raise InputError(f"{name} has no option {key}. Use --{flag}, or {flag}= in Python.")
        if key not in settings:
            raise unknown_name(f"{name} option", key, settings)
        settings[key] = _option_value(f"{name}: {key}", value, settings[key])
    return settings


def _option_value(place: str, value: Any, default: Any) -> Any:
    if isinstance(default, bool):
        if str(value).lower() not in ("true", "false"):
            raise InputError(f"{place} is {value!r}. Give true or false.")
        return str(value).lower() == "true"
    if isinstance(default, str) or not isinstance(value, str):
        return value
    numbers = parse_numbers(value)
    is_vector = isinstance(default, tuple)
    if not numbers or (len(numbers) > 1 and not is_vector):
        wanted = "numbers separated by commas" if is_vector else "one number"
        raise InputError(f"{place} is {value!r}. Give {wanted}.")
    return numbers if is_vector else numbers[0]
