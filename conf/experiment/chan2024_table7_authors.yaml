# @package _global_
defaults:
  - chan2024_table7
  - _self_

description: "Tables 7 and 8 on the authors' own data sets"
procedure: null

design:
  reading: ${design.computed}
  data: authors
claims: []
