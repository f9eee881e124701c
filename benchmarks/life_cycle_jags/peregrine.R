# The data of peregrine.jags, with the ringed birds as an m-array, and a start that follows the counts where it can.
pairs <- read.csv("counts.csv")$pairs
breeding <- read.csv("breeding.csv")
rings <- read.csv("ringed.csv", colClasses = "character")
years <- length(pairs)

marray <- matrix(0, years, years)
for (row in seq_len(nrow(rings))) {
  codes <- unlist(rings[row, 1:years])
  ringed_in <- match("1", codes)
  column <- if ("D" %in% codes) match("D", codes) - 1 else years
  marray[ringed_in, column] <- marray[ringed_in, column] + as.numeric(rings$freq[row])
}
data <- c(breeding[-1], list(years = years, last = years - 1, pairs = pairs, marray = marray, ringed = rowSums(marray)))

s1 <- runif(1, 0.5, 0.65)
s2 <- runif(1, 0.75, 0.85)
alpha <- runif(1, 0.25, 0.6)
rho <- (breeding$fledglings + 1) / breeding$broods
N1 <- N2 <- N3 <- rep(10, years)
N4 <- pairs - N3
for (t in 1:(years - 1)) {
  breeders <- N3[t] + N4[t]
  N1[t + 1] <- round(breeders * rho[t] / 2 * s1)
  N2[t + 1] <- round(N1[t] * s2 * (1 - alpha))
  N3[t + 1] <- round(N1[t] * s2 * alpha)
  N4[t + 1] <- min(max(pairs[t + 1] - N3[t + 1], 1), N2[t] + breeders)
}
start <- list(
  N1 = N1, N2 = N2, N3 = N3, N4 = N4, rho = rho, alpha = alpha,
  logit_s1 = rnorm(years - 1, qlogis(s1), 0.1), logit_s2 = rnorm(years - 1, qlogis(s2), 0.1),
  beta1 = runif(1, -2.5, -1.5), beta2 = 0,
  sigma_s1 = runif(1, 0.1, 0.3), sigma_s2 = runif(1, 0.1, 0.3), sigma_rho = runif(1, 0.1, 0.3)
)
