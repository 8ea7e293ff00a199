# It needs R and its package glmnet.
_target_: bar_sim.RMethod
file: glmnet.R
cv: 5
alpha: 1
