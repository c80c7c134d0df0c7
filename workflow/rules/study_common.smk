# The study's checked design. It is read only when a rule of the study is asked for.

from functools import cache

from poisson_bart.pipeline.scenarios.study_file import load_design
from poisson_bart.pipeline.scenarios.source_keys import files_of


@cache
def study_design():
    path = Path(config["study"]).expanduser()
    has_catalogue = DOWNLOADING or Path(RUN.earthquakes).is_file()
    try:
        design = load_design(path if path.exists() else ROOT / path, RUN.earthquakes, has_catalogue)
    except PoissonBartError as error:
        raise WorkflowError(str(error)) from None
    for message in design.left_out:
        logger.warning(message)
    return design


def study_inputs(wildcards):
    """A scenario's data, then the compiled code that a method needs."""
    case = study_design().cases[wildcards.name]
    return [*files_of(case.scenario.source), *PLAN.compiled_for(case.specs[wildcards.key])]


def trials_task(wildcards):
    return PLAN.trials_task(study_design(), wildcards.name, wildcards.key, int(wildcards.first))


def summary_task(wildcards):
    design = study_design()
    cases = [case.facts for case in design.cases.values()]
    return make_task("summarise", cases=cases, shorten=RUN.shorten, left_out=design.left_out)


def study_snapshot_task(wildcards):
    return make_task("snapshot", study={"quick": RUN.quick, "left_out": study_design().left_out})
