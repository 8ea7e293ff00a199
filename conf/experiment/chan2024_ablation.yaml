# @package _global_
defaults:
  - chan2024_table1
  - _self_

description: "Tables 1 and 2 at n = 500, with the departures added one at a time"
reproduces: chan2024_table1
procedure: null

scenario:
  n: 500

design:
  reading: ${design.computed}
  oracle: &oracle
    given: ${methods.Oracle.given}
  bar: &bar
    penalty: ${methods.BAR3.penalty}
    xi: ${methods.BAR3.xi}
    lam: ${design.described.grid}
    tuning: gcv_code
    given: {start: sd0.4}
  mic: &mic
    penalty: ${design.plain_mic}
    given: {start: sd0.4}

methods:
  O0: {<<: *oracle, name: Oracle as described, departures: [], nodes: 16, knots: consistent}
  O1: {<<: *oracle, name: "Oracle, + knots", departures: [], nodes: 16}
  O2: {<<: *oracle, name: "Oracle, + nlm", departures: [search]}
  O3: {<<: *oracle, name: "Oracle, + frozen centres", departures: [search, frozen_centres]}
  O4: {<<: *oracle, name: "Oracle, + time at risk"}
  B0: {<<: *bar, name: BAR as described, departures: [], nodes: 16, knots: consistent, tuning: gcv}
  B1: {<<: *bar, name: "BAR, + knots", departures: [], nodes: 16, tuning: gcv}
  B2: {<<: *bar, name: "BAR, + their GCV", departures: [], nodes: 16}
  B3: {<<: *bar, name: "BAR, + nlm", departures: [search]}
  B4: {<<: *bar, name: "BAR, + frozen centres", departures: [search, frozen_centres]}
  B5: {<<: *bar, name: "BAR, + one step", departures: [search, frozen_centres, one_step]}
  B6: {<<: *bar, name: "BAR, + their grid", departures: [search, frozen_centres, one_step], lam: "${design.computed.grid}"}
  B7: {<<: *bar, name: "BAR, + time at risk", lam: "${design.computed.grid}"}
  M0: {<<: *mic, name: MIC as described, departures: [], nodes: 16, knots: consistent, penalty: mic}
  M1: {<<: *mic, name: "MIC, + plain search", departures: [], nodes: 16, knots: consistent}
  M2: {<<: *mic, name: "MIC, + knots", departures: [], nodes: 16}
  M3: {<<: *mic, name: "MIC, + nlm", departures: [search]}
  M4: {<<: *mic, name: "MIC, + frozen centres", departures: [search, frozen_centres]}
  M5: {<<: *mic, name: "MIC, + overflow", departures: [search, frozen_centres, overflow]}
  M6: {<<: *mic, name: "MIC, + alpha", departures: [search, frozen_centres, overflow, alpha]}
  M7: {<<: *mic, name: "MIC, + time at risk"}
only: [O0, O1, O2, O3, O4, B0, B1, B2, B3, B4, B5, B6, B7, M0, M1, M2, M3, M4, M5, M6, M7]

tables:
  table1: {title: "Table 1 at n = 500, with the departures added one at a time", counted: false, note: BAR and MIC start from sd0.4.}
  table2: {title: "Table 2 at n = 500, with the departures added one at a time", counted: false}
claims: []
