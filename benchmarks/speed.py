"""Speed as ratios measured side by side, and how time and memory scale.

Run it on an idle Linux machine as `python benchmarks/speed.py [PART ...]`.
The parts `links`, `regression`, `advice`, `design` and `book` also run the last release, from git.
"""

import contextlib
import functools
import itertools
import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import baseline
import numpy as np
import psutil
from scipy import integrate, special

import irs
from irs.estimators.parallel.pool import cores
from irs.model import fast
from irs.model.source import RandomSource, Seed, SharedTurns, Source, TabulatedSource

ROOT, YARDSTICK = Path(__file__).parent.parent, "d3d258f"  # the last release
TURN_SECONDS = 2


def seconds(function: Callable[[], object]) -> float:
    start = time.perf_counter()
    function()
    return time.perf_counter() - start


def side_by_side(*functions: Callable[[], object], rounds: int = 5) -> list[float]:
    """The median time of each function, with their calls interleaved."""
    times = [[seconds(function) for function in functions] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*times, strict=True)]


def one_use_baseline(gain: Callable[[np.ndarray], np.ndarray], trials: int) -> None:
    """TD and CT in the style of baseline.py. Their channels have uniform phases already."""
    rng = np.random.default_rng(0)
    for _ in range(trials // 10_000):
        gains = gain(baseline.cascade(rng, 10_000, 20))
        for snr in baseline.SNRS:
            (np.log2(1 + snr * gains) < 1).sum()


def bits(words: int) -> None:
    def draw(count: int) -> None:
        generator = np.random.SFC64(0)
        for _ in range(count // 2**16):
            generator.random_raw(2**16)

    with ThreadPoolExecutor(cores()) as pool:
        list(pool.map(draw, [words // cores()] * cores()))


def simulation() -> None:
    td = functools.partial(one_use_baseline, lambda c: (abs(c.reshape(-1, 5, 4).sum(2)) ** 2).max(1))
    ct = functools.partial(one_use_baseline, lambda c: abs(c).sum(1) ** 2)
    cases = [  # name, baseline, its trials, scheme, M, 64-bit words a trial
        ("RRC, M = 20, T = 3", baseline.rrc, 400_000, irs.RRC(T=3), 20, 50),
        ("OBF, M = 10, tau = 100, T = 500", baseline.obf, 40_000, irs.OBF(500, 100, 0.3), 10, 263),
        ("TD, M = 20, N = 5", td, 600_000, irs.TD(N=5), 20, 30),
        ("CT, M = 20", ct, 600_000, irs.CT(), 20, 20),
    ]
    print(
        f"| case | baseline, µs a trial | one thread | {cores()} threads | random bits alone |"
        "\n|---|---|---|---|---|"
    )
    for name, plain, trials, scheme, M, words in cases:
        ours = functools.partial(irs.simulate, scheme, irs.Link(M, baseline.P_DB), trials=10 * trials)
        slow, *quick = side_by_side(
            functools.partial(plain, trials),
            functools.partial(ours, workers=1),
            ours,
            functools.partial(bits, 10 * trials * words),
        )
        print(
            f"| {name} | {slow / trials * 1e6:.1f} | "
            + " | ".join(f"{10 * slow / t:.1f}×" for t in quick)
            + " |"
        )
    link = irs.Link(10, baseline.P_DB)
    accpm, obf = side_by_side(
        lambda: irs.simulate(irs.ACCPM(500, 40), link, trials=200),
        lambda: irs.simulate(irs.OBF(500, 40), link, trials=400_000),
        rounds=3,
    )
    print(f"\nACCPM, M = 10, tau = 40: {accpm / 200 * 1e3:.1f} ms a trial, {accpm / obf * 2000:,.0f}× OBF.")


def nested(snr: float, M: int, rtol: float) -> float:
    """Theorem 1 at T = 3 and rho = 1, as printed."""
    norm = 2 / math.gamma(M)

    def density(w: float) -> float:
        h = (w - 1) / snr
        return norm * h ** ((M - 1) / 2) * special.kv(M - 1, 2 * math.sqrt(h)) / snr

    def integrand(w2: float, w3: float) -> float:
        x = (8 / (w2 * w3) - 1) / snr
        return (1 - norm * x ** (M / 2) * special.kv(M, 2 * math.sqrt(x))) * density(w2) * density(w3)

    return integrate.dblquad(integrand, 1, 8, 1, lambda w3: 8 / w3, epsabs=0, epsrel=rtol)[0]


def theory() -> None:
    print("| M | powers | largest gap | ours, ms | faster by |\n|---|---|---|---|---|")
    for M, powers in itertools.product((4, 10, 20), (21, 50)):
        link = irs.Link(M, np.linspace(-10, 10, powers))

        def scipy_curve(rtol: float, link: irs.Link = link) -> np.ndarray:
            return np.array([nested(snr, link.M, rtol) for snr in link.snr.tolist()])

        ours = functools.partial(irs.outage, irs.RRC(T=3), link, method="independent")
        for rtol in 10.0 ** np.arange(-1, -11, -1):  # the loosest tolerance that gives the same nine digits
            if (gap := abs(scipy_curve(rtol) / ours().values - 1).max()) < 1e-9:
                break
        slow, quick = side_by_side(
            functools.partial(scipy_curve, rtol), lambda f=ours: [f() for _ in range(50)]
        )
        print(f"| {M} | {powers} | {gap:.0e} | {quick * 20:.1f} | {50 * slow / quick:,.0f}× |", flush=True)


@contextlib.contextmanager
def release() -> Iterator[Path]:
    """A folder that holds the sources of the last release."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", YARDSTICK], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield Path(folder)


def python(sources: Path, *arguments: str) -> str:
    """Run this interpreter on the package in a folder."""
    environment = {**os.environ, "PYTHONPATH": str(sources)}
    return subprocess.check_output([sys.executable, *arguments], cwd=sources, env=environment, text=True)


CURVE = """
import math, time, irs
irs.outage(irs.TD(1), irs.Link(1))  # xarray imports Dask for its first array
start = time.perf_counter()
result = irs.simulate_rare(irs.{}, irs.Link({}), rtol={}, max_evaluations=10**10)
took, width = time.perf_counter() - start, (result.outage_high / result.outage).max().item() - 1
peak = open("/proc/self/status").read().split("VmHWM:")[1].split()[0]
print(took, width, result.outage.min().item(), int(peak) / 1024)
"""


def tail() -> None:
    print("| case | rtol | smallest outage | seconds | widest interval | MB |\n" + "|---" * 6 + "|")
    for scheme, link, rtol in (
        ("RRC(3)", "10, range(0, 27, 2)", 0.02),
        ("OBF(500, 100, 0.1 * math.pi)", "10, range(-12, 1)", 0.1),
        ("RRC(3)", "1024, range(-40, 9)", 0.02),
        ("RRC(64)", "1024, range(-34, -23)", 0.02),
        ("RRC(2)", "2, range(0, 73, 2)", 0.1),
        ("RRC(3)", "3, range(0, 45, 2)", 0.1),
    ):
        runs = [python(ROOT, "-c", CURVE.format(scheme, link, rtol)).split() for _ in range(3)]
        took, width, least, memory = np.median(np.array(runs, dtype=float), axis=0)
        print(
            f"| {scheme}, {link} | {rtol} | {least:.0e} | {took:.2f} | {width:.3f} | {memory:.0f} |",
            flush=True,
        )


OTHER_LINK = """
import time, warnings, numpy as np, irs
from irs import *
warnings.simplefilter("ignore", irs.PrecisionWarning)
irs.outage(irs.TD(1), irs.Link(1))  # xarray imports Dask for its first array
start = time.perf_counter()
result = irs.outage({}, Link({}, np.linspace({}, 26), {}), floor=1e-8)
print(time.perf_counter() - start, result.method.replace(" ", "_"))
"""


def links() -> None:
    """A curve of 26 powers down to 1e-8, as the first call of a fresh process, here and in the release."""
    print("| scheme | M | link | method | seconds | the release's seconds | ratio |\n" + "|---" * 7 + "|")
    selection = [("TD(4)", 24, "-10, 15"), ("ATD(4, 1.1)", 24, "-10, 15"), ("CT()", 24, "-28, -18")]
    rrc, obf = ("RRC(3)", 32, "-16, 9"), ("OBF(500, 40, 1.0)", 32, "-24, -11.5")
    cases = [(*one, link) for link in ("fading=Rician(3)", "fading=Nakagami(2)") for one in (*selection, rrc)]
    cases.append((*obf, "fading=Rician(3), phase_bits=2"))
    with release() as old:
        for case in cases:
            program = OTHER_LINK.format(*case)
            (ours, method), (theirs, _) = (python(code, "-c", program).split() for code in (ROOT, old))
            times = f"{float(ours):.3f} | {float(theirs):.1f} | 1/{float(theirs) / float(ours):.0f}"
            print(f"| {case[0]} | {case[1]} | {case[3]} | {method} | {times} |", flush=True)


CHILD = """
import time, irs
start = time.perf_counter()
irs.simulate(irs.{}, irs.Link({}, range(-10, 11)), trials={})
peak = open("/proc/self/status").read().split("VmHWM:")[1].split()[0]  # ru_maxrss would include the parent
print(time.perf_counter() - start, int(peak) / 1024)
"""


def scaling() -> None:
    print("| scheme | M | trials | seconds | ns an element and use | peak MB |\n|---|---|---|---|---|---|")
    for scheme, uses, sizes in (
        (
            "RRC(T=3)",
            3,
            [(20, 10**7), (20, 10**8), (200, 10**6), (4096, 10**5), (4096, 10**6), (40_960, 10**4)],
        ),
        ("OBF(T=5000, tau=5000)", 5000, [(10, 10**4), (10, 10**5)]),
        ("OBF(T=50000, tau=50000)", 50_000, [(10, 10**3)]),
    ):
        for M, trials in sizes:
            output = subprocess.check_output([sys.executable, "-c", CHILD.format(scheme, M, trials)])
            took, memory = map(float, output.split())
            each = took / (trials * M * uses) * 1e9
            print(f"| `{scheme}` | {M:,} | {trials:,} | {took:.1f} | {each:.1f} | {memory:.0f} |", flush=True)


def best() -> None:
    sizes, states = [2**n for n in (4, 8, 12, 16, 20)], irs.States.varactor(2, 0.2, 1.6, 1.35)
    search = functools.partial(irs.simulate, irs.CT(search="best"), workers=1)
    runs = [functools.partial(search, irs.Link(M, states=states), trials=2**22 // M) for M in sizes]
    print("| M | ms a trial | ns over M log2 M |\n|---|---|---|")
    for M, took in zip(sizes, side_by_side(*runs, rounds=3), strict=True):
        print(f"| {M:,} | {took * M / 2**22 * 1e3:.3g} | {took / 2**22 / math.log2(M) * 1e9:.0f} |")


def channels() -> None:
    import pandas as pd
    from scipy import io

    def csv(path: Path, h: np.ndarray, g: np.ndarray) -> None:
        pd.DataFrame(np.hstack([h, g]), columns=[f"{hop}{i}" for hop in "hg" for i in range(16)]).to_csv(path)

    def use(path: Path) -> None:
        irs.simulate_rare(irs.TD(4), irs.Link.from_file(path, M=16, P_db=-20))

    writers = {
        "npz": lambda path, h, g: np.savez(path, h=h, g=g),
        "mat": lambda path, h, g: io.savemat(path, {"h": h, "g": g}),
        "csv": csv,
    }
    print("| file | 5,000 rows, s | 50,000 rows, s | ratio |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for kind, write in writers.items():
            paths = {rows: Path(folder, f"{rows}.{kind}") for rows in (5000, 50_000)}
            for rows, path in paths.items():
                write(path, *np.random.default_rng(0).normal(size=(2, rows, 16, 2)) @ [1, 1j])
            few, many = side_by_side(*(functools.partial(use, path) for path in paths.values()))
            print(f"| {kind} | {few:.3f} | {many:.3f} | {many / few:.1f} |", flush=True)


COMPARISON = """
import sys, time, irs
sys.path.append({tests!r})
irs.outage(irs.TD(1), irs.Link(1))  # xarray imports Dask for its first array
start = time.perf_counter()
{call}
peak = open("/proc/self/status").read().split("VmHWM:")[1].split()[0]
print(time.perf_counter() - start, int(peak) / 1024)
"""


def advice() -> None:
    """This code and the release take turns on all cores. Two more cases are set beside our still seven."""

    def measured(sources: Path, call: str) -> list[float]:
        program = COMPARISON.format(tests=str(ROOT / "tests"), call=call)
        return list(map(float, python(sources, "-c", program).split()))

    flips = "from readers_protocols import SignFlips\n"
    flips += "irs.compare(irs.Link(64), 200, schemes=[SignFlips()], seed={})"
    cases = {  # the call, and on how many seeds
        "M = 64, block 200": ("irs.compare(irs.Link(64), 200, seed={})", 5),
        "M = 1,024, block 2,000": ("irs.compare(irs.Link(1024), 2000, seed={})", 3),
        "M = 24, block 200, target 1e-5": ("irs.compare(irs.Link(24), 200, 1e-5, seed={})", 1),
    }
    print("| case | seconds | MB | the yardstick's seconds | ratio |\n|---|---|---|---|---|")
    with release() as old:
        pairs = {name: (call, old, call, seeds) for name, (call, seeds) in cases.items()}
        pairs["SignFlips, against our seven"] = flips, ROOT, cases["M = 64, block 200"][0], 3
        drifting = "irs.compare(irs.Link(64), 200, coherence=200, seed={})"
        pairs["coherence 200, against a still channel"] = drifting, ROOT, cases["M = 64, block 200"][0], 3
        for name, (call, sources, yardstick, seeds) in pairs.items():
            runs = [
                measured(ROOT, call.format(n)) + measured(sources, yardstick.format(n)) for n in range(seeds)
            ]
            ours, memory, theirs, _ = np.mean(runs, axis=0)
            print(f"| {name} | {ours:.1f} | {memory:.0f} | {theirs:.1f} | {ours / theirs:.2f} |", flush=True)


def design() -> None:
    """``irs run design`` from this code and from the release, in turn."""
    print("| parameters | seconds | the yardstick's seconds | ratio |\n|---|---|---|---|")
    with release() as old, tempfile.TemporaryDirectory() as folder:
        for number, typed in enumerate(("-p speed 3", "-p M 36 -p fading rician -p K_db 3 -p phase_bits 2")):
            command = ["-m", "irs", "run", "design", *typed.split(), "--out"]
            ours, theirs = (
                seconds(functools.partial(python, code, *command, f"{folder}/{code.name}{number}"))
                for code in (ROOT, old)
            )
            print(f"| {typed} | {ours:.0f} | {theirs:.0f} | {ours / theirs:.2f} |", flush=True)


def regression() -> None:
    """The simulation of this code and that of the release take turns."""
    print("| scheme | seconds | the release's seconds | ratio |\n|---|---|---|---|")
    with release() as old:
        for scheme, M, trials in (
            ("RRC(T=3)", 20, 4 * 10**6),
            ("OBF(500, 100, 0.3)", 10, 4 * 10**5),
            ("TD(N=5)", 20, 6 * 10**6),
            ("CT()", 20, 6 * 10**6),
        ):
            program = CHILD.format(scheme, M, trials)
            runs = [[python(code, "-c", program).split()[0] for code in (ROOT, old)] for _ in range(5)]
            ours, theirs = np.median(np.array(runs, dtype=float), axis=0)
            print(f"| {scheme} | {ours:.2f} | {theirs:.2f} | {ours / theirs:.2f} |", flush=True)


def tricks() -> None:
    """What each part of irs/model/fast.py gains over the plain way."""
    plain, tabulated, shared = (kind(Seed(0), 2048) for kind in (RandomSource, TabulatedSource, SharedTurns))
    single, borders = plain.exponential(64), np.arange(1.0, 4.0)
    double = single.astype(float)
    cases = {
        "log1p": (lambda: np.log1p(single.copy()), lambda: fast.log1p(single.copy())),
        "places": (lambda: np.searchsorted(borders, double), lambda: fast.places(borders, double)),
        "turns": (lambda: Source.turns(plain, 64, None, 1), lambda: plain.turns(64, None, 1)),
        "SharedTurns": (lambda: plain.turns(64, None, 1), lambda: shared.turns(64, None, 1)),
        "exponentials": (lambda: plain.exponential(64), lambda: tabulated.exponential(64)),
        "normals": (lambda: plain.normal(64), lambda: tabulated.normal(64)),
        "complex_normals": (lambda: plain.complex_normal(64), lambda: tabulated.complex_normal(64)),
        "double_rayleighs": (lambda: plain.double_rayleigh(64), lambda: tabulated.double_rayleigh(64)),
    }
    print("| trick | faster by |\n|---|---|")
    for name, ways in cases.items():
        slow, quick = side_by_side(*ways, rounds=101)
        print(f"| {name} | {slow / quick:.1f}× |")


def take_turn(build: psutil.Popen) -> float:
    """Let a build work for a moment, and then pause all of its processes. Gives the seconds that it had."""
    for process in [build, *build.children(recursive=True)]:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.resume()
    started = time.perf_counter()
    with contextlib.suppress(psutil.TimeoutExpired):
        build.wait(TURN_SECONDS)
    spent, running = time.perf_counter() - started, [build] if build.poll() is None else []
    for process in running:  # parents first, so that no new child is missed
        with contextlib.suppress(psutil.NoSuchProcess):
            process.suspend()
            running += process.children()
    return spent


READERS_LINKS = {
    "rician": "-p M [32,64] -p rho 2 -p fading rician -p K_db 3 -p phase_bits 2",
    "nakagami": "-p M [32,64] -p fading nakagami -p m 2",
    "correlated": "-p M [16,36] -p spacing 0.25 -p sigma2_db -150 -p noise_db -124 -p direct_db -130",
}


def book() -> None:
    """Cold builds take short turns on the whole machine, since its speed drifts within minutes."""
    with release() as old, tempfile.TemporaryDirectory() as out:
        builds, spent = {}, {}
        for name, typed in {"release": "", "now": "", **READERS_LINKS}.items():
            sources = old if name == "release" else ROOT
            builds[name] = psutil.Popen(
                [sys.executable, "-m", "irs", "build", *typed.split(), "--out", Path(out, name)],
                cwd=sources,
                env=os.environ | {"PYTHONPATH": str(sources)},
                stdout=subprocess.DEVNULL,
            )
            spent[name] = take_turn(builds[name])
        while unfinished := [name for name, build in builds.items() if build.poll() is None]:
            for name in unfinished:
                spent[name] += take_turn(builds[name])
        for name in builds:
            if not Path(out, name, "html", "index.html").is_file():
                raise RuntimeError(f"The build '{name}' failed.")
            yardstick = "now" if name in READERS_LINKS else "release"
            print(
                f"{name}: {spent[name]:.0f} s, which is {spent[name] / spent[yardstick]:.3f} of '{yardstick}'"
            )
        again = seconds(functools.partial(python, ROOT, "-m", "irs", "build", "--out", f"{out}/now"))
        print(f"again, with no notebook to run: {again:.0f} s")


if __name__ == "__main__":
    parts = {
        part.__name__: part
        for part in (
            simulation,
            best,
            theory,
            tail,
            links,
            scaling,
            channels,
            advice,
            design,
            regression,
            tricks,
            book,
        )
    }
    for part in sys.argv[1:] or parts:
        parts[part]()
        print()
