"""What a microgrid costs, as its wind, battery and controller change."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from .style import BLACK, BLUE, GREY, RED, new_figure


def cost_histograms(cost: pd.DataFrame) -> Figure:
    """A histogram of each column of simulated costs, on common bins, with its mean."""
    figure, grid = new_figure(1, cost.shape[1], 3.0, sharex=True, sharey=True, squeeze=False)
    bins = np.histogram_bin_edges(cost, 45)
    for axes, (name, runs) in zip(grid[0], cost.items(), strict=True):
        axes.hist(runs, bins, color=BLUE, linewidth=0.3)
        axes.axvline(runs.mean(), color=BLACK, linestyle="--", label="Mean")
        axes.set(title=name, xlabel="Cost (€; below 0 is a profit)")
    grid[0, 0].set(ylabel="Simulated runs")
    grid[0, -1].legend(loc="upper right")
    return figure


def curves(table: pd.DataFrame, xlabel: str, ylabel: str, scale: str = "linear") -> Figure:
    """A line for each column against the index, named in a legend at the side."""
    figure, axes = new_figure(height_in=3.0)
    for name, column in table.items():
        axes.plot(column, marker="o", label=name)
    axes.set(xlabel=xlabel, ylabel=ylabel, xscale=scale, yscale=scale)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())
    figure.legend(loc="outside right upper")
    return figure


def replay_savings(savings: dict[str, pd.DataFrame]) -> Figure:
    """Means and intervals: a panel for each table of ``Replay.savings``, keyed by its base."""
    figure, grid = new_figure(1, len(savings), 2.9, sharey=True, squeeze=False)
    for axes, (against, table) in zip(grid[0], savings.items(), strict=True):
        axes.axvline(0, color=GREY, linewidth=1)
        axes.errorbar(table.saving, table.index, xerr=table.high - table.saving, fmt="o", capsize=3)
        axes.set(title=f"Against “{against}”", xlabel="Saving in a run (€)")
    grid[0, 0].invert_yaxis()
    return figure


def pitfalls(output_mw: pd.DataFrame, value: pd.DataFrame) -> Figure:
    """Power curves by speed, and values by level. Each table has a right column, then a wrong."""
    figure, (curve, bellman) = new_figure(1, 2, height_in=3.2)
    for axes, table in ((curve, output_mw), (bellman, value)):
        for (name, column), style in zip(table.items(), ((BLUE, "-"), (RED, "--")), strict=True):
            axes.plot(column, color=style[0], linestyle=style[1], label=name)
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderaxespad=0)
    curve.set(xlabel="Wind speed (m/s)", ylabel="Output (MW)")
    bellman.set(xlabel="Level (MWh)", ylabel="Cost from here on (€)")
    return figure
