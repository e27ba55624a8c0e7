# Writes glm.csv from shops.csv, which is synthetic. Run in this folder: Rscript expected.R
shops <- read.csv("shops.csv", stringsAsFactors = TRUE)
tight <- glm.control(epsilon = 1e-15, maxit = 100)
fits <- list(
  linear = glm(sales ~ size + age + region, gaussian, shops, weights = weight),
  poisson = glm(visits ~ size + age + region + offset(log(days)), poisson, shops, control = tight),
  logistic = glm(open ~ size + age + region, binomial, shops, weights = weight, control = tight))
rows <- lapply(names(fits), function(name) {
  fit <- fits[[name]]
  table <- summary(fit)$coefficients
  reach <- if (name == "linear") qt(0.975, fit$df.residual) else qnorm(0.975)
  data.frame(name, table, lower = table[, 1] - reach * table[, 2], upper = table[, 1] + reach * table[, 2],
    aic = AIC(fit), deviance = deviance(fit))
})
columns <- c("model", "estimate", "se", "statistic", "p", "lower", "upper", "aic", "deviance")
write.csv(do.call(rbind, lapply(rows, setNames, columns)), "glm.csv", row.names = FALSE, quote = FALSE)
