# Runs one method for one Python process. Its arguments are our folder and two pipes.
# The method has the global environment, and nothing here can see what it defines there.
local(envir = new.env(parent = baseenv()), {
  given <- commandArgs(trailingOnly = TRUE)
  for (part in c("values.R", "files.R", "code.R", "sample.R")) sys.source(file.path(given[1], part), environment())
  working_folder <- given[4]
  method <- method_folder <- latest_predict <- NULL

  load_method <- function(path, start_up_files, entries) {
    own_folder <<- dirname(path)
    watch_files()
    for (name in start_up_files) noted(name, "r")
    setwd(own_folder)
    code <- parse(noted(path, "r"), keep.source = FALSE, encoding = "UTF-8")
    set.seed(0)
    last <- suppressPackageStartupMessages(eval(code, globalenv()))
    method_folder <<- if (getwd() == own_folder) working_folder else getwd()

    functions <- Filter(is.function, as.list(globalenv(), all.names = TRUE))
    own <- functions[intersect(names_assigned(code), names(functions))]
    entry <- c(intersect(entries, names(own)), entries)[1]
    method <<- if (entry %in% names(own)) own[[entry]]
      else if (length(own) == 1) own[[1]]
      else if (is.function(last)) last
      else functions[[entry]]
    if (!is.function(method)) stop("it must define one function, or one named ", entry)

    # Loading these now finds an absent one before any work, and keeps it out of a fit's time.
    for (name in packages_needed(body(method))) suppressPackageStartupMessages(loadNamespace(name))
    named <- unlist(lapply(c(method, functions), function(one) packages_named(body(one))))
    packages <- Filter(function(name) nzchar(system.file(package = name)), c(named, loadedNamespaces()))
    packages <- setdiff(sort(unique(packages)), c("base", "compiler", "tools", getOption("defaultPackages")))
    list(
      arguments = as.character(names(formals(method))),
      unused = unused_arguments(method),
      passed_on = attr(method, "passes_on"),
      r_version = as.character(getRversion()),
      versions = sapply(packages, function(name) as.character(utils::packageVersion(name)), simplify = FALSE)
    )
  }

  with_names <- function(x) `colnames<-`(x, paste0("x", seq_len(ncol(x))))
  dense <- function(value) if (inherits(value, "Matrix")) Matrix::as.matrix(value) else value

  fit <- function(seed, x, y, arguments) {
    setwd(method_folder)
    set.seed(seed, "Mersenne-Twister", "Inversion", "Rejection")
    latest_predict <<- NULL
    # R evaluates an argument only when it is needed, which shows what `...` has swallowed.
    swallowed <- setdiff(as.character(names(arguments)), names(formals(method)))
    taken <- function(name) {
      swallowed <<- setdiff(swallowed, name)
      arguments[[name]]
    }
    for_call <- arguments
    for (name in swallowed) for_call[[name]] <- as.call(list(taken, name))
    x <- with_names(x)
    result <- do.call("method", c(alist(x, y), for_call))
    if (!is.list(result)) result <- list(coef = result)
    latest_predict <<- result[["predict"]]
    plain <- function(one) is.numeric(one) || is.logical(one) || is.character(one)
    result <- lapply(unclass(result)[nzchar(names(result))], dense)
    list(
      result = lapply(Filter(Negate(is.null), result), function(one) if (plain(one)) one),
      predicts = is.function(latest_predict),
      swallowed = swallowed
    )
  }

  generate <- function(seed, arguments) {
    setwd(method_folder)
    set.seed(seed, "Mersenne-Twister", "Inversion", "Rejection")
    list(sample = as_sample(do.call("method", arguments)))
  }

  predict <- function(x) {
    list(predicted = as.double(as.matrix(dense(latest_predict(with_names(x))))))
  }

  # A pipe is opened anew each time, since a method may close all connections.
  through <- function(pipe, mode, use) {
    connection <- open_file(pipe, mode, raw = TRUE)
    on.exit(close(connection))
    use(connection)
  }
  open_file <- file

  repeat {
    call <- through(given[2], "rb", read_value)
    # Python tells by its English words whether a warning is about convergence.
    if (Sys.getenv("LANGUAGE") != "en") {
      Sys.setenv(LANGUAGE = "en")
      bindtextdomain(NULL)
    }
    warned <- character()
    answer <- tryCatch(
      withCallingHandlers(
        do.call(call$name, call$arguments),
        warning = function(w) {
          warned <<- c(warned, conditionMessage(w))
          tryInvokeRestart("muffleWarning")
        }
      ),
      packageNotFoundError = function(e) list(error = conditionMessage(e), absent = e$package),
      error = function(e) list(error = conditionMessage(e), is_refusal = inherits(e, "refusal"))
    )
    answer <- c(answer, list(warnings = unique(warned), files = files_read()))
    through(given[3], "wb", function(pipe) write_value(pipe, answer))
  }
})
