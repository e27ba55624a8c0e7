# Writes the tables in this folder, and R's fits of them to expected.json. Run here: Rscript expected.R
# Debian packages: r-cran-mass r-cran-statmod r-cran-quantreg r-cran-sandwich r-cran-survival r-cran-jsonlite
suppressMessages({ library(MASS); library(statmod); library(quantreg); library(sandwich); library(survival) })
invisible(Sys.setlocale("LC_COLLATE", "C"))
data(engel, package = "quantreg")

# Reading a table back gives its factors the levels that descent sees.
saved <- function(name, rows) {
  write.csv(rows, paste0(name, ".csv"), row.names = FALSE, quote = FALSE)
  read.csv(paste0(name, ".csv"), stringsAsFactors = TRUE)
}
chicks <- saved("chicks", with(subset(ChickWeight, Time %% 6 == 0), data.frame(weight, Time, Diet = paste0("d", Diet), Chick)))
absence <- saved("absence", quine)
claims <- saved("claims", transform(Insurance, District = paste0("d", District), Group = as.integer(Group), Age = as.integer(Age)))
cancer <- saved("cancer", with(esoph, data.frame(age = as.integer(agegp), alcohol = as.integer(alcgp), tobacco = as.integer(tobgp),
  share = ncases / (ncases + ncontrols), people = ncases + ncontrols)))
homes <- saved("homes", housing)
homes$Sat <- ordered(homes$Sat, c("Low", "Medium", "High"))
residents <- homes[rep(seq_len(nrow(homes)), homes$Freq), ]
food <- saved("food", engel)
durables <- saved("../../../examples/data/durables", transform(tobin, censored = as.integer(durable == 0)))

tight <- glm.control(epsilon = 1e-15, maxit = 200)
errors <- function(covariance) unname(sqrt(diag(covariance)))
describe <- function(fit, cluster) {
  summary <- summary(fit)
  estimated <- !inherits(fit, "negbin") && !fit$family$family %in% c("poisson", "binomial")
  score <- predict(fit, se.fit = TRUE, dispersion = summary$dispersion)
  reach <- if (estimated) qt(0.95, fit$df.residual) else qnorm(0.95)
  list(estimates = unname(coef(fit)), classic = errors(vcov(fit)), p = unname(summary$coefficients[, 4]),
    robust = errors(vcovHC(fit, "HC1")), clustered = errors(vcovCL(fit, cluster, "HC1")),
    dispersion = summary$dispersion, deviance = deviance(fit), aic = if (!is.na(fit$aic)) AIC(fit), df = fit$df.residual,
    lower = unname(fit$family$linkinv(score$fit - reach * score$se.fit)[1:3]),
    upper = unname(fit$family$linkinv(score$fit + reach * score$se.fit)[1:3]))
}
fits <- list(
  linear = describe(glm(weight ~ Time + Diet, gaussian, chicks), chicks$Chick),
  gamma = describe(glm(weight ~ Time + Diet, Gamma("log"), chicks, control = tight), chicks$Chick),
  weighted_gamma = describe(glm(Holders ~ Group + District, Gamma("log"), claims, weights = Age, control = tight), claims$Age),
  poisson = describe(glm(Claims ~ Group + Age + offset(log(Holders)), poisson, claims, control = tight), claims$District),
  tweedie = describe(glm(Claims ~ Group + Age + offset(log(Holders)), tweedie(1.3, 0), claims, control = tight), claims$District),
  proportions = describe(glm(share ~ alcohol + tobacco, binomial, cancer, weights = people, control = tight), cancer$age))

# Too nearly collinear for a Hessian, but not for R's QR. A tighter epsilon would meet its rounding errors.
years <- saved("years", transform(data.frame(y = as.vector(discoveries), t1 = 1860:1959), t2 = t1^2, t3 = t1^3, t4 = t1^4))
fit <- glm(y ~ t1 + t2 + t3 + t4, poisson, years, control = glm.control(epsilon = 1e-8))
for (again in 1:3) fit <- update(fit, mustart = fitted(fit))
fits$years <- list(estimates = unname(coef(fit)), classic = errors(vcov(fit)), deviance = deviance(fit), df = fit$df.residual)

fit <- suppressWarnings(glm.nb(Days ~ Eth + Sex + Lrn, absence, control = glm.control(epsilon = 1e-13, maxit = 200)))
fits$negbin <- c(describe(fit, absence$Age), list(extra = fit$theta,
  extra_errors = attr(theta.ml(fit$y, fitted(fit), limit = 100, eps = 1e-12), "SE")))

fit <- polr(Sat ~ Infl + Cont, residents, Hess = TRUE, control = list(reltol = 1e-16, ndeps = rep(1e-5, 5)))
fits$ordinal <- list(estimates = unname(coef(fit)), classic = errors(vcov(fit))[1:3], clustered = errors(vcovCL(fit, residents$Type, "HC1"))[1:3],
  extra = unname(fit$zeta), extra_errors = errors(vcov(fit))[4:5], deviance = deviance(fit), aic = AIC(fit), df = fit$df.residual)

for (tau in c(0.1, 0.5)) {
  fit <- rq(foodexp ~ income, tau, food)
  table <- summary(fit, se = "ker")$coefficients
  fits[[paste0("quantile_", tau)]] <- list(estimates = unname(table[, 1]), classic = unname(table[, 2]), deviance = 2 * fit$rho, df = nrow(food) - 2)
}

fit <- survreg(Surv(durable, !censored, type = "left") ~ age + quant, durables, dist = "gaussian", control = list(rel.tolerance = 1e-14))
fits$tobit <- list(estimates = unname(coef(fit)), classic = errors(vcov(fit))[1:3], aic = AIC(fit), df = fit$df.residual,
  extra = fit$scale, extra_errors = fit$scale * errors(vcov(fit))[4])

writeLines(jsonlite::toJSON(fits, digits = I(14), pretty = TRUE, null = "null"), "expected.json")
