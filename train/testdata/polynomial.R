# Writes polynomial.csv: a fit whose columns are too close for the normal equations.
# Run in this folder: Rscript polynomial.R
x <- 20 + (0:39) / 8
rows <- data.frame(y = round(sin(x) + cos(7 * x) / 10, 4), x1 = x, x2 = x^2, x3 = x^3, x4 = x^4, x5 = x^5)
write.csv(format(rows, digits = 17, trim = TRUE), "polynomial.csv", row.names = FALSE, quote = FALSE)
fit <- lm(y ~ ., rows, tol = 1e-12)
table <- cbind(summary(fit)$coefficients[, 1:2], confint(fit))
write.table(format(table, digits = 15), "polynomial.txt", row.names = FALSE, col.names = FALSE, quote = FALSE)
