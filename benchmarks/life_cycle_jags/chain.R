# Run one chain of STUDY.jags until this process has used SECONDS of CPU, with the data and start that STUDY.R makes.
# The first fifth of that time is burn-in, during half of which the samplers adapt. No draw after it is thinned away.
#   Rscript chain.R STUDY DATA_FOLDER OUT_FOLDER SECONDS SEED NAME...
suppressMessages(library(rjags))
args <- commandArgs(trailingOnly = TRUE)
study <- args[1]
out <- args[3]
budget <- as.numeric(args[4])
seed <- as.integer(args[5])
watched <- args[-(1:5)]
cpu_seconds <- function() sum(proc.time()[c("user.self", "sys.self")])

setwd(args[2])
set.seed(seed)
source(paste0(study, ".R"))
start <- c(start, .RNG.name = "base::Mersenne-Twister", .RNG.seed = seed)
model <- jags.model(paste0(study, ".jags"), data, start, n.adapt = 0, quiet = TRUE)

compiled <- cpu_seconds()
run_until <- function(seconds) {
  repeat {
    update(model, 100, progress.bar = "none")
    if (cpu_seconds() >= seconds) break
  }
}
run_until(budget / 10)
invisible(adapt(model, 0, end.adaptation = TRUE))
run_until(budget / 5)

burnt_in <- cpu_seconds()
iterations <- ceiling(model$iter() * max(budget - burnt_in, 1) / (burnt_in - compiled))
draws <- coda.samples(model, watched, iterations, progress.bar = "none")[[1]]
cat(burnt_in, cpu_seconds() - burnt_in, file = file.path(out, "seconds.txt"))
writeLines(colnames(draws), file.path(out, "names.txt"))
writeBin(as.vector(draws), file.path(out, "draws.bin"))
