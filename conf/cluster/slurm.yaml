# @package _global_
defaults:
  - override /hydra/launcher: submitit_slurm

shards: 8

hydra:
  launcher:
    partition: ${slurm.partition}
    timeout_min: ${slurm.minutes}
    mem_gb: ${slurm.memory_gb}
    cpus_per_task: ${slurm.cpus}
