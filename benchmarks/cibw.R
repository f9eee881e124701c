# Run one chain of cibw.jags for a fixed time, and write its draws and seconds to a folder.
#   Rscript cibw.R MODEL FOLDER SECONDS SEED
suppressMessages(library(rjags))
args <- commandArgs(trailingOnly = TRUE)
folder <- args[2]
data <- dget(file.path(folder, "data.R"))
start <- c(dget(file.path(folder, "start.R")), .RNG.name = "base::Mersenne-Twister", .RNG.seed = as.integer(args[4]))
watched <- c("S0", "S1", "S2", "f_max", "K", "N")

model <- jags.model(args[1], data, start, n.adapt = 1000, quiet = TRUE)
draws <- NULL
began <- proc.time()[["elapsed"]]
while ((seconds <- proc.time()[["elapsed"]] - began) < as.numeric(args[3])) {
  draws <- rbind(draws, as.matrix(coda.samples(model, watched, 1000, progress.bar = "none")))
}
write.csv(draws, file.path(folder, "draws.csv"), row.names = FALSE)
cat(seconds, file = file.path(folder, "seconds.txt"))
