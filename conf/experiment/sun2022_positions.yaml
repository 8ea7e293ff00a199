# @package _global_
defaults:
  - sun2022_table2
  - _self_

description: "A side study: the fits of Table 2, scored by their position among the screened columns"
reproduces: sun2022_table2
procedure: null

design:
  reading: ${design.computed}

scores:
  position: bar_sim.as_computed.sun2022.by_position

tables:
  table2:
    counted: false
    columns:
      - position_misc_mean
      - position_fp_mean
      - position_fn_mean
      - position_tm_mean_percent
      - position_sm_mean
      - position_mab_mean
      - mspe
    printed_names:
      position_misc_mean: misc
      position_fp_mean: fp
      position_fn_mean: fn
      position_tm_mean_percent: tm_percent
      position_sm_mean: sm
      position_mab_mean: mab
    note: The rule is a guess, formed on the cells that it explains. It is outside the count.
  table2_signs:
    title: "A side study: the SM of Table 2, if false positives with a negative sign were not counted"
    published: ${reproduces}
    counted: false
    columns: [position_sm_positive_mean]
    printed_names: {position_sm_positive_mean: sm}
    note: >-
      The fits are scored by position, as in the first guess. This rule too was formed on the cells
      that it explains, and is outside the count.
claims: []
