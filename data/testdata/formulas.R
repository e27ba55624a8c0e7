# Writes formulas.csv, and formulas.txt: for each formula, one number for each
# column of R's model matrix other than the intercept, in rising order.
set.seed(1)
n <- 40
d <- data.frame(y = round(rexp(n), 3), a = round(rnorm(n, 1000, 2), 2), b = round(rlnorm(n), 3), g = sample(c("p", "q", "r"), n, TRUE),
                h = sample(c("no", "yes"), n, TRUE), "k 2" = sample(1:3, n, TRUE), check.names = FALSE)
write.csv(d, "formulas.csv", row.names = FALSE, quote = FALSE)
C <- function(x, base) if (missing(base)) factor(x) else relevel(factor(x), base)
formulas <- c(
  "y ~ .", "y ~ . - a - h", "y ~ a + g + a:g + log(b)", "y ~ a:g", "y ~ g * h * b", "y ~ g:h", "y ~ g + g:h", "y ~ g/b",
  "y ~ g - 1", "y ~ 0 + a + h + g", "y ~ g * h - 1", "y ~ b:g + h:b:g - 1", "y ~ (a + b + g)^2 - a:b", "y ~ poly(a, 3) + sqrt(b)",
  "y ~ poly(log(b), 5):h", "y ~ C(g, base = \"q\") * a", "y ~ C(`k 2`) + I(a^2/1000) + log(b + 1)", "y ~ `k 2`:b + offset(log(b))",
  "log(y) ~ a * b")
lines <- sapply(formulas, function(text) {
  x <- model.matrix(as.formula(text), d)
  sums <- sort(colSums(x[, colnames(x) != "(Intercept)", drop = FALSE] * sin(1:n)))
  paste(text, "|", paste(sprintf("%.12g", sums), collapse = " "))
})
writeLines(lines, "formulas.txt")
