#!/bin/sh
# Submit to LSF, and print the id alone from "Job <123> is submitted to queue <normal>."
reply=$(bsub "$@") || exit
id=$(printf '%s\n' "$reply" | sed -n 's/^Job <\([0-9]*\)>.*/\1/p')
[ -n "$id" ] || { echo "bsub gave no job id: $reply" >&2; exit 1; }
echo "$id"
