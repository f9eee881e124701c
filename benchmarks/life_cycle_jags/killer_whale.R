# The data of killer_whale.jags, and a start that follows the census, with its known births, deaths and moves.
counts <- read.csv("counts.csv")
births <- read.csv("births.csv")
fates <- read.csv("fates.csv")
stages <- c("C", "J", "F", "P", "M")
by_stage <- function(column) tapply(fates[[column]], fates[c("year", "stage")], sum)[, stages]
years <- nrow(counts)

data <- list(
  years = years, total = counts$total, salmon = read.csv("covariates.csv")$x,
  mothers = births$females, born = births$calves_next_year,
  at_risk = by_stage("at_risk"), survived = by_stage("survived"),
  matured = by_stage("advanced")[, "J"], retired = by_stage("advanced")[, "F"]
)

n <- unlist(counts[1, stages])
alive <- matrix(0, years - 1, 5, dimnames = list(NULL, stages))
maturing <- maturing_females <- retiring <- numeric(years - 1)
for (t in 1:(years - 1)) {
  living <- pmax(n - (data$at_risk[t, ] - data$survived[t, ]), 0)
  alive[t, ] <- living
  maturing[t] <- min(data$matured[t], living["J"])
  retiring[t] <- min(data$retired[t], living["F"])
  females_lacking <- counts$F[t + 1] - (living["F"] - retiring[t])
  maturing_females[t] <- min(max(females_lacking, 0), maturing[t])
  n[] <- c(
    counts$C[t + 1],
    living["C"] + living["J"] - maturing[t],
    living["F"] - retiring[t] + maturing_females[t],
    living["P"] + retiring[t],
    living["M"] + maturing[t] - maturing_females[t]
  )
}

first_year <- function(stage) c(counts[1, stage], rep(NA, years - 1))
survival <- colSums(data$survived) / colSums(data$at_risk)
start <- c(setNames(as.list(survival), paste0("mean_s_", stages)), list(
  calves = counts$C, juveniles = first_year("J"), females = first_year("F"),
  old_females = first_year("P"), males = first_year("M"),
  alive = alive, maturing = maturing, maturing_females = maturing_females, retiring = retiring,
  mean_b = runif(1, 0.06, 0.1), gJ = runif(1, 0.08, 0.14), gF = runif(1, 0.01, 0.03),
  beta_s = rnorm(1, 0, 0.2), beta_b = rnorm(1, 0, 0.2), beta_N = rnorm(1, 0, 0.2),
  sigma_s = runif(1, 0.2, 0.8), sigma_b = runif(1, 0.2, 0.8)
))
