"""Momentum on logistic regression over ℓ2 and ℓ1 balls that bind."""

import fwflow as fw

from ._gradient_calls import FITTING, listed_slopes
from ._momentum_rivals import WITH_PROJECTIONS, beats, logistic_losses, race
from .kit import Claim, Figure, Paper, Report, Setup

BALLS = {"ℓ2": fw.L2Ball(3), "ℓ1": fw.L1Ball(10)}


def run(setup: Setup) -> Report:
    losses, calls = dict(logistic_losses(setup)), setup.size(5000, quick=100)
    figure = Figure(2, len(losses), panel=(3.0, 2.7), legend_columns=5)
    races: dict[str, dict] = {norm: {} for norm in BALLS}
    cases = [(name, norm) for norm in BALLS for name in losses]
    for panel, (name, norm) in zip(figure, setup.each(cases), strict=True):
        problem, title = fw.Problem(losses[name], BALLS[norm]), f"{name}, {norm} ball"
        races[norm][name] = race(setup, panel, title, problem, WITH_PROJECTIONS, calls)

    slopes = {
        method: {name: decays[method].slope for name, decays in races["ℓ2"].items()}
        for method in ("momentum", "euler")
    }
    return Report(
        paper=Paper.MOMENTUM,
        source="Figure 3",
        figure=figure,
        caption="The mean logistic loss. The paper picks its radii by validation and does not give "
        "them. Ours are 3 for the ℓ2 ball and 10 for the ℓ1 ball, which bind on every data set. "
        "Bold curves are envelopes. A flat line at the foot of a panel is the accuracy of f*. "
        f"{FITTING}",
        claims=[
            Claim(
                statement="On an ℓ2 ball that binds, momentum converges like 1/k².",
                rule="On each data set, the slope of f − f* is −1.8 or steeper.",
                measurement=f"Slopes. {listed_slopes(slopes['momentum'])}. Of plain Frank-Wolfe. "
                f"{listed_slopes(slopes['euler'])}.",
                passed=[slope <= -1.8 for slope in slopes["momentum"].values()],
            ),
            beats(races["ℓ2"], "euler", "On an ℓ2 ball that binds, momentum beats Frank-Wolfe."),
            beats(
                races["ℓ2"],
                "agm",
                "On such a ball, momentum beats the accelerated gradient method.",
            ),
            beats(races["ℓ1"], "euler", "On an ℓ1 ball that binds, momentum beats Frank-Wolfe."),
        ],
    )
