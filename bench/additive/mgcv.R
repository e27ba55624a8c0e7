# Compares how well descent and mgcv recover simulated curves, and how often their
# 95% intervals cover the true score. The curves are Gu and Wahba's, with a useless fourth.
#
#   Rscript bench/additive/mgcv.R DESCENT [REPEATS]
suppressMessages(library(mgcv))
args <- commandArgs(TRUE)
repeats <- if (length(args) > 1) as.integer(args[2]) else 20
csv <- tempfile(fileext = ".csv")
model <- tempfile(fileext = ".json")
formula <- "y ~ s(a) + s(b) + s(c) + s(d)"
set.seed(1)

cases <- list(
  list(model = "linear", family = gaussian(), scale = 1, draw = function(mean) mean + rnorm(length(mean), sd = 2)),
  list(model = "logistic", family = binomial(), scale = 0.33, draw = function(mean) rbinom(length(mean), 1, mean)),
  list(model = "poisson", family = poisson(), scale = 0.2, draw = function(mean) rpois(length(mean), mean))
)

ours <- function(case, ...) {
  system2(args[1], c("train", csv, "--model", case$model, "--out", model, ...), stdout = FALSE, stderr = FALSE)
  out <- read.csv(text = system2(args[1], c("predict", model, csv, "--interval", "0.95"), stdout = TRUE, stderr = FALSE))
  lapply(out[c("lower", "upper")], case$family$linkfun)
}

judge <- function(ends, truth) c(sqrt(mean(((ends$lower + ends$upper) / 2 - truth)^2)), mean(ends$lower <= truth & truth <= ends$upper))

cat("| family | rows | mgcv's error | covers | formula's error | covers | automatic error | covers |\n|---|---|---|---|---|---|---|---|\n")
for (case in cases) for (n in c(400, 2000)) {
  results <- replicate(repeats, {
    rows <- data.frame(a = runif(n), b = runif(n), c = runif(n), d = runif(n))
    truth <- with(rows, 2 * sin(pi * a) + exp(2 * b) + 0.2 * c^11 * (10 * (1 - c))^6 + 10 * (10 * c)^3 * (1 - c)^10 - 7) * case$scale
    rows$y <- case$draw(case$family$linkinv(truth))
    write.csv(rows, csv, row.names = FALSE)
    theirs <- predict(gam(as.formula(formula), case$family, rows, method = "REML"), se.fit = TRUE)
    c(
      judge(with(theirs, list(lower = fit - 1.96 * se.fit, upper = fit + 1.96 * se.fit)), truth),
      judge(ours(case, "--formula", shQuote(formula)), truth),
      judge(ours(case, "--target y --form additive"), truth)
    )
  })
  cat("|", paste(c(case$model, n, sprintf("%.3f", rowMeans(results))), collapse = " | "), "|\n")
}
