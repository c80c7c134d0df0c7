#!/bin/sh
# properties = {properties}
# Outlive the signal with which a scheduler ends a job, so as to leave word that it failed.
trap : INT TERM USR1 USR2 XCPU
{exec_job}
