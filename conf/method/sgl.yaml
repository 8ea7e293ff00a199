penalty:
  _target_: bar_sim.penalties.SparseGroupLasso
  l1_ratio: 0.95
given: {groups: groups}
