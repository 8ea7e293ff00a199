# Every top-level setting, with its default. docs/configuration.md explains them.
# Hydra looks in this file's folder first. It stands alone here, so that a user's folder can come
# before the rest of conf/.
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
cases: null
only_cases: null
vary: []
estimator: {}
methods: {}
only: null
scores: {}
measures: {}
tables: {}
claims: []

output_dir: null
n_jobs: auto
shard: null
shards: 1
scheduler: null
mix_code: false
restart: false
retry: false
time_limit: null
slurm:
  partition: null
  minutes: 240
  memory_gb: 4
  cpus: 2
  wait: true
