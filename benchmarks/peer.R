# Times an installed SPiCT on a CSV file of ours or an input list as JSON.
# Usage: Rscript peer.R FILE fit|whole
# Prints seconds: of three lean fits, or of one whole assessment.
suppressWarnings(suppressMessages(library(spict)))
arguments <- commandArgs(TRUE)
if (endsWith(arguments[1], ".json")) {
  input <- jsonlite::fromJSON(arguments[1], simplifyMatrix = FALSE)
} else {
  table <- read.csv(arguments[1])
  columns <- grep("^index[0-9]*$", names(table), value = TRUE)
  seen <- lapply(columns, function(name) !is.na(table[[name]]))
  input <- list(
    timeC = table$year, obsC = table$catch,
    timeI = lapply(seen, function(rows) table$year[rows]),
    obsI = unname(Map(function(name, rows) table[[name]][rows], columns, seen))
  )
}
input$getReportCovariance <- FALSE  # its fastest setting that gives every diagnostic
timed <- function(work) system.time(capture.output(invisible(suppressWarnings(work))))[["elapsed"]]

if (arguments[2] == "fit") {
  input$reportmode <- 1
  cat(sapply(1:4, function(repeated) timed(fit.spict(input)))[-1], "\n")
} else {
  set.seed(1)
  cat(timed({
    fit <- fit.spict(input)
    calc.osa.resid(fit)
    retro(fit, 5)
    hindcast(fit, 5)
    check.ini(fit, 30)
    manage(fit)
  }), "\n")
}
