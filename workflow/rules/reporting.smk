# From fits and their numbers to tables, figures, the page and the snapshot.


include: "reporting_common.smk"


# Each scenario has other files, so each has its own rule.
for name in RUN.scenarios:

    rule:
        name:
            f"draw_{name}"
        input:
            scenario_results(name),
            PLAN.compiled_for(*RUN.scenarios[name].fits),
        output:
            marked_for_report(name),
        log:
            LAYOUT.log(name, "draw"),
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=memory(1500),
            runtime=minutes(10),
        params:
            task=make_task(
                "draw", name=name, shorten=RUN.shorten, plans=digest(OUTPUTS[name]), **FOLDERS
            ),
        shell:
            JOB


rule fit_outputs:
    """Write the files of `poisson-bart fit` for a scenario's first fit."""
    input:
        lambda wildcards: PLAN.outputs_inputs(wildcards.name),
    output:
        LAYOUT.outputs("{name}"),
    log:
        LAYOUT.log("{name}", "outputs"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(2500),
        runtime=minutes(20),
    params:
        task=lambda wildcards: PLAN.outputs_task(wildcards.name),
    shell:
        JOB


rule page_of_scenario:
    """Write the page of one scenario alone."""
    input:
        RUN_FILE,
        PAPER.published,
        lambda wildcards: shown_on_page(wildcards.scenario),
    output:
        in_results(contents.page_file("{scenario}")),
    log:
        LAYOUT.log("{scenario}", "page"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(500),
        runtime=minutes(10),
    params:
        task=lambda wildcards: make_task("page", name=wildcards.scenario, **FOLDERS),
    shell:
        JOB


rule page:
    """Set each number beside the published one, judge the paper's claims, and write the page."""
    input:
        RUN_FILE,
        PAPER.published,
        [shown_on_page(name) for name in RUN.scenarios],
        [LAYOUT.outputs(name) for name in RUN.alone],
    output:
        in_results(contents.PAGE),
        in_results(contents.TABLES_DOCUMENT),
        report(
            in_results(contents.COMPARISON),
            caption="../report/comparison.rst",
            category="Against the paper",
        ),
        report(
            in_results(contents.CLAIMS),
            caption="../report/claims.rst",
            category="Against the paper",
        ),
    log:
        f"{RESULTS}/logs/page.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(500),
        runtime=minutes(10),
    params:
        task=make_task(
            "page",
            layout=digest([PAPER.tables, PAPER.parts, PAPER.claims]),
            study=study_digest(),
            **FOLDERS,
        ),
    shell:
        JOB


rule reference:
    """Refresh the snapshot."""
    input:
        rules.page.output,
    log:
        f"{RESULTS}/logs/reference.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(500),
        runtime=minutes(10),
    params:
        task=make_task("snapshot", **FOLDERS),
        target=str(ROOT / "results" / "reference"),
    shell:
        SNAPSHOT_JOB
