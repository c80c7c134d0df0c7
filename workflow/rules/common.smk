# The run's checked config, and what all rules share.

import atexit
import logging
import math
import os
import re
import shlex
import sys
import time
from pathlib import Path

from snakemake.exceptions import WorkflowError
from snakemake.settings.types import DeploymentMethod

from poisson_bart.base.files import check_writable
from poisson_bart.base.errors import PoissonBartError
from poisson_bart.base.files import write_text
from poisson_bart.pipeline.job import failures
from poisson_bart.pipeline.plan import Plan, make_task
from poisson_bart.pipeline.scenarios.run_config import load_run
from poisson_bart.pipeline.scenarios.validation import suggestion

ROOT = Path(workflow.basedir)
STARTED = time.time()
# Snakemake does not show its targets while it reads the rules.
DOWNLOADING = "download_earthquakes" in sys.argv
ASKED_FOR = [word[9:] for word in sys.argv[1:] if re.fullmatch(r"scenario_[\w-]+", word)]
# On a full disk, each line that misses Snakemake's own log would print a traceback.
logging.raiseExceptions = False

try:
    RUN = load_run(config, ROOT, [Path(file) for file in workflow.configfiles], DOWNLOADING)
    check_writable(".snakemake")
    if not workflow.output_settings.dryrun:
        check_writable(RUN.results)
except PoissonBartError as error:
    raise WorkflowError(str(error)) from None

for name in ASKED_FOR:
    known = [*RUN.scenarios, *RUN.alone, *RUN.left_out]
    # Such a word may also be a folder that some flag names.
    if known and name not in known and not Path(f"scenario_{name}").exists():
        logger.warning(f"There is no scenario '{name}'; {suggestion(name, known)}")

PLAN = Plan(RUN)
LAYOUT = PLAN.layout
RESULTS = RUN.results
RUN_FILE = LAYOUT.run
COMPILED = LAYOUT.compiled("numba")
scenario_results = PLAN.results
numbers_file = LAYOUT.numbers

ENVIRONMENT = ROOT / "environment.yml"
if DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method:
    # Snakemake builds from a copy in another folder, where "." would not be this checkout.
    recipe = ENVIRONMENT.read_text().replace("--editable .", f"--editable {ROOT.as_uri()}")
    ENVIRONMENT = Path(".snakemake", "environment.yml").absolute()
    write_text(ENVIRONMENT, recipe)
ENVIRONMENT = str(ENVIRONMENT)

JOB = (
    "python -m poisson_bart.pipeline {params.task:q} --inputs {input:q} --outputs {output:q}"
    " --log {log:q} --threads {threads}"
)
# A snapshot is no output, so that it never stands in for work in a fresh clone.
SNAPSHOT_JOB = JOB.replace("{output:q}", "{params.target:q}")

# `python` is Snakemake's own, also where its environment was not activated.
PYTHON = Path(sys.executable)
os.environ.update(PATH=os.pathsep.join([str(PYTHON.parent), *os.get_exec_path()]))
# The cluster executors put this path in job scripts without quotes.
if shlex.quote(sys.executable) != sys.executable:
    sys.executable = PYTHON.name
# One thread for each library, however many a job has: sums then round the same way everywhere.
shell.prefix(
    "set -euo pipefail; export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1"
    " VECLIB_MAXIMUM_THREADS=1 NUMEXPR_NUM_THREADS=1 NUMBA_NUM_THREADS=1"
    # The sampler reserves far more than it touches, and huge pages would have all of it cleared.
    " NUMPY_MADVISE_HUGEPAGE=0; "
)


wildcard_constraints:
    scenario="|".join(map(re.escape, RUN.scenarios)) or "(?!)",
    key=r"[\w.+-]+",


def compiled_for_key(wildcards):
    return PLAN.compiled_for(PLAN.spec(wildcards.scenario, wildcards.key))


def memory(megabytes):
    """Memory that doubles with each retry."""
    return lambda wildcards, attempt: megabytes * 2 ** (attempt - 1)


def minutes(first):
    """A time limit that grows fourfold with each retry."""
    return lambda wildcards, attempt: first * 4 ** (attempt - 1)


def memory_of_fit(wildcards, attempt):
    """A field's draws take more room than trees do."""
    return memory(2500 if LAYOUT.compiled("field") in compiled_for_key(wildcards) else 1000)(
        wildcards, attempt
    )


def minutes_of_fits(first, count=lambda measures: 1):
    """`first`, and twice the budget of each of the job's fits that chooses its own length."""

    def limit(wildcards, attempt):
        fits = count(RUN.scenarios[wildcards.scenario].measures)
        budget = PLAN.budget(wildcards.scenario, wildcards.key)
        return minutes(first + math.ceil(2 * fits * budget / 60))(wildcards, attempt)

    return limit


def end_with_the_causes():
    """Snakemake's own last words say only that a job failed."""
    if causes := failures(Path(RESULTS, "logs"), STARTED):
        atexit.register(print, "", *causes, sep="\n", file=sys.stderr)


def say_what_was_left_out():
    for name, message in RUN.left_out.items():
        if name in ASKED_FOR or not ASKED_FOR:
            logger.warning(message)


say_what_was_left_out()
