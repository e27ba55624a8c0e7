# Writes formulas.txt. For each fit it gives the standard errors in rising order,
# and then the mean of each of the first rows with the ends of its 90% interval.
d <- read.csv("../../data/testdata/formulas.csv")
fits <- list(
  list("linear", "y ~ a * g + log(b) + a:b", gaussian()),
  list("linear", "log(y) ~ poly(a, 3) + g:b - 1", gaussian()),
  list("logistic", "h ~ g + I(a^2):b + sqrt(b)", binomial()),
  list("gamma", "y ~ g * h + offset(log(b)) + b", Gamma("log")))
d$h <- factor(d$h)
writeLines(sapply(fits, function(f) {
  fit <- glm(as.formula(f[[2]]), f[[3]], d, control = list(epsilon = 1e-15, maxit = 500))
  p <- predict(fit, d[1:3, ], se.fit = TRUE)
  q <- if (f[[1]] == "logistic") qnorm(0.95) else qt(0.95, fit$df.residual)
  ends <- f[[3]]$linkinv(rbind(p$fit, p$fit - q * p$se.fit, p$fit + q * p$se.fit))
  paste(f[[1]], "|", f[[2]], "|", paste(sprintf("%.10g", c(sort(sqrt(diag(vcov(fit)))), ends)), collapse = " "))
}), "formulas.txt")
