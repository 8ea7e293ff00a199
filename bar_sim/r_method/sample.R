# What a data generator gives, as plain vectors.

of_outcome <- c(
  "y", "time", "status", "event", "entry", "strata", "id", "weights", "left", "right",
  "visit", "occurred", "follow_up", "start", "stop", "death"
)

as_sample <- function(result) {
  if (is.data.frame(result)) result <- list(data = result, coef = attr(result, "coef"))
  if (!is.list(result)) stop("it must give a list with x and y, or a data frame")
  if (is.data.frame(data <- result[["data"]])) {
    is_outcome <- names(data) %in% of_outcome
    result <- c(result[names(result) != "data"], list(x = data[!is_outcome]), data[is_outcome])
  }
  x <- if (is.null(result[["x"]])) result[["X"]] else result[["x"]]
  if (is.null(x)) stop("it gives no x")
  x <- if (is.data.frame(x)) as_dummies(x) else as.matrix(x)
  parts <- result[intersect(names(result), of_outcome)]
  y <- parts[["y"]]
  if (!is.null(dim(y)) && ncol(y) > 1) {
    parts <- c(parts[names(parts) != "y"], if (inherits(y, "Surv")) of_surv(y) else as.data.frame(y))
  }
  others <- result[setdiff(names(result), c("x", "X", of_outcome))]
  if (is.list(others[["nuisance"]])) others$nuisance <- unlist(others$nuisance)
  list(
    x = as.double(x), n = nrow(x), columns = colnames(x), y = Map(as_numbers, parts, names(parts)),
    others = lapply(others, function(one) if (is.numeric(one) || is.character(one)) one)
  )
}

as_dummies <- function(frame) {
  rows <- stats::model.frame(~ ., frame, na.action = stats::na.pass)
  stats::model.matrix(~ ., rows)[, -1, drop = FALSE]
}

# A factor's first level is 0, as it is for glm.
as_numbers <- function(values, name) {
  if (is.character(values) && name %in% c("id", "strata")) values <- factor(values, unique(values))
  if (is.character(values)) stop(name, " is text: give numbers, or a factor")
  if (is.factor(values)) as.integer(values) - !name %in% c("id", "strata") else as.double(values)
}

of_surv <- function(y) {
  type <- attr(y, "type")
  y <- unclass(y)
  if (type %in% c("right", "mright")) return(list(time = y[, 1], status = y[, 2]))
  if (type == "counting") return(list(entry = y[, 1], time = y[, 2], status = y[, 3]))
  if (type != "interval") stop("a Surv of the type ", type, " is not supported")
  list(
    left = ifelse(y[, 3] == 2, 0, y[, 1]),
    right = ifelse(y[, 3] == 0, Inf, ifelse(y[, 3] == 3, y[, 2], y[, 1]))
  )
}
