"""Run one job of the study. The rules call this; it is not a command for users."""

import sys

from poisson_bart.pipeline.__main__ import main

if __name__ == "__main__":
    sys.exit(main("poisson_bart.pipeline.study.jobs"))
