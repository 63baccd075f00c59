"""The order of the experiments, and the table of their claims."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import Any

from fwflow.bundled import bundled
from fwflow.reproduce.catalogue import load
from fwflow.reproduce.outcome import Record

COLUMNS = ("experiment", "paper", "claim", "rule", "measurement", "verdict", "size", "data")
VERDICTS = ("holds", "holds in part", "does not hold here")
HOW_VERDICTS_ARISE = (
    "Each rule is tried on one or more cases. A claim holds if every case meets its rule, holds in "
    "part if some do, and does not hold here if none does. A verdict speaks of these settings only."
)


def in_order(records: Iterable[Record]) -> list[Record]:
    """By paper, then by the number of the figure."""
    papers = {paper: rank for rank, paper in enumerate(load(bundled("experiments"), "kit").Paper)}

    def place(record: Record) -> tuple[int, float, str]:
        number = re.search(r"Figures? (\d+)", record["source"])
        rank = papers.get(record["paper"], len(papers))
        return rank, float(number[1] if number else "inf"), record["name"]

    return sorted(records, key=place)


def claim_rows(records: Iterable[Record]) -> list[dict[str, Any]]:
    """A row for each claim, with the claims of a paper together."""
    records = in_order(records)
    papers = {paper: rank for rank, paper in enumerate(dict.fromkeys(r["paper"] for r in records))}
    rows = [
        {
            **claim,
            "experiment": record["name"],
            "size": "quick" if record["quick"] else "full",
            "data": "stand-in" if record["stand_in"] else "as stated",
        }
        for record in records
        for claim in record["claims"]
    ]
    return sorted(rows, key=lambda row: (papers.get(row["paper"], len(papers)), row["paper"]))


def caveat(row: dict[str, Any]) -> str:
    """Why a verdict may not be the one for the paper's setting; empty if there is no reason."""
    reasons = {"small sizes": row["size"] == "quick", "stand-in data": row["data"] == "stand-in"}
    return ", ".join(reason for reason, applies in reasons.items() if applies)


def tally(rows: list[dict[str, Any]]) -> str:
    counts = Counter(row["verdict"] for row in rows)
    return "Verdicts: " + "; ".join(f"{name}: {counts[name]}" for name in VERDICTS) + "."
