"""Draw the picture of docs/performance.md from the rows that run.py kept."""

from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
from run import RESULTS

IMAGES = Path(__file__).parents[1] / "docs" / "images"
MARKERS = {
    "auto": "o",
    "glassoFast": "s",
    "libSQUIC": "X",
    "skggm2": "^",
    "glasso": "D",
    "huge": "v",
    "scikit-learn": "P",
}


def peers(ax):
    table = pd.read_json(RESULTS / "peers.json")
    place = {name: k for k, name in enumerate(table["workload"].unique())}
    for colour, (solver, marker) in enumerate(MARKERS.items()):
        own = table[table["solver"] == solver]
        done, late = own[own["status"] == "ok"], own[own["status"] == "timeout"]
        style = {"color": f"C{colour}", "linestyle": "", "markersize": 9 if solver == "auto" else 6}
        ax.plot(
            done["seconds"],
            done["workload"].map(place),
            marker=marker,
            label={"auto": "squic"}.get(solver, solver),
            **style,
        )
        if len(late):
            ax.plot(
                late["limit"],
                late["workload"].map(place) + 0.12 * (colour - 3),
                marker=">",
                fillstyle="none",
                **style,
            )
    ax.plot([], [], ">", color="grey", fillstyle="none", label="stopped at its limit")
    ax.set_yticks(list(place.values()), list(place))
    ax.set(xscale="log", xlabel="seconds from Y to the optimum (less is better)")
    ax.invert_yaxis()


figure, ax = plt.subplots(figsize=(8, 4.4), layout="constrained")
peers(ax)
ax.grid(alpha=0.3)
ax.spines[["top", "right"]].set_visible(False)
figure.legend(loc="outside right upper", frameon=False)
figure.savefig(IMAGES / "peers.png", dpi=120)
