"""Times eqmbayes beside its peers and prints the tables of docs/performance.md.

    python run.py benchmark [SECTION ...]
    python run.py benchmark [gradient] [fit] --earlier FOLDER

The second form times this checkout beside an earlier one in FOLDER, in place of the peers.

It installs the peers under .peers, needs a quiet machine with two cores, and exits with 1 if a
target is missed or the answers disagree.
"""

import argparse
import sys
import tempfile
from functools import partial

import numpy as np
from harness import HERE, Row, checkout, process, python_of, require_r
from printing import figure, judged, line, missed, ratio, table, timing

PAPER = {"ar": [0.8897, -0.4858], "ma": [-0.2279, 0.2488], "sigma": 1.0}
AR15 = {"ar": (0.35 * (-0.8) ** np.arange(15)).tolist(), "sigma": 1.0}
SEASONAL = {"ar": [0.6], "ma": [0.3], "seasonal_ar": [0.5], "seasonal_ma": [0.2], "sigma": 1.0}
SAMPLER = {"draws": 500, "tune": 300, "chains": 2, "target_accept": 0.9}
# nutpie's mass matrices, of which the first is its default.
MASS_MATRICES = {"diag": "diagonal", "low_rank": "low-rank"}
# Beside an earlier checkout: the turns that each takes, and the ratio that counts as level.
TURNS, LEVEL = 3, 1.1


def gradient(rows):
    table(
        "Value and gradient",
        "series",
        "eqmbayes",
        "statsmodels' score",
        "ratio",
        "answers agree",
    )
    for row in rows[:3]:
        ours, theirs = (row.ask(name, "gradient") for name in ("eqmbayes", "statsmodels"))
        agree = all(
            np.allclose(ours[x], theirs[x], rtol=1e-6, atol=1e-3) for x in ("loglik", "slope")
        )
        line(
            row.title,
            timing(ours["seconds"]),
            timing(theirs["seconds"]),
            ratio(theirs["seconds"] / ours["seconds"], 100),
            judged("yes" if agree else "no", agree),
        )


def fit(rows):
    require_r()
    table(
        "Maximum likelihood, whole call",
        "series",
        "program",
        "time",
        "peak MB",
        "at the best peak",
        "fastest peer over it",
    )
    for row in rows:
        peers = {name: row.ask(name, "fit") for name in ("statsforecast", "R", "statsmodels")}
        ours = {
            "eqmbayes, one start": (row.ask("eqmbayes", "fit", starts=1), 5),
            "eqmbayes, default": (row.ask("eqmbayes", "fit"), 1),
        }
        fastest = min(peers.values(), key=lambda x: np.median(x["seconds"]))
        best = np.max(
            [x["loglik"] for x in [*peers.values(), *(x for x, _ in ours.values())]], axis=0
        )
        for name, (answer, target) in (ours | {k: (v, None) for k, v in peers.items()}).items():
            # A series counts only where our likelihood is at least the peer's.
            speed = np.where(
                answer["loglik"] >= fastest["loglik"] - 1e-4,
                fastest["seconds"] / answer["seconds"],
                0,
            )
            verdict = ratio(speed, target) if target else ""
            reached = f"{(answer['loglik'] > best - 0.01).sum()} of {row.series}"
            line(
                row.title if target == 5 else "",
                name,
                timing(answer["seconds"]),
                f"{answer['MB']:.0f}",
                reached,
                verdict,
            )


def iteration(rows):
    table("One iteration, in gradients", "series", "EqM", "balanced EqM", "EM")
    for row in rows[:3]:
        ours = row.ask("eqmbayes", "iteration", iterations=20)
        targets = {"eqm": 20, "eqm_balanced": 50, "em": 50}
        line(
            row.title, *(ratio(ours[k] / ours["seconds"], v, most=True) for k, v in targets.items())
        )


def select(rows):
    require_r()
    table(
        "Order selection",
        "series",
        "one core",
        "two cores",
        "R's auto.arima",
        "R over one core",
        "AICc minus R's",
    )
    for row in (
        rows[0],
        rows[3],
        Row("ARMA(2,2), 20,000", (2, 0, 2), PAPER, 20_000, 3).write(FOLDER),
    ):
        one, two = (row.ask("eqmbayes", "select", cores=n, series=3) for n in (1, 2))
        r = row.ask("R", "select", series=3)
        comparable = (one["differences"] == r["differences"]).all(axis=1)
        excess = [
            f"{x:.1f}" if same else "n/a"
            for x, same in zip(one["aicc"] - r["aicc"], comparable, strict=True)
        ]
        speed = f"{np.median(r['seconds'] / one['seconds']):.1f}"
        line(row.title, *(timing(x["seconds"]) for x in (one, two, r)), speed, ", ".join(excess))


