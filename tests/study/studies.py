import csv

SMALL = [
    "--kinds=unit-demand,python",
    "--auctions=ascend-minimal,descend-maximal,two-phase-min-min",
    "--starts=default,last:20",
    "--increments=1,unlimited",
    "--markets=2",
    "--goods=3",
    "--bidders=5",
    "--high=30",
]
RUNS = 48


def read_rows(folder):
    with (folder / "results.csv").open(newline="") as file:
        return [
            {key: int(text) if text.isdigit() else text for key, text in row.items()} for row in csv.DictReader(file)
        ]


def outputs(folder):
    return [(folder / name).read_bytes() for name in ("results.csv", "chart.html")]
