# The files that the reporting rules write, and what they depend on.

import hashlib
import os

from poisson_bart.pipeline.report import contents
from poisson_bart.pipeline.report.paper import Paper
from poisson_bart.pipeline.report.plans import TablePlan

PAPER = Paper.load(ROOT / "config" / "paper")
OUTPUTS = {name: contents.outputs_of(scenario, PAPER) for name, scenario in RUN.scenarios.items()}
FOLDERS = {"results": RESULTS, "paper": os.path.relpath(PAPER.folder)}


def digest(value):
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


def in_results(path):
    return f"{RESULTS}/{path}"


def scenario_files(name):
    """A scenario's tables, figures and captions."""
    paths = [plan.path + suffix for plan in OUTPUTS[name] for suffix in plan.suffixes]
    paths += [contents.caption_file(plan) for plan in OUTPUTS[name]]
    return list(map(in_results, paths))


def shown_on_page(name):
    wanted = contents.has_fit_outputs(RUN.scenarios[name], PAPER)
    return [*scenario_results(name), *scenario_files(name), *[LAYOUT.outputs(name)] * wanted]


def marked_for_report(name):
    """The same files, with each CSV and PNG marked for `snakemake --report`."""
    files = {file: file for file in scenario_files(name)}
    for plan in OUTPUTS[name]:
        file = f"{RESULTS}/{plan.path}{plan.suffixes[0]}"
        files[file] = report(
            file,
            caption=str(Path(RESULTS, contents.caption_file(plan)).absolute()),
            category=name + " (stand-in)" * RUN.scenarios[name].stand_in,
            subcategory="Tables" if isinstance(plan, TablePlan) else "Figures",
            labels={"Title": plan.title, "File": Path(file).name},
        )
    return list(files.values())


def study_digest():
    """The page shows a finished study, but as no input: that would start an hour's work."""
    folder = Path(RESULTS, contents.STUDY_SECTION).parent
    return digest([file.read_bytes() for file in sorted(folder.glob("*.*")) if file.is_file()])


REPORT_TARGETS = [in_results(contents.PAGE)]
REPORT_TARGETS += [file for name in RUN.scenarios for file in scenario_files(name)]
SCENARIO_TARGETS = {
    name: [in_results(contents.page_file(name)), *scenario_files(name)] for name in RUN.scenarios
} | {name: [LAYOUT.outputs(name)] for name in RUN.alone}
