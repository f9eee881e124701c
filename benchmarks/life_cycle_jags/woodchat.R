# The data of woodchat.jags, and a start that shares each year's count among the three kinds of bird.
counts <- read.csv("counts.csv")
breeding <- read.csv("breeding.csv")
juvenile <- as.matrix(read.csv("marray_juvenile.csv")[-1])
adult <- as.matrix(read.csv("marray_adult.csv")[-1])
years <- nrow(counts)

data <- c(counts[c("pairs", "resighting")], breeding[-1], list(
  years = years, last = years - 1,
  marray_juvenile = juvenile, released_juvenile = rowSums(juvenile),
  marray_adult = adult, released_adult = rowSums(adult)
))

survivors <- round(0.4 * c(counts$pairs[1], counts$pairs[-years]))
start <- list(
  recruits = rep(1, years), survivors = survivors, immigrants = pmax(counts$pairs - survivors - 1, 1),
  mean_phij = runif(1, 0.03, 0.1), mean_phia = runif(1, 0.3, 0.5), mean_nu = runif(1, 0.7, 0.8),
  mean_kappa = runif(1, 4, 5), mean_omega = runif(1, 5, 9), mean_pj = runif(1, 0.1, 0.3), mean_pa = runif(1, 0.3, 0.6),
  sigma_phij = runif(1, 0.2, 0.8), sigma_phia = runif(1, 0.2, 0.8), sigma_nu = runif(1, 0.2, 0.8),
  sigma_kappa = runif(1, 0.02, 0.2), sigma_omega = runif(1, 0.1, 0.5)
)
