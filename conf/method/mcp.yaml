penalty:
  _target_: bar_sim.penalties.MCP
  gamma: 3.0
