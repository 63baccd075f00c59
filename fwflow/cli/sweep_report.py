"""A sweep as tables, or as JSON."""

import textwrap
from collections.abc import Callable
from pathlib import PurePath
from typing import Any

from fwflow.cli.console import number, print_table
from fwflow.sweeps import Sweep
from fwflow.sweeps.result import Row, flow_title

_WIDTH = 118
_LONGEST_NAME = 16
_MOST_FLOWS = 6

_RESULTS = {
    "steps": "steps",
    "grad_calls": "grads",
    "lmo_calls": "LMOs",
    "value": "value",
    "gap": "gap",
    "flow_error": "distance",
    "flow_error_time": "at t",
    "reference_error": "ref. err",
    "violation": "outside",
    "support": "support",
    "identified_at": "face at",
    "seconds": "secs",
}
_PATHS = {
    column: title
    for name, own in (
        ("zigzag_w5", "E5"),
        ("zigzag_rate_w5", "E5/dt"),
        ("zigzag_w20", "E20"),
        ("zigzag_rate_w20", "E20/dt"),
        ("path_length", "length"),
    )
    for column, title in ((name, own), (f"flow_{name}", "(flow)"))
}
_ENVELOPES = {
    "trusted_until": "past t",
    "value_envelope_ratio": "f - f*",
    "gap_envelope_ratio": "gap",
}
_DIGITS = {"value": 7, "reference_error": 2, "violation": 2}


def as_plain_values(result: Sweep) -> dict[str, Any]:
    names = ("problem", "settings", "rows", "orders", "flows", "optima", "notes")
    return {name: getattr(result, name) for name in names}


def print_report(result: Sweep) -> None:
    settings, rows = result.settings, result.rows
    varied = [key for key, axis in (("c", "c"), ("seed", "seeds")) if len(settings[axis]) > 1]
    names = _short_names(settings["methods"])

    def identify(row: Row, *keys: str) -> list[str]:
        return [names[row["method"]], *(number(row[key], 6) for key in (*keys, *varied))]

    title = ": ".join(filter(None, result.problem.values()))
    fixed = "" if "c" in varied else f", c = {settings['c'][0]:g}"
    best = (
        f", f* = {result.optima[0]['value']:.7g}" if result.optima and "seed" not in varied else ""
    )
    _say(f"{title}; t from 0 to {settings['t_end']:g}{fixed}{best}")
    finished = [row for row in rows if row["status"] != "failed"]
    compared = [row for row in finished if row["gap_envelope_ratio"] is not None]
    for heading, columns, shown in (
        ("Results, and the largest distance to each method's own flow", _RESULTS, rows),
        ("Zig-zag energy E over 5 and 20 steps, beside the flow's on that grid", _PATHS, finished),
        ("Where the flow is not trusted: the run's envelope over the flow's", _ENVELOPES, compared),
    ):
        if shown:
            print(f"\n{heading}")
            used = [c for c in columns if c == "steps" or any(r[c] is not None for r in shown)]
            print_table(
                ["method", "dt", *varied, *(columns[column] for column in used)],
                [[*identify(row, "dt"), *(_cell(row, column) for column in used)] for row in shown],
            )
        if columns is _RESULTS and any(row["below_reference"] for row in rows):
            print("* Within the reference's own error or rounding, and left out of the fit.")
    _print_orders(result, varied, identify)
    _print_flows(result, varied)
    if result.notes:
        print("\nNotes")
    for note in result.notes:
        _say(f"- {note}")
    if len(finished) < len(rows):
        print("\nFailed runs")
    for row in rows:
        if row["status"] == "failed":
            _say(f"- {row['method']}{_where(row, ['dt', *varied])}: {row['reason']}")


def _print_orders(result: Sweep, varied: list[str], identify: Callable[[Row], list[str]]) -> None:
    if not any(fit["dts"] for fit in result.orders) or len(result.settings["dts"]) < 2:
        return
    print("\nObserved order: the slope of log distance against log dt")
    print_table(
        ["method", *varied, "order", "from dt"],
        [
            [
                *identify(fit),
                "-" if fit["order"] is None else f"{fit['order']:.2f}",
                ", ".join(f"{dt:g}" for dt in fit["dts"]) or "-",
            ]
            for fit in result.orders
        ],
    )


def _print_flows(result: Sweep, varied: list[str]) -> None:
    if solved := [flow for flow in result.flows if flow["reason"] is None]:
        print("\nReferences")
    for flow in solved[:_MOST_FLOWS]:
        sentences = " ".join([flow["description"], *flow["notes"]])
        _say(f"- {flow_title(flow)}{_where(flow, varied)}. {sentences}")
    if len(solved) > _MOST_FLOWS:
        print(f"- {len(solved) - _MOST_FLOWS} more, which --json lists.")


def _cell(row: Row, column: str) -> str:
    if column == "steps" and row["status"] == "failed":
        return "failed"
    if column == "seconds" and row[column] is not None:
        return f"{row[column]:.2f}"
    mark = "*" if column == "flow_error" and row["below_reference"] else ""
    return mark + number(row[column], _DIGITS.get(column, 3))


def _where(row: Row, keys: list[str]) -> str:
    return "".join(f", {key} = {number(row[key], 6)}" for key in keys if row[key] is not None)


def _short_names(methods: list[str]) -> dict[str, str]:
    """Long paths lose their folders, unless two would then look alike."""
    short = {name: PurePath(name).name if len(name) > _LONGEST_NAME else name for name in methods}
    return short if len(set(short.values())) == len(short) else {name: name for name in methods}


def _say(text: str) -> None:
    whole: Any = {"break_long_words": False, "break_on_hyphens": False}
    print(textwrap.fill(text, _WIDTH, subsequent_indent="  ", **whole))
