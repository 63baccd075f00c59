"""The order at which each method approaches its flow, where that slides and where it is smooth."""

import numpy as np

import fwflow as fw

from .kit import Claim, Figure, Paper, Report, Setup, listed

DOMAINS = {"sliding, on the ℓ1 ball": "l1:1", "smooth, on the ℓ2 ball": "l2:0.3"}


def run(setup: Setup) -> Report:
    methods = setup.size(["euler", "heun", "ssp33", "rk4", "rk5"], quick=["euler", "rk4"])
    dts = 0.05 * 0.5 ** np.arange(setup.size(8, quick=3))
    classical = {method: fw.load_tableau(method).order for method in methods}
    figure = Figure(1, 2, panel=(4.0, 3.2), legend_columns=7)
    claims = []
    for panel, (title, domain) in zip(figure, setup.each(DOMAINS.items()), strict=True):
        result = fw.sweep(fw.load_problem("diabetes", domain=domain), methods, dts, t_end=10)
        panel.label("step Δ", "largest distance to the flow", title.capitalize(), log="xy")
        for fit in result.orders:
            panel.curve(fit["dts"], fit["flow_errors"], fit["method"], marker="o")
        first = {fit["method"]: fit["flow_errors"][0] for fit in result.orders}
        panel.guide(1, through=(dts[0], 1.5 * first["euler"]))
        if domain.startswith("l2"):
            panel.guide(4, through=(dts[0], 0.3 * first["rk4"]))
        orders = {fit["method"]: fit["order"] for fit in result.orders}
        claims.append(
            Claim(
                paper=Paper.DISCRETIZATION,
                statement="A Runge-Kutta method of order p stays within O(Δ^p) of the flow "
                f"({title}).",
                rule="For each tableau of order 2 and up, the fitted order is at least p − 0.5.",
                measurement=f"Fitted orders. {listed(orders, '.2f')}.",
                passed=[(orders[m] or 0) >= p - 0.5 for m, p in classical.items() if p > 1],
            )
        )
    return Report(
        paper=Paper.OURS,
        source="",
        figure=figure,
        caption="Least squares on diabetes up to t = 10, with c = 2, on the ℓ1 ball of radius 1 "
        f"and the ℓ2 ball of radius 0.3. The classical orders are {listed(classical, 'd')}. They "
        "need a smooth field, and on a polytope the field jumps along the very ties on which the "
        "flow slides. Distances below the error of the reference are left out.",
        claims=claims,
    )
