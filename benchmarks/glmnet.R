# Time glmnet on the arrays in a folder, and leave its path there. large.py writes them.
suppressMessages(library(glmnet))
arguments <- commandArgs(trailingOnly = TRUE)
setwd(arguments[1])
numbers <- function(name) readBin(name, "double", file.size(name) / 8)
y <- numbers("y")
x <- matrix(numbers("x"), nrow = length(y), byrow = TRUE)
cox <- file.exists("event")
if (cox) y <- survival::Surv(y, numbers("event"))
settings <- list(x = x, y = y, family = if (cox) "cox" else "gaussian")
if (file.exists("lambda")) settings$lambda <- numbers("lambda")
if (file.exists("folds")) settings$foldid <- numbers("folds") + 1

least <- Inf
for (attempt in seq_len(as.integer(arguments[2]))) {
  began <- Sys.time()
  fit <- suppressWarnings(
    if (file.exists("folds")) do.call(cv.glmnet, settings)$glmnet.fit else do.call(glmnet, settings)
  )
  least <- min(least, as.numeric(Sys.time() - began, units = "secs"))
}
writeBin(as.vector(as.matrix(fit$beta)), "path")
cat(least)
