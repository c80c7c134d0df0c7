# The study's checked design. It is read only when a rule of the study is asked for.

from functools import cache

from poisson_bart.pipeline.study.design import load_design
from poisson_bart.pipeline.study.plan import StudyPlan

STUDY_JOB = JOB.replace("poisson_bart.pipeline", "poisson_bart.pipeline.study")


@cache
def study_plan():
    path = Path(config["study"]).expanduser()
    has_catalogue = DOWNLOADING or Path(RUN.earthquakes).is_file()
    try:
        design = load_design(path if path.exists() else ROOT / path, RUN.earthquakes, has_catalogue)
    except PoissonBartError as error:
        raise WorkflowError(str(error)) from None
    for message in design.left_out:
        logger.warning(message)
    return StudyPlan(RUN, design)


def study_inputs(wildcards):
    """The compiled code that a family of methods needs, then the scenario's data."""
    engines = {"lgcp": ["stan"], "baselines": []}.get(wildcards.family, ["numba"])
    compiled = [LAYOUT.compiled(engine) for engine in engines]
    return [*compiled, *study_plan().data_files(wildcards.name)]
