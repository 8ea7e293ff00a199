penalty:
  _target_: my_study.LogPenalty
  c: 0.1
