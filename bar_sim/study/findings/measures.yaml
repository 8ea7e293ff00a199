# The built-in measures. Each is one number for each replication, as a study's own `measures` are.
#
#   formula:    by default, the stored column of its name
#   summary:    what its name alone stands for; by default, the mean
#   step:       the least by which a count or a share can change in one replication
#   best:       lowest, highest, or the value that it should have
#   is_share:   whether it lies between 0 and 1
#   undefined:  why it may have no value
#
# X stands for a coefficient such as b1, or for a parameter such as gamma.

mse: {heading: MSE, best: lowest, formula: squared_error, words: [Squared error, the mean of the coefficients' summed squared errors]}
mmse: {heading: MMSE, best: lowest, formula: weighted_error, summary: median, words: [Median error, "of the squared errors, weighted by the covariates' covariance"]}
mab: {heading: MAB, best: lowest, formula: absolute_error, digits: 2, words: [Absolute error, the mean of the coefficients' summed absolute errors]}
mspe: {heading: MSPE, best: lowest, formula: cv_error, digits: 2, undefined: the method is not cross-validated, words: [Prediction error, the mean of the least cross-validated error]}
bias: {heading: Bias, best: 0}
lam: {heading: λ, undefined: the method has no λ}
interior: {heading: Inside grid, is_share: true, digits: 2, undefined: the method has no grid of λ}
redraws: {heading: Redraws, digits: 2}
censored: {heading: Censored, is_share: true, formula: true_censored, digits: 2, words: [Censored, the share of the subjects whose event was not seen]}

tp: {heading: TP, best: highest, digits: 2, step: 1, words: [True positives, covariates with an effect that are selected]}
fp: {heading: FP, best: lowest, digits: 2, step: 1, words: [False positives, covariates without an effect that are selected]}
fn: {heading: FN, best: lowest, digits: 2, step: 1, words: [False negatives, covariates with an effect that are missed]}
tn: {heading: TN, best: highest, formula: n_coefficients - tp - fp - fn, digits: 2, step: 1, words: [True negatives, covariates without an effect that are left out]}
size: {heading: Size, formula: tp + fp, digits: 2, step: 1, words: [Model size, the number of covariates that are selected]}
misc: {heading: MisC, best: lowest, formula: fp + fn, digits: 2, step: 1, words: [Misclassified, false positives and false negatives together]}
sm: {heading: SM, best: highest, is_share: true, digits: 2, step: 0.1, words: [Similarity, "of the selected set to the true one, from 0 to 1"]}
tm: {heading: TM, best: highest, is_share: true, formula: misc == 0, step: 1, words: [True model found, the share of samples in which exactly the true set is selected]}
underfit: {heading: Underfit, best: lowest, is_share: true, formula: fn > 0, step: 1, words: [Underfitted, the share of samples in which an effect is missed]}
overfit: {heading: Overfit, best: lowest, is_share: true, formula: (fn == 0) * (fp > 0), step: 1, words: [Overfitted, the share of samples with every effect and more]}
sensitivity: {heading: Sensitivity, best: highest, is_share: true, formula: tp / (tp + fn), step: 0.1, undefined: no covariate has an effect}
specificity: {heading: Specificity, best: highest, is_share: true, formula: tn / (tn + fp), step: 0.1, undefined: every covariate has an effect}
fdr: {heading: FDR, best: lowest, is_share: true, formula: "fp / max(size, 1)", step: 0.1, words: [False discovery rate, "the share of the selected that have no effect, or 0 if none is selected"]}
f1: {heading: F1, best: highest, is_share: true, formula: 2 * tp / (2 * tp + misc), step: 0.1, undefined: nothing has an effect or is selected}

g: {heading: G, best: highest, is_share: true, step: 0.1, undefined: &ungrouped the scenario has no groups, words: [Groups kept, the share of coefficients whose whole group is rightly in or out]}
group_tp: &groups {heading: Group TP, best: highest, digits: 2, step: 1, undefined: *ungrouped}
group_fp: {<<: *groups, heading: Group FP, best: lowest}
group_fn: {<<: *groups, heading: Group FN, best: lowest}
group_tn: {<<: *groups, heading: Group TN}
group_size: {<<: *groups, heading: Groups, best: null, formula: group_tp + group_fp}
group_tm: {<<: *groups, heading: Group TM, best: highest, is_share: true, digits: 3, formula: group_fp + group_fn == 0}
group_sensitivity: {heading: Group sensitivity, best: highest, is_share: true, formula: group_tp / (group_tp + group_fn), step: 0.1, undefined: no group has an effect}
group_specificity: {heading: Group specificity, best: highest, is_share: true, formula: group_tn / (group_tn + group_fp), step: 0.1, undefined: every group has an effect}
group_fdr: {heading: Group FDR, best: lowest, is_share: true, formula: "group_fp / max(group_size, 1)", step: 0.1}
group_f1: {heading: Group F1, best: highest, is_share: true, formula: 2 * group_tp / (2 * group_tp + group_fp + group_fn), step: 0.1, undefined: no group has an effect or is selected}

# The performance measures of Morris, White and Crowther (2019), Statistics in Medicine 38: 2074.
X_abs_bias: {heading: "|Bias| X", best: lowest, formula: X_error, summary: absolute_mean}
X_bias: {heading: Bias X, best: 0, formula: X_error}
X_empse: {heading: EmpSE X, best: lowest, formula: X_error, summary: normal_sd}
X_modse: {heading: ModSE X, formula: X_se, summary: rms, undefined: it had no standard error}
X_mse: {heading: MSE X, best: lowest, formula: X_error ** 2}
X_coverage: {heading: Coverage X, best: 0.95, is_share: true, formula: (X_lower <= true_X) * (true_X <= X_upper), summary: share, step: 1, undefined: &no_interval it had no interval}
X_power: {heading: Power X, is_share: true, formula: (X_lower > 0) + (X_upper < 0), summary: share, step: 1, undefined: *no_interval}
X_selected: {heading: Selected X, is_share: true, formula: X != 0, step: 1}
X_error: {heading: Error X, best: 0, formula: X - true_X}
