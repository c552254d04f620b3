# The R peers. Usage: Rscript peers.R TASK FILE [ARGUMENTS]. Prints the seconds taken, then the answer, as numbers.
arguments <- commandArgs(trailingOnly = TRUE)
task <- arguments[1]
timed <- function(work) {
  start <- Sys.time()
  answer <- work()
  cat(sprintf("%.12g", c(as.numeric(Sys.time() - start, units = "secs"), answer)), "\n")
}

# JAGS is given the survivors as binomial counts. Imputing their lifetimes with dinterval is slower, and under heavy
# censoring does not mix.
jags <- function(model, data, names, draws) {
  seeds <- lapply(1:4, function(i) list(.RNG.name = "base::Mersenne-Twister", .RNG.seed = i))
  sampler <- rjags::jags.model(textConnection(model), data, seeds, n.chains = 4, n.adapt = draws / 10, quiet = TRUE)
  as.matrix(rjags::coda.samples(sampler, names, draws, progress.bar = "none"))
}

# One replicate of a study: 30 failure times, at the last of which the other 20 units leave. Each gives the shape.
removed <- c(rep(0, 29), 20)
replicates <- list(
  survreg_loop = function(x) {
    1 / survival::survreg(survival::Surv(c(x, x[30]), c(rep(1, 30), 0)) ~ 1, weights = c(rep(1, 30), 20))$scale
  },
  optim_loop = function(x) {
    cost <- function(p) {
      a <- exp(p[1])
      r <- exp(p[2])
      G <- log(-expm1(-r * x))
      -sum(log(a) + log(r) - r * x + (a - 1) * G + removed * log(-expm1(a * G)))
    }
    exp(optim(c(0, -log(mean(x))), cost, method = "BFGS", hessian = TRUE)$par[1])
  },
  jags_loop = function(x) {
    model <- "model {
      shape ~ dgamma(2, 2)
      rate ~ dgamma(2, 2)
      for (i in 1:30) { x[i] ~ dweib(shape, rate) }
      survived ~ dbin(exp(-rate * pow(x[30], shape)), 20)
    }"
    found <- jags(model, list(x = x, survived = 20), c("shape", "rate"), 1000)
    apply(found, 2, quantile, c(0.025, 0.975))
    colMeans(found)[["shape"]]
  }
)

if (task %in% names(replicates)) {
  # A row of the file for each replicate. Prints the mean shape.
  samples <- as.matrix(read.csv(arguments[2], header = FALSE))
  replicates[[task]](samples[1, ])
  timed(function() mean(apply(samples, 1, replicates[[task]])))
} else if (task == "coxph") {
  # The file has start, stop, event and a covariate x. Prints its coefficient.
  rows <- read.csv(arguments[2])
  library(survival)
  timed(function() coef(coxph(Surv(start, stop, event) ~ x, rows, control = coxph.control(timefix = FALSE))))
} else if (task == "survreg") {
  # The file has lower, upper and count, and perhaps a covariate x. Prints the shape.
  rows <- read.csv(arguments[2])
  rows$failed <- is.finite(rows$upper)
  library(survival)
  response <- if (all(rows$lower == rows$upper | !rows$failed)) "Surv(lower, failed)" else 'Surv(lower, upper, type = "interval2")'
  formula <- as.formula(paste(response, "~", if ("x" %in% names(rows)) "x" else "1"))
  timed(function() replicate(as.integer(arguments[3]), 1 / survreg(formula, rows, weights = count)$scale)[1])
} else {
  # Prints every draw of the shape, then of the scale, chain after chain.
  rows <- read.csv(arguments[2])
  alive <- !is.finite(rows$upper)
  model <- "model {
    shape ~ dgamma(prior[1], prior[2])
    scale ~ dgamma(prior[3], prior[4])
    for (i in 1:length(failure)) { failure[i] ~ dweib(shape, pow(scale, -shape)) }
    for (j in 1:length(age)) { survived[j] ~ dbin(exp(-pow(age[j] / scale, shape)), count[j]) }
  }"
  data <- list(failure = rep(rows$lower[!alive], rows$count[!alive]), age = rows$lower[alive], count = rows$count[alive],
               survived = rows$count[alive], prior = as.numeric(arguments[3:6]))
  loadNamespace("rjags")
  timed(function() c(jags(model, data, c("shape", "scale"), 10000)[, c("shape", "scale")]))
}
