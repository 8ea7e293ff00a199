# The lasso or the elastic net by glmnet, cross-validated on the study's own folds.
# `s` is "lambda.min" or "lambda.1se". Any other argument goes to cv.glmnet, such as alpha or lambda.
fit <- function(x, y, folds, family = NULL, s = "lambda.min", ...) {
  if (is.null(family)) {
    family <- if (is.matrix(y)) "cox" else if (all(y %in% 0:1)) "binomial" else "gaussian"
  }
  tuned <- glmnet::cv.glmnet(x, y, family = family, foldid = folds, ...)
  estimates <- as.vector(coef(tuned, s = s))
  list(
    coef = tail(estimates, ncol(x)),
    intercept = if (family != "cox") estimates[1],
    lambda = tuned[[s]],
    predict = function(x) predict(tuned, x, s = s, type = if (family == "cox") "link" else "response")
  )
}
