job <- jsonlite::fromJSON(commandArgs(TRUE)[1])
season <- if (is.null(job$seasonal)) c(0, 0, 0, 1) else job$seasonal

tasks <- list(
  fit = function(y) arima(y, job$order, list(order = season[1:3], period = season[4]),
                          include.mean = FALSE, method = "ML"),
  select = function(y) forecast::auto.arima(ts(y, frequency = season[4]))
)

answers <- lapply(job$files, function(path) {
  y <- read.csv(path)$y
  work <- function() suppressWarnings(tasks[[job$task]](y))
  fitted <- work()
  times <- c()
  while (length(times) < 3 || sum(times) < 0.6) {
    began <- Sys.time()
    work()
    times <- c(times, as.numeric(Sys.time() - began, units = "secs"))
  }
  list(seconds = median(times), loglik = fitted$loglik, aicc = c(fitted$aicc, NA)[1],
       differences = fitted$arma[6:7])
})
cat(jsonlite::toJSON(answers, auto_unbox = TRUE, digits = NA), "\n")
