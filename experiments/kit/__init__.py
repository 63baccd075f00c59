"""What the experiments share: sizes and data, drawing, fitted rates and claims."""

from .figure import Figure
from .panel import Panel
from .rates import envelope, envelope_ratio, slope
from .report import Claim, Paper, Report, listed
from .setup import Setup

__all__ = [
    "Claim",
    "Figure",
    "Panel",
    "Paper",
    "Report",
    "Setup",
    "envelope",
    "envelope_ratio",
    "listed",
    "slope",
]
