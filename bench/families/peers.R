# Usage: peers.R FAMILY FILE ROWS COLUMNS. Prints a line for each attempt: solver, seconds, intercept, slopes, extra parameters.
suppressMessages({ library(MASS); library(statmod); library(quantreg) })
arguments <- commandArgs(TRUE)
rows <- as.integer(arguments[3])
columns <- as.integer(arguments[4])
values <- readBin(arguments[2], "double", rows * (columns + 1))
x <- matrix(values[seq_len(rows * columns)], rows, byrow = TRUE)
y <- values[-seq_len(rows * columns)]
design <- cbind(1, x)

attempt <- function(solver, fit) {
  seconds <- system.time(parameters <- suppressWarnings(fit))[["elapsed"]]
  cat(solver, seconds, format(parameters, digits = 17), "\n")
}
glms <- function(family) for (epsilon in c(1e-3, 1e-5, 1e-8))
  attempt("R:glm.fit", coef(glm.fit(design, y, family = family, control = list(epsilon = epsilon))))

switch(arguments[1],
  gamma = glms(Gamma("log")),
  tweedie = glms(tweedie(1.5, 0)),
  negbin = for (epsilon in c(1e-2, 1e-5)) attempt("R:glm.nb", with(glm.nb(y ~ x, epsilon = epsilon), c(coefficients, theta))),
  quantile = for (method in c("fn", "pfn")) attempt(paste0("R:rq:", method), coef(rq.fit(design, y, 0.75, method))),
  ordinal = attempt("R:polr", with(polr(factor(y) ~ x, control = list(reltol = 1e-9)), c(0, coefficients, zeta))))
