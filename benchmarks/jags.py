"""Effective draws of the information per second, against JAGS on the same model and run length.

JAGS is charged neither for compiling the model nor for turning its draws into information.
"""

import shutil
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

import pycmi
from benchmarks.measure import Options, Result, Results, Unavailable, timed
from pycmi.datasets import case1
from pycmi.inference.diagnostics import ess_bulk
from pycmi.mixture import Arrays
from pycmi.models.kunihama_dunson.mixture import PaperMixture

MODEL = Path(__file__).with_name("kunihama_dunson.bug")
MONITORED = ("weight", "mu", "precision", "beta", "noise_precision")
THIN = 10


def r_dump(values: dict[str, object]) -> str:
    """Write numbers and arrays in the format that JAGS reads."""
    lines = []
    for name, value in values.items():
        text = f"c({', '.join(map(repr, np.ravel(value, order='F').tolist()))})"
        if np.ndim(value) == 2:
            text = f"structure({text}, .Dim = c{np.shape(value)})"
        lines.append(f'"{name}" <- {text}\n')
    return "".join(lines)


def read_coda(folder: Path, draws: int, components: int) -> Arrays:
    """Return the monitored nodes in the layout of our own posterior."""
    values = np.loadtxt(folder / "CODAchain1.txt", usecols=1).reshape(-1, draws)
    index = (folder / "CODAindex.txt").read_text().splitlines()
    nodes = np.array([line.partition("[")[0] for line in index])
    weight, mu, precision, beta, noise_precision = (
        values[nodes == name].reshape(-1, components, draws).T for name in MONITORED
    )
    return {
        "occupied": np.zeros(draws, np.intc),
        "log_weights": np.log(weight[..., 0] + 1e-300).copy(),
        "intercepts": beta[..., 0].copy(),
        "noise_sds": (noise_precision[..., 0] ** -0.5).copy(),
        "means": mu.astype(np.float32, "C"),
        "sds": (precision**-0.5).astype(np.float32, "C"),
        "slopes": beta[..., 1:].astype(np.float32, "C"),
    }


def run_jags(mixture: PaperMixture, burn: int, draws: int) -> tuple[float, NDArray[np.float64]]:
    design, components = mixture.data.regressors, mixture.components
    data = {"n": mixture.rows, "p": mixture.predictors, "H": components, "design": design}
    data |= {"x": design[:, 1:], "y": mixture.data.response[:, 0]}
    labels = np.random.default_rng(0).integers(components, size=mixture.rows) + 1
    seed = '".RNG.name" <- "base::Mersenne-Twister"\n".RNG.seed" <- 1\n'
    script = [f"model in {MODEL.name}", "data in data.R", "compile", "parameters in start.R"]
    script += ["initialize", f"update {burn}", *(f"monitor {n}, thin({THIN})" for n in MONITORED)]
    script += [f"update {draws * THIN}", "coda *", "exit\n"]
    with TemporaryDirectory() as name:
        folder = Path(name)
        shutil.copy(MODEL, folder)
        (folder / "data.R").write_text(r_dump(data))
        (folder / "start.R").write_text(r_dump({"s": labels}) + seed)
        (folder / "script").write_text("\n".join(script))
        seconds, _ = timed(lambda: subprocess.check_output(["jags", "script"], cwd=folder))
        posterior = read_coda(folder, draws, components)
    return seconds, mixture.leave_one_out(posterior, range(draws), 0)


def run_ours(mixture: PaperMixture, burn: int, draws: int, seed: int) -> NDArray[np.float64]:
    rng = np.random.default_rng(seed)
    state = mixture.start(rng)
    mixture.advance(state, rng, burn, 1)
    return mixture.leave_one_out(mixture.sample(state, rng, draws, THIN, 1), range(draws), 0)


def effective_draws(information: NDArray[np.float64]) -> float:
    return float(np.median([ess_bulk(column[None]) for column in information.T]))


def run(options: Options) -> Results:
    if not shutil.which("jags"):
        raise Unavailable("JAGS is not installed")
    sample, seeds = case1(seed=0), range(options.size(10, 2))
    mixture = pycmi.KunihamaDunson(sample.endog, sample.exog)._make_mixture()
    burn, draws = options.size((1000, 150), (50, 10))
    with threadpool_limits(1):
        their_seconds, theirs = run_jags(mixture, burn, draws)
        if not options.small:
            their_seconds -= run_jags(mixture, 2, 1)[0]
        seconds, ours = timed(lambda: [run_ours(mixture, burn, draws, seed) for seed in seeds])
    ess, their_ess = np.mean([effective_draws(chain) for chain in ours]), effective_draws(theirs)
    seconds /= len(seeds)
    gap = np.abs(np.mean(ours, axis=(0, 1)) - theirs.mean(axis=0)).max()
    detail = (
        f"{ess:.0f} in {seconds:.3f} s against {their_ess:.0f} in {their_seconds:.1f} s, over "
        f"{burn + THIN * draws:,} sweeps; the posterior means differ by at most {gap:.3f}"
    )
    ratio = (ess / seconds) / (their_ess / their_seconds)
    yield Result(
        "KunihamaDunson, n = 100: effective draws a second / JAGS", ratio, ">=", 300, detail
    )
