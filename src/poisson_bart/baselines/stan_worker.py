"""The process in which Stan runs: `stan_worker.py compile|sample cmdstan|pystan`.

In its working folder it compiles model.stan into compiled/, or runs job.json to draws.npz.
"""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np

_SOURCE = Path("model.stan")
_BUILD = Path("compiled")


def compile_cmdstan() -> None:
    import cmdstanpy

    _BUILD.mkdir()
    Path(cmdstanpy.CmdStanModel(stan_file=_SOURCE).exe_file).rename(_BUILD / "model")


def sample_cmdstan(job: dict[str, Any]) -> dict[str, Any]:
    import cmdstanpy

    fit = cmdstanpy.CmdStanModel(exe_file=(_BUILD / "model").resolve()).sample(
        data=job["data"],
        inits=job["start"],
        seed=job["seed"],
        chains=job["chains"],
        parallel_chains=1,
        iter_warmup=job["warmup"],
        iter_sampling=job["draws"],
        adapt_delta=job["acceptance"],
        sig_figs=10,
        show_progress=False,
    )

    def by_chain(name: str) -> Any:
        flat = fit.stan_variable(name).reshape(job["chains"] * job["draws"], -1, order="F")
        return flat.reshape(job["chains"], job["draws"], -1)

    draws = {name: by_chain(name) for name in job["keep"]}
    return draws | {"divergent": fit.method_variables()["divergent__"].T}


def compile_pystan() -> None:
    import asyncio

    import httpstan.cache
    import httpstan.models

    _confine_pystan()
    source = _SOURCE.read_text()
    # stan.build would need data; this is the step of it that compiles.
    log = asyncio.run(httpstan.models.build_services_extension_module(source))
    name = httpstan.models.calculate_model_name(source)
    httpstan.cache.dump_services_extension_module_compiler_output(log, name)
    httpstan.cache.dump_stanc_warnings("", name)


def sample_pystan(job: dict[str, Any]) -> dict[str, Any]:
    import stan

    _confine_pystan()
    fit = stan.build(_SOURCE.read_text(), job["data"], job["seed"]).sample(
        init=job["start"],
        num_chains=job["chains"],
        num_warmup=job["warmup"],
        num_samples=job["draws"],
        delta=job["acceptance"],
    )

    def by_chain(name: str) -> Any:
        return fit[name].reshape(-1, job["chains"], job["draws"], order="F").transpose(1, 2, 0)

    draws = {name: by_chain(name) for name in job["keep"]}
    return draws | {"divergent": by_chain("divergent__")[..., 0]}


def _confine_pystan() -> None:
    """Keep PyStan to the build folder and to one core; it has no options for either."""
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import get_context

    import httpstan.cache
    import httpstan.services_stub

    httpstan.cache.cache_directory = (_BUILD / "httpstan").resolve
    httpstan.services_stub.executor = ProcessPoolExecutor(1, get_context("fork"))


def main(action: str, engine: str) -> None:
    if action == "compile":
        {"cmdstan": compile_cmdstan, "pystan": compile_pystan}[engine]()
    else:
        run = {"cmdstan": sample_cmdstan, "pystan": sample_pystan}[engine]
        np.savez("draws.npz", **run(json.loads(Path("job.json").read_text())))


if __name__ == "__main__":
    main(*sys.argv[1:])
