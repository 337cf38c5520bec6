# R's arima: the C routines under its likelihood, and whole fits. Rscript arima.R FOLDER

arrays <- function(workload) {
  lines <- readLines(file.path(commandArgs(trailingOnly = TRUE), paste0(workload, ".txt")))
  lapply(strsplit(lines, " "), as.numeric)
}

# R's CPU clock counts milliseconds, so the batches last 0.1 s or more.
report <- function(workload, peer, call) {
  if (!grepl(Sys.getenv("PEER_ROWS"), workload, perl = TRUE)) return(invisible())
  answer <- NA
  seconds <- function(calls) sum(system.time(for (i in seq_len(calls)) answer <<- call(), gcFirst = FALSE)[1:2])
  calls <- 1
  while ((least <- seconds(calls)) < 0.1) calls <- 2 * calls
  least <- min(least, replicate(max(1, floor(0.8 / least)), seconds(calls)))
  cat(sprintf("%s\t%s\t%.6g\t%.12g\n", workload, peer, 1e6 * least / calls, answer))
}

filter_routine <- stats:::C_ARIMA_Like
gardner_routine <- stats:::C_getQ0
rossignol_routine <- stats:::C_getQ0bis

for (workload in c("arma11", "arma54", "airline", "weekly", "hourly")) {
  data <- setNames(arrays(workload), c("ar", "ma", "series"))
  ar <- data$ar
  ma <- data$ma
  series <- data$series
  states <- max(length(ar), length(ma) + 1)
  model <- list(phi = ar, theta = ma, Delta = numeric(), P = diag(states))
  likelihood <- function(start) {
    # The routine writes over these two.
    model$a <- numeric(states)
    model$Pn <- start
    sums <- .Call(filter_routine, series, model, 0L, FALSE)
    -0.5 * (sums[1] + sums[2] + sums[3] * log(2 * pi))
  }
  report(workload, "R Gardner1980", function() likelihood(.Call(gardner_routine, ar, ma)))

  # The other start takes seconds with a long season.
  if (states < 50) report(workload, "R Rossignol2011", function() likelihood(.Call(rossignol_routine, ar, ma, 0)))
}

# The series is differenced beforehand, which keeps the peer's state small.
for (workload in c("fit-airline", "fit-arma22", "fit-weekly", "fit-gaps")) {
  data <- setNames(arrays(workload), c("series", "order", "seasonal", "mean"))
  series <- data$series
  for (lag in rep(c(1, data$seasonal[4]), c(data$order[2], data$seasonal[2]))) series <- diff(series, lag)
  order <- replace(data$order, 2, 0)
  seasonal <- list(order = replace(data$seasonal[1:3], 2, 0), period = data$seasonal[4])
  for (method in c("ML", "CSS-ML")) {
    report(workload, paste("R arima", method), function() {
      suppressWarnings(arima(series, order, seasonal, include.mean = data$mean == 1, method = method)$loglik)
    })
  }
}
