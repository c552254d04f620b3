# The R peers. Usage: Rscript peers.R TASK FILE [ARGUMENTS]. Prints the seconds taken, then the answer, as numbers.
arguments <- commandArgs(trailingOnly = TRUE)
task <- arguments[1]
timed <- function(work) {
  start <- Sys.time()
  answer <- work()
  cat(sprintf("%.12g", c(as.numeric(Sys.time() - start, units = "secs"), answer)), "\n")
}

weibull <- function(time, event, count) {
  fit <- survival::survreg(survival::Surv(time, event) ~ 1, weights = count)
  1 / fit$scale
}

generalized_exponential <- function(time, event, count) {
  cost <- function(p) {
    shape <- exp(p[1])
    rate <- exp(p[2])
    log_base <- log(-expm1(-rate * time))
    -sum(count * ifelse(event == 1, p[1] + p[2] - rate * time + (shape - 1) * log_base, log(-expm1(shape * log_base))))
  }
  exp(optim(c(0, -log(mean(time))), cost, method = "BFGS", hessian = TRUE)$par[1])
}

if (task %in% c("weibull", "generalized_exponential")) {
  # A row of the file for each replicate: 30 failure times. The other 20 units leave at the last. Prints the mean shape.
  samples <- as.matrix(read.csv(arguments[2], header = FALSE))
  shape_of <- function(x) get(task)(c(x, x[30]), c(rep(1, 30), 0), c(rep(1, 30), 20))
  shape_of(samples[1, ])
  timed(function() mean(apply(samples, 1, shape_of)))
} else if (task == "survreg") {
  rows <- read.csv(arguments[2])
  repeats <- as.integer(arguments[3])
  loadNamespace("survival")
  timed(function() replicate(repeats, weibull(rows$time, rows$event, rows$count))[1])
} else {
  # JAGS, written in two ways: its manual's, which imputes each survivor's lifetime, and an expert's, in which survivors
  # are binomial counts. Prints every draw of the shape, then of the scale, chain after chain.
  rows <- read.csv(arguments[2])
  alive <- rows$event == 0
  model <- "model {
    shape ~ dgamma(prior[1], prior[2])
    scale ~ dgamma(prior[3], prior[4])
    for (i in 1:length(failure)) { failure[i] ~ dweib(shape, pow(scale, -shape)) }
    for (j in 1:length(age)) { %s }
  }"
  data <- list(failure = rep(rows$time[!alive], rows$count[!alive]), age = rows$time[alive], count = rows$count[alive],
               survived = rows$count[alive], prior = as.numeric(arguments[3:6]))
  seeds <- lapply(1:4, function(i) list(.RNG.name = "base::Mersenne-Twister", .RNG.seed = i))
  if (task == "jags_counts") {
    model <- sprintf(model, "survived[j] ~ dbin(exp(-pow(age[j] / scale, shape)), count[j])")
  } else {
    model <- sprintf(model, "life[j] ~ dweib(shape, pow(scale, -shape))\n survived[j] ~ dinterval(life[j], age[j])")
    data$age <- rep(data$age, data$count)
    data$survived <- rep(1, length(data$age))
    data$count <- NULL
    seeds <- lapply(seeds, c, list(life = 2 * data$age, shape = 1, scale = max(data$age)))
  }
  draws <- if (length(data$age) > 100) 1000 else 10000
  suppressMessages(library(rjags))
  timed(function() {
    sampler <- jags.model(textConnection(model), data, seeds, n.chains = 4, n.adapt = draws / 10, quiet = TRUE)
    found <- as.matrix(coda.samples(sampler, c("shape", "scale"), draws, progress.bar = "none"))
    c(found[, "shape"], found[, "scale"])
  })
}
