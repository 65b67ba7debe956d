"""The benchmark's results as Markdown tables."""

import statistics
from collections.abc import Iterable

from measure import Record

# The headline figures are over the real scenes of at least this many observations.
LARGE = 16_000


def table(title: str, header: list[str], rows: Iterable[list[str]]) -> str:
    lines = [header, ["---"] + ["---:"] * (len(header) - 1), *rows]
    body = "".join(f"| {' | '.join(line)} |\n" for line in lines)
    return f"### {title}\n\n{body}\n" if len(lines) > 2 else ""


def duration(seconds: float) -> str:
    return f"{1000 * seconds:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def bracket(run: Record) -> str:
    gap = run["max_error"] - run["lower_bound"]
    status = "" if run["status"] == "optimal" else f", {run['status']}"
    return f"{run['max_error']:.4f} ({gap:.4f}{status})"


def general_cell(run: Record | None) -> str:
    if run is None:
        return ""
    if run["ending"] == "capped":
        return f"> {duration(run['seconds'])}"
    time = duration(run["seconds"]) if run["ending"] == "done" else "failed"
    return f"{time}: {run['max_error']:.4f} ({run['max_error'] - run['lower_bound']:.2g})"


def fastest_gugat(row: Record, norm: str) -> Record:
    """A capped run counts at its cap, so the ratio to it is a lower bound."""
    runs = [run for name, run in row["general"][norm].items() if name.endswith("gugat")]
    best: Record = min(
        runs, key=lambda r: (r["ending"] == "failed", r["seconds"], r["ending"] != "done")
    )
    return best


def ratio(value: float, is_bound: bool) -> str:
    return f"{'> ' if is_bound else ''}{value:,.0f}"


def solve_table(results: Record) -> str:
    header = ["Scene", "Cameras", "Observations", "`l2`", "Error (gap), px", "Newton steps"]
    header += ["Floors", "`l1`", "Error (gap), px"]
    rows = []
    for name, row in results.items():
        l2, l1 = row["l2"], row.get("l1")
        rows.append(
            [name, f"{l2['cameras']:,}", f"{l2['observations']:,}", duration(l2["seconds"])]
            + [bracket(l2), str(l2["newton_steps"]), f"{l2['seconds'] / row['floor']:,.0f}"]
            + ([duration(l1["seconds"]), bracket(l1)] if l1 else ["", ""])
        )
    return table("linf", header, rows)


def general_table(results: Record, norm: str) -> str:
    compared = {name: row for name, row in results.items() if "general" in row}
    peers = list(dict.fromkeys(peer for row in compared.values() for peer in row["general"][norm]))
    rows, headline = [], []
    for name, row in compared.items():
        best = fastest_gugat(row, norm)
        lead = (best["seconds"] / row[norm]["seconds"], best["ending"] != "done")
        cells = [general_cell(row["general"][norm].get(peer)) for peer in peers]
        has_lead = best["ending"] != "failed"  # A peer that crashed bounds nothing.
        rows.append(
            [name, duration(row[norm]["seconds"]), *cells, ratio(*lead) if has_lead else ""]
        )
        if has_lead and row[norm]["observations"] >= LARGE:
            headline.append(lead)
    if headline:
        mean = statistics.geometric_mean(value for value, _ in headline)
        label = f"Geometric mean of the {len(headline)} from {LARGE:,} observations"
        rows.append([label, *[""] * (len(peers) + 1), ratio(mean, any(b for _, b in headline))])
    return table(f"General solvers, `{norm}`", ["Scene", "linf", *peers, "Lead"], rows)


def local_table(results: Record) -> str:
    header = ["Scene", "linf", "with polish", "Largest error, px", "Centres off"]
    header += ["COLMAP", "Largest error, px", "Centres off"]
    rows = (
        [name, duration(row["l2"]["seconds"]), duration(row["polished"]["seconds"])]
        + [f"{row['polished']['max_error']:.2f}", f"{row['polished']['centre_error']:.2%}"]
        + [duration(row["local"]["seconds"]), f"{row['local']['max_error']:.2f}"]
        + [f"{row['local']['centre_error']:.2%}"]
        for name, row in results.items()
        if "local" in row
    )
    return table("A local solver", header, rows)


def extras_table(results: Record) -> str:
    header = ["Scene", "Polish", "over the solve", "`--outliers 4`", "over the default", "Kept"]
    rows = (
        [name, duration(row["polished"]["polish_seconds"])]
        + [f"{row['polished']['polish_seconds'] / row['l2']['seconds']:.1f}"]
        + [duration(row["outliers"]["seconds"])]
        + [f"{row['outliers']['seconds'] / row['polished']['seconds']:.1f}"]
        + [f"{row['outliers']['observations'] / row['l2']['observations']:.1%}"]
        for name, row in results.items()
        if "polished" in row and row["l2"]["observations"] >= LARGE
    )
    return table("Polish and outlier removal", header, rows)


def resources_table(results: Record) -> str:
    header = ["Scene", "One thread", "All threads", "Speed-up", "Same bracket", "Peak memory"]
    rows = []
    for name, row in results.items():
        if one := row.get("one thread"):
            every = row["l2"]
            same = all(one[end] == every[end] for end in ("max_error", "lower_bound"))
            rows.append(
                [name, duration(one["seconds"]), duration(every["seconds"])]
                + [f"{one['seconds'] / every['seconds']:.2f}", "yes" if same else "NO"]
                + [f"{every['peak_bytes'] / 1e6:,.0f} MB"]
                + [f"{every['peak_bytes'] / every['observations']:,.0f}"]
            )
    return table("Threads and memory", [*header, "Bytes per observation"], rows)


def ratios_table(results: Record) -> str:
    rows = [
        [f"{large} over {small}", f"{times:.1f}"]
        for large, row in results.items()
        for small, times in row.get("over", {}).items()
    ]
    if "general" in (corridor := results.get("corridor", {})):
        highs, wall = corridor["general"]["l1"]["highs gugat"], corridor["l1"]["wall"]
        label = f"HiGHS with Gugat over linf's whole process ({duration(wall)}), corridor, `l1`"
        rows.append([label, ratio(highs["seconds"] / wall, highs["ending"] != "done")])
    return table("Ratios", ["Times", "Ratio"], rows)


def markdown(results: Record) -> str:
    general = "".join(general_table(results, norm) for norm in ("l2", "l1"))
    rest = (local_table, extras_table, resources_table, ratios_table)
    return solve_table(results) + general + "".join(make(results) for make in rest)
