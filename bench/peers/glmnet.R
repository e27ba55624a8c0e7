# Loads the arrays in a folder, then fits once for each threshold and number of folds on standard
# input. Each fit leaves its coefficients in the folder and prints its seconds.
suppressMessages(library(glmnet))

folder <- commandArgs(trailingOnly = TRUE)[1]
doubles <- function(name) {
  path <- file.path(folder, name)
  readBin(path, "double", file.size(path) / 8)
}

classes <- doubles("classes")
y <- if (classes > 0) factor(doubles("y")) else doubles("y")
if (file.exists(file.path(folder, "p"))) {
  starts <- as.integer(doubles("p"))
  x <- new("dgCMatrix", i = as.integer(doubles("i")), p = starts, x = doubles("x"),
           Dim = c(length(y), length(starts) - 1L))
} else {
  x <- matrix(doubles("x"), nrow = length(y))
}
family <- if (classes == 0) "gaussian" else if (classes == 2) "binomial" else "multinomial"
# glmnet's loss is a mean and its ridge term has the factor 1/2, so lambda carries over as it is.
lambda <- doubles("lambda")
alpha <- doubles("alpha")

input <- file("stdin", "r")
cat("ready\n")
while (length(line <- readLines(input, 1)) > 0) {
  asked <- as.numeric(strsplit(line, " ")[[1]])
  fitter <- if (asked[2] > 0) function(...) cv.glmnet(..., nfolds = asked[2])$glmnet.fit else glmnet
  start <- Sys.time()
  fit <- suppressWarnings(fitter(x, y, family = family, alpha = alpha, lambda = lambda, standardize = FALSE,
                                 thresh = asked[1], maxit = 1e8))
  seconds <- as.numeric(Sys.time() - start, units = "secs")
  coefficients <- if (family != "multinomial") coef(fit) else do.call(cbind, coef(fit))
  writeBin(as.vector(as.matrix(coefficients)), file.path(folder, "coefficients"))
  cat(seconds, "\n")
}
