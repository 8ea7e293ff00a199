# @package _global_
defaults:
  - chan2024_table1
  - _self_

description: "Tables 1 and 2 on the authors' own data sets"
procedure: null

design:
  reading: ${design.computed}
  data: authors
claims: []
