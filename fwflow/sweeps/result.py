"""The result of a sweep, put together from its records alone."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from fwflow.metrics.rates import envelope_ratio, log_slope
from fwflow.sweeps.measuring import Curves
from fwflow.sweeps.tasks import Record

Row = dict[str, Any]

_PATH = ("zigzag_w5", "zigzag_w20", "zigzag_rate_w5", "zigzag_rate_w20", "path_length")
COLUMNS = (
    *("method", "dt", "c", "seed", "status", "steps", "grad_calls", "lmo_calls", "value", "gap"),
    *("flow_error", "flow_error_time", "reference_error", "below_reference", "trusted_until"),
    *("value_envelope_ratio", "gap_envelope_ratio"),
    *_PATH,
    *(f"flow_{name}" for name in _PATH),
    *("violation", "support", "identified_at", "seconds", "reason"),
)
_FLOW_KEYS = ("solver", "description", "trusted_until", "unique", "notes")


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """A sweep's results as plain values, with None where a figure does not apply."""

    problem: dict[str, str]  # its name and description
    settings: dict[str, Any]
    rows: list[Row]  # one for each run, with the columns of sweep.csv
    curves: list[Curves]  # for each row, arrays over its saved times `ts`
    orders: list[Row]  # for each method, c and seed: the fitted order, and the points used
    flows: list[Row]  # the references, and how each was obtained or why it was not
    flow_curves: list[Curves]  # for each of those
    optima: list[Row]  # for each seed: f*, within its gap
    notes: list[str]
    _planned: int  # runs, of which an unfinished folder holds fewer
    _flow_of_row: list[int | None]  # positions in `flows`
    _drawings: dict[int, Curves]  # in the plane, each seed's domain and optimum

    def __repr__(self) -> str:
        failed = sum(row["status"] == "failed" for row in self.rows)
        title = self.problem["name"] or self.problem["description"]
        return f"<Sweep of {title}: {len(self.rows)} runs, {failed} failed>"


def assemble(manifest: dict[str, Any], records: dict[str, Record]) -> Sweep:
    """The same from a sweep that has just run as from its folder."""

    def finished(listing: str) -> list[tuple[Row, Record]]:
        entries = (dict(entry) for entry in manifest[listing])
        return [(e, records[name]) for e in entries if (name := e.pop("record")) in records]

    runs, flows, optima = finished("runs"), finished("flows"), finished("optima")
    best = {entry["seed"]: record.figures for entry, record in optima if record.reason is None}
    rows = [_row(entry, record, records, best.get(entry["seed"])) for entry, record in runs]
    flow_rows = [
        entry | {key: record.figures.get(key) for key in _FLOW_KEYS} | {"reason": record.reason}
        for entry, record in flows
    ]
    notes = [*manifest["notes"], *_notes(manifest, records, rows, flow_rows)]
    stored_flows = [entry["record"] for entry in manifest["flows"] if entry["record"] in records]
    position = {name: number for number, name in enumerate(stored_flows)}
    return Sweep(
        problem=manifest["problem"],
        settings=manifest["settings"],
        rows=rows,
        curves=[record.curves for _, record in runs],
        orders=_orders([row for row, (entry, _) in zip(rows, runs, strict=True) if entry["flow"]]),
        flows=flow_rows,
        flow_curves=[record.curves for _, record in flows],
        optima=[{"seed": seed, **figures} for seed, figures in best.items()],
        notes=list(dict.fromkeys(notes)),
        _planned=len(manifest["runs"]),
        _flow_of_row=[position.get(entry["flow"]) for entry, _ in runs],
        _drawings={entry["seed"]: record.curves for entry, record in optima if record.curves},
    )


def flow_title(flow: Row) -> str:
    """Names a flow, by its averaging where that is not the default."""
    title = "AvgFW flow" if flow["dynamics"] == "avgfw" else "FW flow"
    defaults = {"p": 1, "b": flow["c"]}
    own = [
        f"{key} = {flow[key]:g}"
        for key in defaults
        if flow.get(key, defaults[key]) != defaults[key]
    ]
    return f"{title} with {', '.join(own)}" if own else title


