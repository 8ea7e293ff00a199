# The words of the report's front page, by paper and in its order. Every number in it comes from the results, and
# whatever names a run that is not in the report is left out.
#
#   target:      for one of the four papers, its target in make, which begins its folders' names
#   figure:      the metrics to draw, and with `run`, the study whose methods are compared in them
#                over the scenarios `where`, `which` has the words for
#   departures:  what the authors' program does otherwise, with two rows of an ablation that show it
#   questions:   for each, the methods of `run` are ranked by their mean over the scenarios `where`

Sun et al. 2022:
  target: sun2022
  subject: BAR against four rivals, in an accelerated failure time model of right-censored times.
  figure: {metrics: [fp, tm_percent, mab]}
  departures:
    - text: Every fold of cross-validation starts from the whole sample's ridge fit.
      run: sun2022_ablation
      where: {model: 1}
      rows: [BAR as described, + one ridge start for all folds]
      metric: fp
      of: BAR's false positives at p = 80
    - text: It tunes ξ and λ in two stages, each on folds of its own.
      run: sun2022_ablation
      where: {model: 1}
      rows: [+ one ridge start for all folds, + two stages of tuning]
      metric: fp
      of: them
    - text: Its grid has 50 values of λ and eight of ξ, and not ten of each.
      run: sun2022_ablation
      where: {model: 2}
      rows: [+ two stages of tuning, + their grid]
      metric: fn
      of: BAR's false negatives, with weak signals,
    - text: It screens by a simpler rule, and only once, before cross-validation.
      run: sun2022_ablation_screening
      where: {model: 1}
      rows: [BAR as described, "+ their screening, done once"]
      metric: fp
      of: BAR's false positives at p = 1,000

Du et al. 2021:
  target: du2021
  subject: Six penalties in a Cox model of interval-censored times, seen at informative visits.
  figure: {metrics: [mmse, tp, fp]}
  departures:
    - text: We infer that every simulated subject has at least one visit.
      run: du2021_ablation
      where: {p: 50}
      rows: [BAR as described, "BAR, + everyone visits"]
      metric: mmse
      of: BAR's median error at p = 50
    - text: The adaptive LASSO's weights come from the whole sample, held-out folds included.
      run: du2021_ablation
      where: {p: 50}
      rows: ["ALASSO, + everyone visits", "ALASSO, + shared weights"]
      metric: fp
      of: its false positives

Chan et al. 2024:
  target: chan2024
  subject: BAR against MIC, in a joint frailty model of recurrent events and death.
  figure: {metrics: [mse, phi_mean, tm_percent]}
  not_their_claims: [MIC is insensitive to its start]
  departures:
    - text: >-
        It cuts the baseline hazard of recurrence at one set of knots, and integrates it with
        another.
      run: chan2024_ablation
      where: {gamma: 1}
      rows: [Oracle as described, "Oracle, + knots"]
      metric: mse
      of: the squared error of a fit that knows the true covariates
    - text: It centres each subject's quadrature once, at the starting values.
      run: chan2024_ablation
      where: {gamma: 1}
      rows: ["MIC, + nlm", "MIC, + frozen centres"]
      metric: gamma_mean
      of: "MIC's estimate of γ = 1, from a poor start,"
    - text: Each round of BAR gives the unpenalised parameters only one iteration.
      run: chan2024_ablation
      where: {gamma: 1}
      rows: ["BAR, + frozen centres", "BAR, + one step"]
      metric: fp
      of: BAR's false positives, from a poor start,

Cai et al. 2009:
  target: cai2009
  subject: >-
    Penalised accelerated failure time models by Gehan's rank loss. We hold no printed table, so
    the designs and the claims are ours.
  figure: {run: cai2009_versus_synthetic, metrics: [mse, fp, fn]}

Beyond the papers:
  subject: >-
    The questions that the four papers leave open: other least squares, missing covariates, other
    models of interval-censored times, screening, and control of false selections.

The papers' theorems:
  subject: >-
    What the three papers prove, put to the test: the oracle property as n grows, and Sun's grouping
    bound. The designs and the claims are ours.

Own studies:
  needs: cox_penalties
  title: Which penalty to use when
  subject: >-
    Our own comparison of eight penalties on the Cox model, with 20 or 500 covariates and strong,
    weak or no effects. Each is tuned by cross-validation (CV) and by the extended BIC (EBIC).
  figure: {run: cox_penalties, metrics: [tm_percent, tp, fp, mse], where: {signal: [0.5, 1]}, which: " with a signal"}
  run: cox_penalties
  unranked: [Oracle]
  questions:
    - {ask: To find exactly the true covariates, where: {signal: [0.5, 1]}, metric: tm_percent, best: highest, is: share of samples}
    - {ask: To miss as few effects as possible, where: {signal: [0.5, 1]}, metric: tp, best: highest, is: effects found of six}
    - {ask: To avoid false positives, where: {signal: [0.5, 1]}, metric: fp, best: lowest, is: false positives}
    - {ask: To select nothing from noise, where: {signal: 0}, metric: tm_percent, best: highest, is: share of samples}
    - {ask: To estimate strong effects, where: {signal: 1}, metric: mse, best: lowest, is: squared error}
    - {ask: To estimate weak effects, where: {signal: 0.5}, metric: mse, best: lowest, is: squared error}
    - {ask: To predict when effects are weak, where: {signal: 0.5}, metric: c_index_mean, best: highest, is: C-index}

Fan and Li 2001:
  subject: SCAD and its rivals in linear and logistic models, checked from YAML alone.

Dai and Breheny 2024:
  subject: The cross-validated Cox lasso, checked from YAML alone.
