"""Runs one experiment, and turns its report into the contents of its files."""

import io
import json
import time
import traceback
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fwflow import __version__
from fwflow.errors import FwflowError, FwflowWarning
from fwflow.plots.style import house_style
from fwflow.progress import Progress, silent
from fwflow.reproduce.catalogue import load, title_of
from fwflow.sweeps.threads import one_blas_thread

FORMAT = 1
Record = dict[str, Any]  # what NAME.json holds


@dataclass(frozen=True)
class Job:
    name: str
    file: Path
    quick: bool
    data_dir: Path | None


@dataclass(frozen=True)
class Outcome:
    """A record with its pictures by suffix, or the reason why there is none."""

    name: str
    record: Record = field(default_factory=dict)
    pictures: dict[str, bytes] = field(default_factory=dict)
    error: str | None = None


def perform(job: Job, progress: Progress = silent) -> Outcome:
    try:
        with one_blas_thread(), house_style():
            return _run(job, progress)
    except FwflowError as error:
        return Outcome(job.name, error=str(error))
    except Exception as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        place = f"{Path(frame.filename).name}, line {frame.lineno}"
        return Outcome(job.name, error=f"{type(error).__name__}: {error} ({place})")


def _run(job: Job, progress: Progress) -> Outcome:
    started = time.perf_counter()
    kit = load(job.file.parent, "kit")
    setup = kit.Setup(job.quick, job.data_dir, progress)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FwflowWarning)
        report = load(job.file.parent, job.file.stem).run(setup)
        stamp = ["A quick run at small sizes."] if job.quick else []
        canvas = report.figure.finish([*stamp, *setup.notes])
        pictures = {"png": _render(canvas, "png")}
        canvas.set_layout_engine(None)  # the PDF keeps that layout, which is slow to find
        pictures["pdf"] = _render(canvas, "pdf", CreationDate=None)
    record = {
        "format": FORMAT,
        "fwflow": __version__,
        "name": job.name,
        "title": title_of(job.file),
        "paper": report.paper,
        "source": report.source,
        "quick": job.quick,
        "caption": report.caption,
        "stand_in": setup.uses_stand_in,
        "notes": setup.notes,
        "warnings": list(dict.fromkeys(str(warning.message) for warning in caught)),
        "seconds": round(time.perf_counter() - started, 2),
        "claims": [_claim(claim, report.paper) for claim in report.claims],
        "numbers": dict(report.numbers),
        "panels": report.figure.numbers(),
    }
    # The round trip leaves plain values, with null for a number that is not finite.
    text = json.dumps(record, default=lambda v: v.tolist() if hasattr(v, "tolist") else float(v))
    return Outcome(job.name, json.loads(text, parse_constant=lambda _: None), pictures)


def _claim(claim: Any, paper: str) -> dict[str, Any]:
    return {
        "paper": claim.paper or paper,
        "claim": claim.statement,
        "rule": claim.rule,
        "measurement": claim.measurement,
        "passed": [bool(case) for case in claim.passed],
        "verdict": claim.verdict,
    }


def _render(canvas: Any, kind: str, **metadata: Any) -> bytes:
    buffer = io.BytesIO()
    canvas.savefig(buffer, format=kind, metadata=metadata)
    return buffer.getvalue()
