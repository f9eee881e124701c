# The data of elk.jags, and a start that projects the first year's herd at about the collared cows' rates.
harvest <- with(read.csv("harvest_at_age.csv"), tapply(reported, list(year, age), sum))
hunters <- read.csv("hunter_survey.csv")
radio <- read.csv("radio.csv")
initial <- read.csv("initial.csv")$mean
years <- nrow(harvest)
ages <- ncol(harvest)

data <- list(
  years = years, ages = ages, initial = initial, harvest = harvest,
  reported = hunters$reported, surveyed = hunters$surveyed,
  hunted = radio$hunted, collared = rowSums(radio[-1]),
  survived = radio$survived, not_hunted = radio$died_naturally + radio$survived
)

h <- runif(years, 0.08, 0.14)
s <- runif(years, 0.87, 0.95)
f <- runif(years - 1, 0.2, 0.3)
cows <- matrix(round(initial), years, ages, byrow = TRUE)
for (t in 1:(years - 1)) {
  cows[t + 1, ] <- round(c(f[t] * sum(cows[t, -1]), cows[t, -ages] * (1 - h[t]) * s[t]))
}
start <- list(cows = cows, h = h, s = s, f = f, r = (hunters$reported + 1) / (hunters$surveyed + 2))
