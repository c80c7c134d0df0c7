# The replicated study: a target apart from the default one. docs/study.md describes it.


include: "study_common.smk"


rule study_trials:
    """Fit and score one family of methods on a batch of patterns. The fits are not kept."""
    input:
        study_inputs,
    output:
        f"{RESULTS}/study/trials/{{name}}/{{family}}-{{first}}.json",
    log:
        f"{RESULTS}/logs/study-trials/{{name}}/{{family}}-{{first}}.log",
    wildcard_constraints:
        name=r"[\w-]+",
        family="default|paper|baselines|lgcp",
        first=r"\d+",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(1500),
        runtime=minutes(30),
    params:
        task=lambda wildcards: study_plan().trial_task(**wildcards),
    shell:
        STUDY_JOB


rule study_summary:
    """Write the study's tables, figure and page, beside its section of the report."""
    input:
        PAPER.published,
        RUN_FILE,
        lambda wildcards: study_plan().trial_files(),
    output:
        section=in_results(contents.STUDY_SECTION),
        others=[f"{RESULTS}/study/{file}" for file in ("patterns.csv", "report.html", "README.md")],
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
        task=lambda wildcards: study_plan().summary_task(),
    shell:
        STUDY_JOB.replace("{output:q}", "{output.section:q}")


rule study:
    input:
        rules.study_summary.output,


rule study_reference:
    """Refresh the study's snapshot. It is no output, so it never stands in for work."""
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
        task=lambda wildcards: study_plan().snapshot_task(),
        target=str(ROOT / "results" / "reference" / "study"),
    shell:
        STUDY_JOB.replace("{output:q}", "{params.target:q}")
