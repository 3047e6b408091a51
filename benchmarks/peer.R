# Times one R solver from Y to the precision matrix. Arguments: solver folder p n lam threshold runs
arguments <- commandArgs(trailingOnly = TRUE)
solver <- arguments[1]
folder <- arguments[2]
p <- as.integer(arguments[3])
n <- as.integer(arguments[4])
lam <- as.numeric(arguments[5])
threshold <- as.numeric(arguments[6])
runs <- as.integer(arguments[7])
if (!suppressMessages(requireNamespace(solver, quietly = TRUE))) quit(status = 3)

samples <- matrix(readBin(file.path(folder, "Y.bin"), "double", p * n), n, p)
invisible(file.create(file.path(folder, "started")))
seconds <- Inf
for (run in seq_len(runs)) {
  start <- Sys.time()
  S <- crossprod(scale(samples, scale = FALSE)) / n
  theta <- switch(solver,
    glassoFast = glassoFast::glassoFast(S, lam, thr = threshold)$wi,
    glasso = glasso::glasso(S, lam, thr = threshold)$wi,
    huge = huge::huge(S, lambda = lam, method = "glasso", verbose = FALSE)$icov[[1]]
  )
  seconds <- min(seconds, as.numeric(Sys.time() - start, units = "secs"))
}

theta <- as.matrix(theta)
places <- which(theta != 0, arr.ind = TRUE)
writeBin(as.double(rbind(places[, 1] - 1, places[, 2] - 1, theta[places])), file.path(folder, "theta.bin"))
writeLines(sprintf('{"seconds": %f}', seconds), file.path(folder, "report.json"))
