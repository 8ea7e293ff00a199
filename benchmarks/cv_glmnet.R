# Time cv.glmnet on the data, folds and grid in a folder, and leave its path there.
suppressMessages(library(glmnet))
setwd(commandArgs(trailingOnly = TRUE)[1])
x <- as.matrix(read.table("x.txt"))
y <- scan("y.txt", quiet = TRUE)
folds <- scan("folds.txt", quiet = TRUE) + 1
lambda <- scan("lambda.txt", quiet = TRUE)

least_time <- function(action) {
  action()
  min(replicate(7, {
    began <- Sys.time()
    action()
    as.numeric(Sys.time() - began, units = "secs")
  }))
}
on_our_grid <- function() cv.glmnet(x, y, foldid = folds, lambda = lambda)
on_its_own_grid <- function() cv.glmnet(x, y, foldid = folds)
write.table(t(as.matrix(on_our_grid()$glmnet.fit$beta)), "path.txt", row.names = FALSE, col.names = FALSE)
cat(least_time(on_our_grid), least_time(on_its_own_grid))
