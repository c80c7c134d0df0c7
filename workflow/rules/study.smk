# The replicated study: a target apart from the default one. docs/study.md describes it.


include: "study_common.smk"


rule study_trials:
    """Fit and score one method on a batch of patterns. The fits are not kept."""
    input:
        study_inputs,
    output:
        LAYOUT.trials("{name}", "{key}", "{first}"),
    log:
        f"{RESULTS}/logs/study-trials/{{name}}/{{key}}-{{first}}.log",
    wildcard_constraints:
        name=r"[\w-]+",
        first=r"\d+",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(2500),
        runtime=minutes(60),
    params:
        task=trials_task,
    shell:
        JOB


rule study_summary:
    """Write the study's tables, figure and page, beside its section of the report."""
    input:
        PAPER.published,
        RUN_FILE,
        lambda wildcards: PLAN.trial_files(study_design()),
    output:
        in_results(contents.STUDY_SECTION),
        [f"{RESULTS}/study/{file}" for file in ("patterns.csv", "report.html", "README.md")],
    log:
        f"{RESULTS}/logs/study-summary.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(500),
        runtime=minutes(10),
    params:
        task=summary_task,
    shell:
        JOB


rule study:
    input:
        rules.study_summary.output,


rule study_reference:
    """Refresh the study's snapshot."""
    input:
        rules.study_summary.output,
    log:
        f"{RESULTS}/logs/study-reference.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(200),
        runtime=minutes(10),
    params:
        task=study_snapshot_task,
        target=str(ROOT / "results" / "reference" / "study"),
    shell:
        SNAPSHOT_JOB