def _row(entry: Row, record: Record, records: dict[str, Record], best: Row | None) -> Row:
    found = entry | record.figures
    found |= {"status": "failed" if record.reason else "completed", "reason": record.reason}
    if entry["meter"] in records and record.reason is None:
        found |= {f"flow_{name}": x for name, x in records[entry["meter"]].figures.items()}
    curves = record.curves
    if "flow_gaps" in curves:
        late = curves["ts"] > found["trusted_until"]
        found["gap_envelope_ratio"] = envelope_ratio(
            curves["gaps"][late], curves["flow_gaps"][late]
        )
        if best is not None:
            errors = np.array([curves["values"], curves["flow_values"]])[:, late] - best["value"]
            errors[errors <= error_floor(best)] = 0.0
            found["value_envelope_ratio"] = envelope_ratio(*errors)
    return {column: found.get(column) for column in COLUMNS}


def error_floor(optimum: Row) -> float:
    """The level below which f − f* is lost in the uncertainty of f*, or in rounding."""
    return max(optimum["gap"], 8 * np.finfo(float).eps * abs(optimum["value"]))


def _orders(rows: list[Row]) -> list[Row]:
    groups: dict[tuple[Any, ...], list[Row]] = {}
    for row in rows:
        points = groups.setdefault((row["method"], row["c"], row["seed"]), [])
        # With one step, x is measured at t_end whatever dt is: a larger dt is only cut short.
        if row["flow_error"] is not None and not row["below_reference"] and row["steps"] > 1:
            points.append(row)
    orders = []
    for (method, c, seed), points in groups.items():
        dts, errors = [row["dt"] for row in points], [row["flow_error"] for row in points]
        fit = {"order": log_slope(dts, errors), "dts": dts, "flow_errors": errors}
        orders.append({"method": method, "c": c, "seed": seed, **fit})
    return orders


def _notes(
    manifest: dict[str, Any], records: dict[str, Record], rows: list[Row], flows: list[Row]
) -> Iterator[str]:
    settings = manifest["settings"]
    if missing := len(manifest["runs"]) - len(rows):
        yield f"{missing} of {len(manifest['runs'])} runs are missing. Repeat the sweep to resume."
    if not settings["flow"]:
        yield "The reference flows were turned off, so no run has a distance."
    elif flowless := dict.fromkeys(run["method"] for run in manifest["runs"] if not run["flow"]):
        yield f"No flow belongs to {', '.join(flowless)}, so there is no distance to report."
    for flow in flows:
        title = flow_title(flow)
        if flow["reason"]:
            yield f"There is no {title}, so its runs have no distance: {flow['reason']}"
            continue
        if not flow["unique"]:
            yield f"The {title} is not unique. Distances are measured in what its solutions share."
        if flow["trusted_until"] < settings["t_end"]:
            yield (
                f"The {title} stops being trusted before the end. Distances and orders cover the "
                "times before that; past it, the envelopes of value and gap are compared. A flow "
                "that amplifies errors also levels the distance off as dt shrinks, which lowers "
                "the fitted order: sweep to an earlier end to see the method's own."
            )
    subjects = {entry["record"]: "The optimum" for entry in manifest["optima"]}
    subjects |= {run["meter"]: "The flow's own zig-zag" for run in manifest["runs"]}
    for name, subject in subjects.items():
        if name in records and records[name].reason:
            yield f"{subject} could not be computed: {records[name].reason}"
    for run in manifest["runs"]:
        yield from (
            records[run["record"]].figures.get("notes", []) if run["record"] in records else []
        )
    used = {pair for record in records.values() for pair in record.versions.items()}
    for library in sorted({name for name, _ in used}):
        if len(versions := sorted(version for name, version in used if name == library)) > 1:
            yield f"The results come from several versions of {library}: {', '.join(versions)}."
