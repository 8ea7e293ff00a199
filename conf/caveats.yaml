# What a reader must know of each printed table of the four papers. A filter names some of a table's
# cells by the columns of comparison.csv; a list stands for any of its values.
#
#   settings:   sentences for the footnotes of these `tables`, under one `reading` or under both
#   chosen_on:  the cells that were looked at to choose a setting, and so are no test of it
#   misses:     groups of the cells that are far from ours. A cell belongs to the first group that names it

settings:
  - tables: &sun [sun2022_table1, sun2022_table2]
    text: >-
      Inferred, since the paper leaves them out: the covariates are independent; the log censoring
      time has an SD of 2; MAB is a sum, and is not divided by p; ALASSO's weights come from one
      cross-validated ridge fit; and the lasso's grid ends where that of cv.glmnet does.
  - tables: [sun2022_table1]
    text: >-
      We infer that 20% are censored, as the paper states for Table 2. The printed rows of BAR and
      LASSO in model 1 at p = 50 are lost in our copy of the paper, and so are not compared.
  - tables: *sun
    reading: computed
    text: >-
      Unlike the paper's text, the authors' package starts every fold of BAR from the whole sample's
      ridge fit, tunes ξ and λ in two stages, and has a grid of its own.
  - tables: [sun2022_table2]
    reading: computed
    text: The package also screens once, on the whole sample, by a simpler rule than the paper's.
  - tables: &du [du2021_table1, du2021_table2, du2021_table3, du2021_table4]
    text: The paper does not give its grids of λ, so they are ours.
  - tables: *du
    reading: computed
    text: >-
      We have no program of these authors for this paper, so this reading is inferred. It forces
      every subject to have a visit, where the paper's design leaves 15% to 20% without one. ALASSO's
      weights come from one fit to the whole sample, as in the same group's package CoxICPen.
  - tables: [sun2022_table1, sun2022_table2, du2021_table1, du2021_table2, du2021_table3, du2021_table4]
    reading: computed
    text: >-
      We assume that a grid of λ is kept even if its first fit selects something, and that coordinate
      descent takes the covariates in their given order.
  - tables: &chan [chan2024_table1, chan2024_table2, chan2024_table3, chan2024_table4, chan2024_table7, chan2024_table8, chan2024_table9, chan2024_table10]
    text: >-
      We infer that the oracle starts from sd0.1, which is the truth plus normal noise of SD 0.1. As in
      the authors' program, a data set is drawn again if someone in it has over 100 recurrences.
  - tables: *chan
    reading: computed
    text: >-
      Unlike the paper's text, the authors' program integrates the hazard of recurrence between other
      knots than it evaluates it, counts the time at risk from the shortest follow-up, centres its
      quadrature once, and takes the last point of R's nlm even if that search has not converged. We
      infer that the oracle has such centres too.
  - tables: *chan
    reading: computed
    text: >-
      Its BAR gives the unpenalised parameters one iteration in each round, has another GCV, and takes
      λ from 2.5 to 4.5. Its MIC reports the inner parameter α in place of β, and fails if a start
      makes tanh overflow.
  - tables: *chan
    reading: described
    text: >-
      MIC here uses our own search, which also drops, adds and swaps covariates. The paper makes one
      search from the start, which does worse from a poor one: see the rows Plain MIC of Table 1.
  - tables: &marginal [chan2024_table1, chan2024_table2, chan2024_table3, chan2024_table4, chan2024_table7, chan2024_table8]
    reading: computed
    text: We infer that the marginal start is the cox|cox model of the R package reReg.
  - tables: *marginal
    reading: described
    text: "The marginal start is ours: an Andersen–Gill fit to the recurrences, and a Cox fit to the deaths."
  - tables: &heavy [chan2024_table7, chan2024_table8]
    reading: computed
    text: >-
      The paper says that 40% are censored, but not how. We infer a censoring time that is uniform
      from 0 to 0.75, which censors 33%.
  - tables: *heavy
    reading: described
    text: The paper does not say how it censors 40%. Here the censoring time is uniform from 0 to 0.52.
  - tables: &groups [chan2024_table9, chan2024_table10]
    text: The paper does not give γ here, and we infer 1.
  - tables: *groups
    reading: computed
    text: We infer that the last coefficient of recurrence is −0.8, although it is printed as 0.8.
  - tables: *groups
    reading: described
    text: >-
      The last coefficient of recurrence is 0.8 here, as printed, but the paper's numbers fit −0.8. That
      alone makes most of them differ from ours.

chosen_on:
  - {table: sun2022_table1, method: [LASSO, ALASSO]}  # ρ, ALASSO's weights, the end of the grid
  - {table: sun2022_table1, metric: [mspe, mab]}  # The censoring; the definition of MAB
  - {table: du2021_table2, p: 50}  # Everyone has a visit
  - {table: *chan, method: Oracle}  # Its start and its centres; the sign and γ of scenario 3
  - {table: *marginal, start: marginal}  # The model of that start
  - {table: *heavy, n: 500, method: BAR}  # The censoring

misses:
  - name: FN, SM and MAB in Sun's Table 2
    cause: >-
      Unexplained, but some of these printed numbers contradict each other. In model 2 the FN is
      exactly 3 for every method, beside shares of true models of up to 41%, and three SM are above
      what their own row allows. The side study sun2022_positions has two guesses at the cause.
    cells: [{table: sun2022_table2, metric: [fn, sm, mab]}]
  - name: False positives after Sun's screening
    cause: Unexplained.
    cells: [{table: sun2022_table2, metric: [fp, misc]}]
  - name: Sun's adaptive lasso
    cause: Unexplained. Its weights are inferred.
    cells: [{table: sun2022_table1, method: ALASSO}]
  - name: False positives in Du's tables
    cause: Unexplained. The paper does not give its grids of λ.
    cells: [{table: *du, metric: fp}]
  - name: Standard deviations
    cause: Unexplained. Such an SD rests on its few worst samples.
    cells: [{metric: [mse_sd, gamma_sd, phi_sd]}]
  - name: Chan's BAR with 100 subjects
    cause: Unexplained. Ours selects less. A lower grid of λ fits these rows better, and the others worse.
    cells: [{table: *chan, n: 100, method: BAR}]
  - name: Chan's MIC from the marginal start
    cause: Unexplained. That start is inferred.
    cells: [{table: *chan, method: MIC, start: marginal}]
  - name: Chan's MIC with groups of correlated covariates
    cause: Unexplained. Ours finds more of the effects.
    cells: [{table: *groups, method: MIC}]
