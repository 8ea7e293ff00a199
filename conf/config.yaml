# Every top-level setting, with its default. docs/configuration.md explains them.
defaults:
  - _self_
  - experiment: null
  - cluster: null

description: ""
paper: null
reproduces: null
printed_replications: null

procedure: null
seed: 1
replications: 100
design: {}
scenario: {}
vary: []
estimator: {}
methods: {}
only: null
scores: {}
tables: {}
claims: []

output_dir: null
n_jobs: auto
shard: null
shards: 1
scheduler: null
mix_code: false
restart: false
slurm:
  partition: null
  minutes: 240
  memory_gb: 4
  cpus: 2
