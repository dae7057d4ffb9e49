# Fit a Weibull law to a CSV file, and print the median CPU seconds of a warm fit and the estimates:
# the shape, and then the coefficients of the log scale.
# Arguments: the file, "survreg" or "flexsurv", the fits in a round, and the rounds.
arguments <- commandArgs(trailingOnly = TRUE)
suppressMessages(library(survival))
data <- read.csv(arguments[1])
response <- if ("upper" %in% names(data)) "Surv(lower, upper, type = 'interval2')" else "Surv(time, event)"
formula <- reformulate(c("1", grep("^x", names(data), value = TRUE)), str2lang(response))

fit <- switch(arguments[2],
  survreg = function() {
    found <- survreg(formula, data, dist = "weibull")
    c(1 / found$scale, coef(found))
  },
  flexsurv = function() {
    found <- coef(flexsurv::flexsurvreg(formula, data = data, dist = "weibull"))
    c(exp(found[1]), found[-1])
  }
)

estimates <- fit()
count <- as.integer(arguments[3])
round <- function() sum(system.time(for (i in seq_len(count)) fit())[1:2]) / count
cat(format(c(median(replicate(as.integer(arguments[4]), round())), estimates), digits = 12))