def posterior(rows):
    options = {"cores": 2, "series": 1, "sampler": SAMPLER, "adaptations": list(MASS_MATRICES)}
    with tempfile.TemporaryDirectory() as a, tempfile.TemporaryDirectory() as b:
        cold, *warm = (rows[0].ask("eqmbayes", "posterior", cache=a, **options) for _ in range(4))
        rates = rows[0].ask("eqmbayes", "draw_rates", cache=a, **options)
        peer = rows[0].ask("pymc-extras", "posterior", cache=b, **options)
    table(f"The posterior of {rows[0].title}, two cores", "", "eqmbayes", "pymc-extras", "ratio")
    draw_rates(rates, peer)
    line(
        "first posterior, empty cache",
        timing(cold["wait"]),
        timing(peer["wait"]),
        ratio(peer["wait"] / cold["wait"], 4),
    )
    setup = [x["wait"] - x["seconds"] for x in (cold, peer)]
    line("of which importing and compiling", *map(timing, setup), f"{(setup[1] / setup[0])[0]:.1f}")
    line("first posterior, warm cache", timing([x["wait"] for x in warm]), "", "")
    line("peak MB, empty cache", f"{cold['MB']:.0f}", f"{peer['MB']:.0f}", "")
    z = np.abs((cold["means"] - peer["means"]) / np.hypot(cold["errors"], peer["errors"])).max()
    line("largest difference of means, in Monte Carlo errors", "", "", judged(f"{z:.1f}", z < 4))


def draw_rates(ours, peer):
    """Effective draws a second: like for like, and then with each program's own default."""

    def show(title, rates, peer_rate, verdict):
        spread = f"{np.median(rates):,.0f} ({rates.min():,.0f}–{rates.max():,.0f})"
        line(f"effective draws a second, {title}", spread, f"{peer_rate:.2f}", verdict)

    for name, title in MASS_MATRICES.items():
        rates, peer_rate = ours[name], peer[name][0]
        show(
            f"both with a {title} mass matrix",
            rates,
            peer_rate,
            figure(np.median(rates) / peer_rate),
        )
    rates, peer_rate = ours["default"], peer["diag"][0]
    show("each with its default", rates, peer_rate, ratio(rates / peer_rate, 500))


def start(rows):
    row = rows[0]
    ours = [sys.executable, "-m", "eqmbayes", "fit", row.files[0], "--order", "2,2", "--no-mean"]
    theirs = [python_of("statsmodels"), HERE / "contenders" / "statsmodels_script.py", row.files[0]]
    with tempfile.TemporaryDirectory() as cache:
        cold = process(ours, cache=cache)[1]
        process(theirs)
        times = np.array([[process(x, cache=cache)[1] for x in (ours, theirs)] for _ in range(7)])
    table("Starting up", "a whole process", "eqmbayes", "statsmodels", "ratio")
    line("warm cache", *map(timing, times.T), ratio(times[:, 0] / times[:, 1], 2, most=True))
    line("empty cache", timing(cold), "", "")


def compiling(rows):
    with tempfile.TemporaryDirectory() as cache:
        found = rows[0].ask(
            "eqmbayes", "compiling", cores=2, cache=cache, series=1, sampler=SAMPLER
        )
    table("A comparison with a posterior, after the first", "with", "compiles", "time")
    cases = {
        "series": "another series",
        "order": "other orders, differencing and a season",
        "priors": "a prior of your own",
        "series_with_priors": "that prior and another series",
        "order_with_priors": "that prior and other orders",
    }
    for name, title in cases.items():
        compiles, seconds = found[name][0]
        may_compile = name in ("priors", "order_with_priors")
        line(
            title, judged("yes" if compiles else "no", may_compile or not compiles), timing(seconds)
        )


