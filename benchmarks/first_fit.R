# What a user of R would run in place of `bar-sim fit`.
suppressMessages(library(glmnet))
rows <- read.csv(commandArgs(trailingOnly = TRUE)[1])
x <- as.matrix(rows[setdiff(names(rows), c("time", "event"))])
print(coef(cv.glmnet(x, survival::Surv(rows$time, rows$event), family = "cox")))
