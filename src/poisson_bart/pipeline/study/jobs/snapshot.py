"""Copy a whole study's summary to the folder that the repository keeps."""

from pathlib import Path

from poisson_bart.base.errors import InputError
from poisson_bart.base.files import atomic_path
from poisson_bart.pipeline.job import Job

_KEPT = ("README.md", "*.csv", "study.png")


def run(job: Job) -> None:
    folder, target = job.inputs[0].parent, job.output
    if job.task["quick"]:
        raise InputError("a quick run is no snapshot; run the target without config/quick.yaml")
    if job.task["left_out"]:
        raise InputError(" ".join(["a snapshot needs every scenario.", *job.task["left_out"]]))
    if target.resolve() == folder.resolve():
        raise InputError(f"{target} is the snapshot; give the run another `results` folder")
    names = _summary_in(folder)
    for name in names:
        with atomic_path(target / name) as temporary:
            temporary.write_bytes((folder / name).read_bytes())
    for name in _summary_in(target) - names:
        (target / name).unlink()


def _summary_in(folder: Path) -> set[str]:
    return {file.name for pattern in _KEPT for file in folder.glob(pattern)}
