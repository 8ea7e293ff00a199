# Answers the calls of one Python process, over the two pipes that are its arguments.
# session.py describes how values are written. Everything here is local, out of a method's reach.
local({
  pipes <- commandArgs(trailingOnly = TRUE)
  calls <- file(pipes[1], "rb", raw = TRUE)
  answers <- file(pipes[2], "wb", raw = TRUE)
  methods <- list()
  latest <- NULL

  read_texts <- function(n) {
    texts <- readBin(calls, "character", n)
    Encoding(texts) <- "UTF-8"
    texts
  }

  read_value <- function() {
    head <- readBin(calls, "integer", 3)
    if (length(head) < 3) quit(save = "no")
    n <- head[2]
    switch(head[1],
      NULL,
      if (head[3] < 0) readBin(calls, "double", n)
      else matrix(readBin(calls, "double", n * head[3]), n, head[3]),
      as.logical(readBin(calls, "double", n)),
      read_texts(n),
      {
        names <- read_texts(n)
        values <- lapply(seq_len(n), function(k) read_value())
        if (any(nzchar(names))) names(values) <- names
        values
      }
    )
  }

  write_value <- function(value) {
    if (isS4(value)) value <- as.matrix(value)  # Such as glmnet's sparse coefficients.
    kind <- if (is.list(value)) 5L else if (is.character(value)) 4L else 2L
    if (kind == 2L && !is.numeric(value) && !is.logical(value)) value <- NULL
    writeBin(c(if (is.null(value)) 1L else kind, length(value), -1L), answers)
    if (kind == 5L) {
      writeBin(enc2utf8(if (is.null(names(value))) rep("", length(value)) else names(value)), answers)
      for (item in value) write_value(item)
    } else {
      writeBin(if (kind == 4L) enc2utf8(as.vector(value)) else as.double(value), answers)
    }
  }

  # The packages and the files that some code names.
  named_in <- function(code, calls_of) {
    if (!is.call(code) && !is.expression(code) && !is.pairlist(code)) return(character())
    own <- if (is.call(code) && deparse(code[[1]])[1] %in% calls_of && length(code) > 1) code[[2]]
    c(if (is.name(own) || is.character(own)) as.character(own),
      unlist(lapply(as.list(code), named_in, calls_of)))
  }

  load <- function(path) {
    home <- setwd(dirname(path))
    on.exit(setwd(home))
    code <- parse(path, keep.source = FALSE, encoding = "UTF-8")
    files <- path
    repeat {
      more <- named_in(code, c("source", "sys.source"))
      more <- setdiff(normalizePath(more[file.exists(more)]), files)
      if (!length(more)) break
      files <- c(files, more)
      for (file in more) code <- c(code, parse(file, keep.source = FALSE, encoding = "UTF-8"))
    }
    packages <- sort(unique(named_in(code, c("library", "require", "::", ":::"))))
    found <- vapply(packages, function(name) nzchar(system.file(package = name)), NA)
    if (!all(found)) return(list(absent = packages[!found]))
    own <- new.env(parent = globalenv())
    set.seed(0)
    last <- suppressPackageStartupMessages({
      for (name in packages) loadNamespace(name)
      eval(parse(path, keep.source = FALSE, encoding = "UTF-8"), own)
    })
    functions <- Filter(is.function, as.list(own))
    method <- if (!is.null(functions[["fit"]])) functions[["fit"]]
      else if (length(functions) == 1) functions[[1]] else last
    if (!is.function(method)) stop("it must define one function, or one named fit")
    methods[[path]] <<- method
    versions <- lapply(packages, function(name) as.character(utils::packageVersion(name)))
    list(arguments = c(character(), names(formals(method))), files = files,
         versions = c(list(R = as.character(getRversion())), stats::setNames(versions, packages)))
  }

  with_names <- function(x) `colnames<-`(x, paste0("x", seq_len(ncol(x))))
  as_outcome <- function(y) if (is.list(y) && length(unique(lengths(y))) == 1) do.call(cbind, y) else y

  fit <- function(path, seed, x, y, arguments) {
    set.seed(seed, "Mersenne-Twister", "Inversion", "Rejection")
    x <- with_names(x)
    y <- as_outcome(y)
    result <- do.call(methods[[path]], c(alist(x, y), arguments))
    if (!is.list(result)) result <- list(coef = result)
    latest <<- result[["predict"]]
    result <- Filter(function(one) is.numeric(one) || is.logical(one) || inherits(one, "Matrix"),
                     unclass(result))
    list(result = result, predicts = is.function(latest))
  }

  predict <- function(x) list(predicted = as.vector(as.matrix(latest(with_names(x)))))

  repeat {
    call <- read_value()
    warned <- character()
    answer <- tryCatch(
      withCallingHandlers(
        do.call(call[[1]], call[-1]),
        warning = function(w) {
          warned <<- c(warned, conditionMessage(w))
          invokeRestart("muffleWarning")
        }
      ),
      error = function(e) list(error = conditionMessage(e))
    )
    write_value(c(answer, list(warnings = unique(warned))))
    flush(answers)
  }
})
