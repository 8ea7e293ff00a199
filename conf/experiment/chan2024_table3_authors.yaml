# @package _global_
defaults:
  - chan2024_table3
  - _self_

description: "Tables 3 and 4 on the authors' own data sets"
procedure: null

design:
  reading: ${design.computed}
  data: authors
claims: []
