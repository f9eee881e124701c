# Run one chain of jolly_seber.jags on the tables in a folder, and write its draws and seconds there.
#   Rscript jolly_seber.R MODEL FOLDER WARMUP DRAWS
suppressMessages(library(rjags))
args <- commandArgs(trailingOnly = TRUE)
folder <- args[2]
read <- function(name) drop(unname(as.matrix(read.csv(file.path(folder, paste0(name, ".csv")), header = FALSE))))

tables <- c("seen", "state", "age", "female", "births", "regime", "adult_age", "largest_sd")
data <- sapply(tables, read, simplify = FALSE)
data$size <- nrow(data$seen)
data$years <- ncol(data$seen)
start <- list(
  state = read("start"), survival_intercept = 3, detection_intercept = 2, calf_survival = 0.9, entry = 0.3,
  survival_year_sd = 0.5, detection_year_sd = 1, detection_individual_sd = 1,
  .RNG.name = "base::Mersenne-Twister", .RNG.seed = 1
)
watched <- c(
  "survival_intercept", "survival_age", "survival_female", "survival_regime", "survival_year_sd",
  "detection_intercept", "detection_female", "detection_individual_sd", "detection_year_sd",
  "proportion_female", "calf_survival", "N"
)

model <- jags.model(args[1], data, start, n.adapt = 0, quiet = TRUE)
invisible(adapt(model, as.integer(args[3]), end.adaptation = TRUE, progress.bar = "none"))
time <- system.time(draws <- coda.samples(model, watched, as.integer(args[4]), progress.bar = "none"))
write.csv(as.matrix(draws), file.path(folder, "draws.csv"), row.names = FALSE)
cat(time[["user.self"]] + time[["sys.self"]], file = file.path(folder, "seconds.txt"))