def length(_):
    table(
        "Ten times the length",
        "ARMA(2,2)",
        "gradient",
        "EqM iteration",
        "balanced EqM iteration",
        "EM iteration",
        "peak MB",
    )
    before = None
    for n in (1000, 10_000, 100_000, 1_000_000):
        row = Row("", (2, 0, 2), PAPER, n, 1).write(FOLDER)
        start = {"ar": [0.6, -0.2], "ma": [0.1, 0.1], "sigma": 1.2}
        row.files *= 3
        now = row.ask("eqmbayes", "iteration", iterations=3, start=start)
        cells = []
        for key in ("seconds", "eqm", "eqm_balanced", "em", "MB"):
            value = np.median(now[key])
            growth = f" (×{ratio(value / np.median(before[key]), 12, most=True)})" if before else ""
            cells.append((f"{value:.0f}" if key == "MB" else timing(value)) + growth)
        line(f"{n:,}", *cells)
        before = now


def memory(_):
    table("Peak memory of a process that fits, prints and fills", "series", "peak MB")
    weekly = {"ar": [0.5], "ma": [0.3], "seasonal_ar": [0.3], "seasonal_ma": [-0.6], "sigma": 1.0}
    for row in (
        Row("ARIMA(1,1,1)(1,1,1) with period 52, 2,000", (1, 1, 1), weekly, 2000, 1, (1, 1, 1, 52)),
        Row("ARMA(2,2), 1,000,000", (2, 0, 2), PAPER, 1_000_000, 1),
    ):
        megabytes = row.write(FOLDER).ask("eqmbayes", "once", cores=2, methods=["mle"])["MB"]
        line(row.title, ratio(megabytes, 1000, most=True))


def beside_earlier(title, cases, earlier):
    """The two checkouts take turns, and each series counts with its best time of them all."""
    table(title, "series", "now", "earlier", f"ratio (at most {LEVEL})", "likelihood no lower")
    for name, row, task, options in cases:
        turns = [
            [row.ask("eqmbayes", task, checkout=x, **options) for x in (None, earlier)]
            for _ in range(TURNS)
        ]
        now, then = np.min([[x["seconds"] for x in turn] for turn in turns], axis=0)
        as_high = (turns[0][0]["loglik"] >= turns[0][1]["loglik"] - 1e-4).all()
        slowing = np.median(now / then)
        verdicts = (
            judged(f"{slowing:.2f}", slowing <= LEVEL),
            judged("yes" if as_high else "no", as_high),
        )
        line(name, timing(now), timing(then), *verdicts)


def gradient_beside_earlier(rows, earlier):
    cases = [(row.title, row, "gradient", {}) for row in rows[:3]]
    beside_earlier("Value and gradient", cases, earlier)


def fit_beside_earlier(rows, earlier):
    searches = {"one start": 1, "default": None}
    cases = [
        (f"{row.title}, {search}", row, "fit", {"starts": starts})
        for row in rows
        for search, starts in searches.items()
    ]
    beside_earlier("Maximum likelihood, whole call", cases, earlier)


BESIDE_EARLIER = {"gradient": gradient_beside_earlier, "fit": fit_beside_earlier}
SECTIONS = {
    x.__name__: x
    for x in (gradient, fit, iteration, select, posterior, start, compiling, length, memory)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sections", nargs="*", help=f"from {', '.join(SECTIONS)}; by default all")
    parser.add_argument("--earlier", type=checkout, metavar="FOLDER", help="an earlier checkout")
    arguments = parser.parse_args()
    sections = SECTIONS
    if arguments.earlier:
        sections = {k: partial(x, earlier=arguments.earlier) for k, x in BESIDE_EARLIER.items()}
    names = arguments.sections or sections
    if unknown := set(names) - set(sections):
        parser.error(f"there is no section {unknown.pop()}; choose from {', '.join(sections)}")
    with tempfile.TemporaryDirectory() as FOLDER:
        rows = [
            Row("ARMA(2,2), 1,000", (2, 0, 2), PAPER, 1000, 9),
            Row("AR(15), 1,000", (15, 0, 0), AR15, 1000, 5),
            Row("ARMA(2,2), 100,000", (2, 0, 2), PAPER, 100_000, 3),
            Row("ARMA(1,1)(1,1) with period 12, 600", (1, 0, 1), SEASONAL, 600, 5, (1, 0, 1, 12)),
        ]
        for row in rows:
            row.write(FOLDER)
        for name in names:
            sections[name](rows)
    sys.exit(bool(missed))
