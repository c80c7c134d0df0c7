# From scenario files to events, fits, measures, tables, figures and a report.
#
# snakemake --cores N                                   every scenario, at the paper's run lengths
# snakemake --cores N --configfile config/quick.yaml    the same rules with short chains
# snakemake --cores N scenario_coal                     one scenario alone
#
# config/README.md has the other targets and every key.

from snakemake.utils import min_version

min_version("9.0")


configfile: f"{workflow.basedir}/config/config.yaml"


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/events.smk"
include: "workflow/rules/fits.smk"
include: "workflow/rules/measures.smk"
include: "workflow/rules/reporting.smk"
include: "workflow/rules/study.smk"


rule all:
    default_target: True
    input:
        REPORT_TARGETS,


rule numbers:
    input:
        RUN_FILE,
        [scenario_results(name) for name in RUN.scenarios],


for name, targets in SCENARIO_TARGETS.items():

    rule:
        name:
            f"scenario_{name}"
        input:
            targets,


onsuccess:
    say_what_was_left_out()


onerror:
    end_with_the_causes()
