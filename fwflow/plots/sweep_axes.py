"""Axes and labels that the figures of a sweep share."""

import re
from typing import Any

import numpy as np
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def logarithmic(axes: Any, xs: Any, ys: Any) -> None:
    """Log axes that span these values, and say so if none is positive.

    Labels are plain and minor ticks absent: those would take most of the time of a small sweep.
    """
    for name, axis, values in (("x", axes.xaxis, xs), ("y", axes.yaxis, ys)):
        values = np.asarray(values, dtype=float)
        powers = np.log10(values[np.isfinite(values) & (values > 0)])
        if not len(powers):
            axes.text(0.5, 0.5, "nothing above zero", ha="center", transform=axes.transAxes)
            powers = np.zeros(1)
        span = np.ptp(powers)
        margin = max(0.04 * span, 0.3 - span / 2)
        limits = 10 ** np.clip([powers.min() - margin, powers.max() + margin], -300, 300)
        axes.set(**{f"{name}lim": limits})
        axes.set(**{f"{name}scale": "log"})
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if span < 1.9 else (1,), numticks=8))
        axis.set_major_formatter(FuncFormatter(_tick))
        axis.set_minor_locator(NullLocator())


def short_name(method: str) -> str:
    """Without the folders of a long path."""
    return re.sub(r"^.*(?=[/\\])", "…", method) if len(method) > 30 else method


def _tick(value: float, position: Any) -> str:
    if 1e-3 <= value <= 1e3:
        return f"{value:g}"
    digit, power = f"{value:.0e}".split("e")
    return f"{'' if digit == '1' else f'{digit}·'}10{str(int(power)).translate(_SUPERSCRIPTS)}"
