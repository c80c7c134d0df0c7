#!/usr/bin/env bash
# Start a one-node Slurm, run the given command, and stop it:  with_slurm.sh sinfo
#
# Needs root on Linux, and on Debian:
#   apt-get install --no-install-recommends slurm-wlm munge slurmdbd mariadb-server iproute2
#
# slurmdbd listens on every address, so all of it runs in private namespaces. The network there has
# loopback alone, the machine's own Slurm settings are hidden, and no process outlives this script.
set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin

die() { echo "with_slurm.sh: $*" >&2; exit 1; }

if [[ ${1-} != --inside ]]; then
    (($#)) || die "give a command to run"
    ((EUID == 0)) || die "this needs root"
    for tool in unshare ip munged mariadbd slurmdbd slurmctld slurmd; do
        command -v $tool >/dev/null || die "$tool is not installed; see the top of this script"
    done
    exec unshare --net --mount --uts --ipc --pid --mount-proc --kill-child "$0" --inside "$@"
fi
shift
(($$ == 1)) || die "--inside is for this script's own use"

wait_until() {
    for _ in {1..120}; do
        "$@" &>/dev/null && return
        sleep 0.5
    done
    tail -n 20 "$state"/*.log >&2
    die "gave up waiting for: $*"
}

node_is_idle() { [[ $(sinfo --noheader --format %T) == idle ]]; }

unset "${!SLURM_@}" "${!SBATCH_@}"
hostname localhost
ip link set lo up
# Without a second address, the resolver takes the machine to have no IPv4.
ip address add 127.0.0.2/8 dev lo
# A private /run holds all state, and is gone with the namespace.
mount -t tmpfs -o mode=755 tmpfs /run
state=/run/slurm
mkdir -p $state/{etc,controller,node} /run/munge
# SLURM_CONF would not reach the srun within a job.
mount --bind $state/etc /etc/slurm

cat >/etc/slurm/slurm.conf <<END
ClusterName=local
SlurmctldHost=localhost
SlurmUser=root
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
AccountingStorageType=accounting_storage/slurmdbd
AccountingStorageEnforce=associations
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=main Nodes=ALL Default=YES State=UP
PartitionName=other Nodes=ALL State=UP
END
install -m 600 /dev/stdin /etc/slurm/slurmdbd.conf <<END
DbdHost=localhost
SlurmUser=root
StorageType=accounting_storage/mysql
StorageHost=127.0.0.1
StorageUser=root
END

mungekey --create --keyfile $state/munge.key
munged --foreground --force --key-file $state/munge.key --seed-file $state/munge.seed \
    &>$state/munged.log &
database=(--no-defaults --user=root --datadir="$state/database")
mariadb-install-db "${database[@]}" --skip-test-db &>$state/install.log
mariadbd "${database[@]}" --socket=$state/database.sock --bind-address=127.0.0.1 \
    --skip-grant-tables &>$state/mariadbd.log &
wait_until munge --no-input
wait_until mariadb-admin --no-defaults --socket=$state/database.sock ping
slurmdbd -D &>$state/slurmdbd.log &
wait_until sacctmgr --immediate add cluster local
sacctmgr --immediate add account general,project >/dev/null
sacctmgr --immediate add user root account=general,project >/dev/null
slurmctld -D -c &>$state/slurmctld.log &
slurmd -D -N localhost &>$state/slurmd.log &
wait_until node_is_idle

"$@"
